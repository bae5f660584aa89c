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
	fill(policies.GroupsKey, policies.Strings(s.resources.GroupsOf(email)...))
	if set == "" {
		project, _ := request.Resource.Properties.GetString(policies.ProjectKey)
		fill(policies.RolesKey, rolesOn(project, subject.Properties.Get(policies.GroupsKey).Texts()))
	}
}

// rolesOn lists the highest role that the groups have on a project, and all below it.
func rolesOn(project string, groups []string) policies.Value {
	var highest policies.Role
	for _, group := range groups {
		if owner, role, ok := policies.SplitProjectGroup(group); ok && project != "" && policies.EqualFold(owner, project) {
			highest = max(highest, role)
		}
	}
	var names []string
	for role := policies.Reader; role <= highest; role++ {
		names = append(names, role.String())
	}
	return policies.Strings(names...)
}
