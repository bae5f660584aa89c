package branches

import (
	"slices"

	"configsync/internal/policies/logic"
)

// Assume implements logic.Assumer.
func (m *model) Assume(known *logic.Known) { m.known = known }

func (m *model) knownGroup(name string) logic.Formula {
	if m.known == nil || !m.known.Named {
		return m.group(name)
	}
	m.known.Work++
	_, member := slices.BinarySearch(m.policy.groupsOf[actorOf(&m.known.Request)], name)
	return logic.Constant(member)
}

func (m *model) knownScope(action string, scope Scope) logic.Formula {
	property := branchProperty(action)
	if m.known == nil || scope == Any || !m.known.WholeRequest && m.known.Resource.Properties.Get(property) == nil {
		return m.scope(property, scope)
	}
	request := m.known.Request
	request.Action.Name = action
	_, protection := m.policy.branchOf(&request)
	return logic.Constant(protection == scope)
}

// namedBranches relates the protected branches to what another language can say of a target.
func (m *model) namedBranches(property string, scope Scope) []logic.Formula {
	if m.known == nil || scope != Protected {
		return nil
	}
	names := make([]logic.Formula, len(m.always))
	for i, name := range m.always {
		names[i] = m.TargetIs(property, name)
	}
	return []logic.Formula{m.Or(names...)}
}

// Clauses implements logic.Divisible. A rule's actions are its alternatives.
func (m *model) Clauses() (clauses []logic.Clause) {
	for _, r := range m.policy.rules {
		clauses = logic.AppendClauses(clauses, r.id, r.at, r.actions)
	}
	return clauses
}

// permits tells when one rule allows an action.
func (m *model) permits(r *rule, action string) logic.Formula {
	f := m.And(m.knownGroup(r.group), m.knownScope(action, r.scope))
	if f == logic.False || m.known.Deleted(r.id, r.at, 0) || m.known.Deleted(r.id, r.at, 1+slices.Index(r.actions, action)) {
		return logic.False
	}
	return f
}
