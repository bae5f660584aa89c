package oslo

import (
	"slices"

	"configsync/internal/policies/logic"
	"configsync/internal/policies/oslo/defaults"
)

// Scopes implements logic.Scoped.
func (m *model) Scopes(action string) []string {
	s := m.policy.RuleFor(action).scopesFor(action)
	all := []string{defaults.SystemScope, defaults.DomainScope, defaults.ProjectScope}
	if every := scopesOf(all); s&every == every {
		return nil
	}
	return slices.DeleteFunc(all, func(name string) bool { return s&scopesOf([]string{name}) == 0 })
}

// inScope must agree with scopes.admit.
func (m *model) inScope(s scopes) logic.Formula {
	if s == anyScope {
		return logic.True
	}
	has := func(scope scopes) logic.Formula { return logic.Constant(s&scope != 0) }
	return m.If(m.systemScoped(), has(systemScope), m.If(m.given(domainKey), has(domainScope), has(projectScope)))
}

func (m *model) systemScoped() logic.Formula {
	return m.Or(m.given(systemScopeKey), m.given(systemKey))
}

// given holds if Python takes one of the properties that make a token's scope as true.
func (m *model) given(key string) logic.Formula {
	return m.Fact(logic.Key{Kind: "oslo given", Text: key}, func() logic.Fact {
		fact := logic.Fact{Kind: logic.Who, Words: "system-scoped callers", Also: "system-scoped", Rank: 5}
		fact.Scope, fact.IsScope = either(key == domainKey, defaults.DomainScope, defaults.SystemScope), key != systemKey
		switch key {
		case domainKey:
			fact.Words, fact.Also = "domain-scoped callers", "domain-scoped"
			fact.Requires = []logic.Formula{m.Or(m.systemScoped().Not(), m.severalScopes())}
		case systemKey:
			fact.Words, fact.Also, fact.Rarity = `callers sent with a "system" property`, `sent with a "system" property`, logic.Unusual
		}
		fact.Arrange = func(d *logic.Draft) {
			if !d.Has(key) {
				d.Add(key, either(key != domainKey && d.Round == 0, "all", d.Fresh(key)))
			}
		}
		return fact
	})
}

// severalScopes holds for a caller whom Keystone would never give a token.
func (m *model) severalScopes() logic.Formula {
	return m.Fact(logic.Key{Kind: "oslo several scopes"}, func() logic.Fact {
		return logic.Fact{Kind: logic.Who, Rarity: logic.Unusual}
	})
}

// scopeProperty is a check of a property that also makes the token's scope. A null or empty one
// makes no scope, and still matches a target that is as empty.
func (m *model) scopeProperty(key string, t Template) logic.Formula {
	text := key + ":" + t.key(exactly)
	set := m.Fact(logic.Key{Kind: "oslo scope property", Text: text}, func() logic.Fact {
		fact := propertyFact(key, t)
		fact.Requires, fact.Scope = []logic.Formula{m.given(key)}, m.Describe(m.given(key)).Scope
		if key == systemKey {
			fact.Rarity = logic.Unusual
		}
		return fact
	})
	if value, fixed := t.Fixed(); fixed && !slices.Contains([]string{"", "None", "False", "0", "0.0", "-0.0"}, value) {
		return set
	}
	return m.Or(set, m.Fact(logic.Key{Kind: "oslo empty scope property", Text: text}, func() logic.Fact {
		fact := propertyFact(key, t)
		fact.Words, fact.Also = fact.Words+" (both empty)", fact.Also+" (both empty)"
		fact.Rarity, fact.Requires = logic.Unusual, []logic.Formula{m.given(key).Not()}
		fact.Arrange = func(d *logic.Draft) {
			t.bind(d, "")
			d.Add(key, "")
		}
		return fact
	}))
}

// projectRequires says that only a project's token has a project, where scopes are in play.
func (m *model) projectRequires() []logic.Formula {
	if m.policy == nil || !m.policy.HasDefaults() && (m.other == nil || !m.other.HasDefaults()) {
		return nil
	}
	return []logic.Formula{m.Or(m.inScope(projectScope), m.severalScopes())}
}
