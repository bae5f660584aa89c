package oslo

import (
	"cmp"

	"configsync/internal/policies"
	"configsync/internal/policies/logic"
	"configsync/internal/policies/oslo/defaults"
)

func (m *model) username(t Template) logic.Formula {
	if name, fixed := t.Fixed(); fixed {
		return m.Named(name)
	}
	return m.Fact(logic.Key{Kind: "oslo id", Text: t.key(exactly)}, func() logic.Fact {
		words := "the user " + t.words()
		if len(t) == 1 {
			words = "the user named by the target" + either(t[0].Text == policies.UsernameKey, "", "'s "+t[0].Text)
		}
		return logic.Fact{
			Kind: logic.Who, Words: words, Also: "named " + t.words(), Rank: 2, Requires: []logic.Formula{m.SignedIn()},
			Arrange: func(d *logic.Draft) {
				if name := cmp.Or(d.ID, d.Someone()); !t.bind(d, name) {
					d.ID = t.fill(d)
				} else {
					d.ID = name
				}
			},
		}
	})
}

// user is username, unless the subject has the property "user", which may even be a list.
func (m *model) user(t Template) logic.Formula {
	given := m.Fact(logic.Key{Kind: "oslo has user"}, func() logic.Fact {
		return logic.Fact{
			Kind: logic.Who, Words: `callers sent with a "user" property`, Also: `sent with a "user" property`, Rank: 5, Rarity: logic.Unusual,
			Arrange: func(d *logic.Draft) {
				if !d.Has(userKey) {
					d.Add(userKey, d.Fresh(userKey))
				}
			},
		}
	})
	several := m.Fact(logic.Key{Kind: "oslo several users"}, func() logic.Fact {
		return logic.Fact{Kind: logic.Who, Rarity: logic.Contradictory}
	})
	property := func(kind, family string, rarity logic.Rarity) logic.Formula {
		return m.Fact(logic.Key{Kind: kind, Text: t.key(exactly)}, func() logic.Fact {
			fact := propertyFact(userKey, t)
			fact.Rarity, fact.Requires = rarity, []logic.Formula{given}
			if _, fixed := t.Fixed(); fixed {
				fact.Family = family
			}
			return fact
		})
	}
	sent := m.If(several, property("oslo users", "", logic.Contradictory), property("oslo user", "oslo user", logic.Unusual))
	return m.If(given, m.And(m.SignedIn(), sent), m.username(t))
}

func (m *model) group(t Template) logic.Formula {
	if name, fixed := t.Fixed(); fixed {
		return m.Fact(logic.Key{Kind: "oslo group", Text: policies.Fold(name)}, func() logic.Fact {
			return m.SpelledGroup(name, policies.EqualFold)
		})
	}
	return m.Fact(logic.Key{Kind: "oslo group of target", Text: t.key(ignoringCase)}, func() logic.Fact {
		return m.groupOfTarget(t, ignoringCase)
	})
}

func (m *model) groupOfTarget(t Template, how comparison) logic.Fact {
	name := t.words()
	if len(t) == 1 {
		name = "the target's " + t[0].Text
	}
	fact := m.Member(name)
	fact.ExactCase = how != ignoringCase
	fact.Arrange = func(d *logic.Draft) { d.Add(policies.GroupsKey, t.fill(d)) }
	fact.Given = func(groups []string) logic.Formula {
		targets := make([]logic.Formula, len(groups))
		for i, group := range groups {
			targets[i] = m.targetGives(t, group, how)
		}
		return m.Or(targets...)
	}
	return fact
}

func roleFact(t Template) logic.Fact {
	return logic.Fact{
		Kind: logic.Who, Words: "callers with the role " + t.words(), Also: "given the role " + t.words(), Rank: 3,
		Arrange: func(d *logic.Draft) { d.Add(policies.RolesKey, t.fill(d)) },
	}
}

// projectRole is being in the role's group or a higher one, unless the subject brings its own roles.
func (m *model) projectRole(t Template) logic.Formula {
	name, fixed := t.Fixed()
	lowest, known := policies.ParseRole(name)
	if !fixed {
		return m.Fact(logic.Key{Kind: "oslo role of target", Text: t.key(ignoringCase)}, func() logic.Fact { return m.roleOfTarget(t) })
	} else if !known {
		return m.role(t)
	}
	// This also stands for an empty project, in which groups give no role.
	ownRoles := m.Fact(logic.Key{Kind: "oslo own roles"}, func() logic.Fact {
		return logic.Fact{
			Kind: logic.Who, Words: `callers sent with their own "roles"`, Also: `sent with their own "roles"`, Rank: 5, Rarity: logic.Unusual,
			Arrange: func(d *logic.Draft) { d.Add(policies.RolesKey) },
		}
	})
	var brought, groups []logic.Formula
	for role := lowest; role <= policies.Admin; role++ {
		brought = append(brought, m.Fact(logic.Key{Kind: "oslo own role", Text: role.String()}, func() logic.Fact {
			fact := roleFact(Template{{Text: role.String()}})
			fact.Rarity, fact.Requires = logic.Unusual, []logic.Formula{ownRoles}
			return fact
		}))
		groups = append(groups, m.group(projectGroup(role)))
	}
	return m.If(ownRoles, m.Or(brought...), m.Or(groups...))
}

func projectGroup(role policies.Role) Template {
	return Template{{Text: policies.ProjectKey, IsKey: true}, {Text: "-" + role.Suffix()}}
}

// roleOfTarget describes a role whose name the target gives.
func (m *model) roleOfTarget(t Template) logic.Fact {
	fact := roleFact(t)
	fact.Given = func(groups []string) logic.Formula {
		var ways []logic.Formula
		for _, group := range groups {
			_, held, _ := policies.SplitProjectGroup(group)
			for role := policies.Reader; role <= held; role++ {
				ways = append(ways, m.And(m.targetGives(projectGroup(held), group, ignoringCase), m.targetGives(t, role.String(), ignoringCase)))
			}
		}
		return m.Or(ways...)
	}
	return fact
}

func (m *model) credential(path string, t Template) logic.Formula {
	key := logic.Key{Kind: "oslo property", Text: path + ":" + t.key(exactly)}
	switch {
	case path == isAdminKey && m.callers.admin != nil:
		return m.isAdmin(t)
	case path == systemKey:
		return m.If(m.given(systemScopeKey), m.scopeProperty(systemScopeKey, t), m.scopeProperty(systemKey, t))
	case path == systemScopeKey || path == domainKey:
		return m.scopeProperty(path, t)
	case path == policies.RolesKey:
		key.Text += m.rolesVersion()
	}
	return m.Fact(key, func() logic.Fact {
		if path != policies.GroupsKey {
			fact := propertyFact(path, t)
			if path == projectKey {
				fact.Requires, fact.Scope = m.projectRequires(), defaults.ProjectScope
			}
			return fact
		}
		if name, fixed := t.Fixed(); fixed {
			return m.SpelledGroup(name, func(a, b string) bool { return a == b })
		}
		return m.groupOfTarget(t, withNull)
	})
}

func propertyFact(path string, t Template) logic.Fact {
	value := t.words()
	if len(t) == 1 && t[0].IsKey {
		value = "the target's " + t[0].Text
	}
	return logic.Fact{
		Kind: logic.Who, Words: "callers whose " + path + " is " + value, Also: "their " + path + " is " + value, Rank: 4,
		Arrange: func(d *logic.Draft) { t.give(d, path) },
	}
}
