package managesf

import "configsync/internal/policies"

// MayNamePeople reports whether an access diff may name the directory's people to the caller.
// That shows who exists and hints at their groups, so it takes the rights to list both.
func (s *Service) MayNamePeople(call *Call) bool {
	return call.May(ActionMembershipGet, policies.Object{}) && call.May(ActionGroupGet, policies.Object{})
}
