package snapshot

import (
	"strings"

	"configsync/internal/policies"
)

// Resolve fills in what a request leaves out about its subject, as the server does, but from the
// repo alone: the e-mail address, if the subject's id is one; the groups that resources/ gives that
// address; and in the root set the roles that those groups have on the target's project.
func (s *Snapshot) Resolve(set string, request *policies.Request) {
	subject := &request.Subject
	if subject.Anonymous() {
		return
	}
	fill := func(key string, value policies.Value) {
		if subject.Properties.Get(key) == nil {
			subject.Properties = subject.Properties.With(policies.Field{Key: key, Value: value})
		}
	}
	if address := strings.TrimPrefix(subject.ID, "user:"); strings.Contains(address, "@") && !strings.Contains(address, ":") {
		fill(policies.EmailKey, policies.String(address))
	}
	email, _ := subject.Properties.GetString(policies.EmailKey)
	declared := s.resources.GroupsOf(email)
	fill(policies.GroupsKey, policies.Strings(declared...))
	// The root set reads a role from the groups, so it needs roles only when those are not the repo's.
	project, _ := request.Resource.Properties.GetString(policies.ProjectKey)
	if role := roleOn(project, declared); set == "" && role > roleOn(project, subject.Properties.Get(policies.GroupsKey).Texts()) {
		fill(policies.RolesKey, policies.Strings(role.String()))
	}
}

// roleOn gives the highest role that the groups have on a project.
func roleOn(project string, groups []string) policies.Role {
	var highest policies.Role
	for _, group := range groups {
		if owner, role, ok := policies.SplitProjectGroup(group); ok && project != "" && policies.EqualFold(owner, project) {
			highest = max(highest, role)
		}
	}
	return highest
}
