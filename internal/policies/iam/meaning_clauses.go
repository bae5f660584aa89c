package iam

import "configsync/internal/policies/logic"

// Clauses implements logic.Divisible. A binding's members are its alternatives.
func (m *model) Clauses() (clauses []logic.Clause) {
	for _, b := range m.policy.bindings {
		members := make([]string, len(b.members))
		for i, member := range b.members {
			members[i] = member.String()
		}
		clauses = logic.AppendClauses(clauses, b.name, b.at, members)
	}
	return clauses
}

// bound tells whom a binding names, without the clause that is deleted.
func (m *model) bound(b *binding) logic.Formula {
	if m.known == nil || m.known.Keeps == nil {
		return m.anyOf(b.members)
	}
	var kept []logic.Formula
	for i, member := range b.members {
		if f := m.knownMember(member); f != logic.False && !m.known.Deleted(b.name, b.at, 0) && !m.known.Deleted(b.name, b.at, i+1) {
			kept = append(kept, f)
		}
	}
	return m.Or(kept...)
}
