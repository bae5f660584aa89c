package branches

import (
	"maps"
	"slices"

	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

// model divides branches into those protected in both policies that are compared, those protected
// in neither, and one class for each of the rest.
type model struct {
	*logic.Builder
	policy *Policy
	// either lists the branches that are protected in any of the policies, and always those in all.
	either  map[string]bool
	always  []string
	rulesOf map[string][]*rule
	groups  map[string]logic.Formula
	scopes  map[[2]string]logic.Formula
}

// Model implements logic.Modeller.
func (p *Policy) Model(b *logic.Builder, others []policies.Policy) logic.Model {
	m := &model{
		Builder: b, policy: p, either: map[string]bool{}, always: p.ProtectedBranches(),
		rulesOf: map[string][]*rule{}, groups: map[string]logic.Formula{}, scopes: map[[2]string]logic.Formula{},
	}
	maps.Copy(m.either, p.protected)
	for _, other := range others {
		if other, ok := other.(*Policy); ok {
			maps.Copy(m.either, other.protected)
			m.always = slices.DeleteFunc(m.always, func(name string) bool { return !other.protected[name] })
		}
	}
	for _, r := range p.rules {
		for _, action := range r.actions {
			m.rulesOf[action] = append(m.rulesOf[action], r)
		}
	}
	return m
}

func (m *model) Actions() (actions []logic.Action) {
	for _, name := range actionNames() {
		actions = append(actions, logic.Action{Name: name})
	}
	return actions
}

func (*model) AllowsOthers() logic.Formula { return logic.False }

func (m *model) Allows(action string) logic.Formula {
	var permits []logic.Formula
	for _, r := range m.rulesOf[action] {
		permits = append(permits, m.And(m.group(r.group), m.scope(BranchProperty(action), r.scope)))
	}
	return m.Or(permits...)
}

func (m *model) group(name string) logic.Formula {
	f, known := m.groups[name]
	if !known {
		var actors []logic.Formula
		for _, actor := range m.policy.groups[name] {
			actors = append(actors, m.Named(actor))
		}
		f = m.Or(actors...)
		m.groups[name] = f
	}
	return f
}

func (m *model) scope(property string, scope Scope) logic.Formula {
	if scope == Any {
		return logic.True
	}
	key := [2]string{property, string(scope)}
	if f, known := m.scopes[key]; known {
		return f
	}
	var classes []logic.Formula
	if scope == Unprotected {
		classes = append(classes, m.class(property, "unprotected branches", func(d *logic.Draft) string {
			name := d.Fresh("branch")
			for m.either[name] {
				name += "x"
			}
			return name
		}))
	} else if len(m.always) > 0 {
		classes = append(classes, m.class(property, "protected branches", func(*logic.Draft) string { return m.always[0] }))
	}
	for _, name := range slices.Sorted(maps.Keys(m.either)) {
		if _, always := slices.BinarySearch(m.always, name); !always && m.policy.protected[name] == (scope == Protected) {
			classes = append(classes, m.class(property, "the branch "+name, func(*logic.Draft) string { return name }))
		}
	}
	m.scopes[key] = m.Or(classes...)
	return m.scopes[key]
}

func (m *model) class(property, words string, example func(*logic.Draft) string) logic.Formula {
	family := "branches " + property
	return m.Fact(logic.Key{Kind: family, Text: words}, func() logic.Fact {
		return logic.Fact{
			Kind: logic.When, Words: "on " + words, Unless: "except on " + words, Family: family,
			Arrange: func(d *logic.Draft) { d.SetTarget(property, example(d)) },
		}
	})
}
