package managesf

import "configsync/internal/policies"

// MayNamePeople reports whether an access diff may name the directory's people to the caller.
// That shows who exists, and who is in which group of any project, so it takes the rights to list all three.
func (s *Service) MayNamePeople(call *Call) bool {
	return call.May(ActionMembershipGet, policies.Object{}) && call.May(ActionGroupGet, policies.Object{}) &&
		call.May(ActionRoleGet, policies.Object{})
}
