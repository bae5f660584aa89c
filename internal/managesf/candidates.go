package managesf

import (
	"slices"
	"strings"

	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/store"
)

// candidate is whoever a request names as a project's member.
type candidate struct {
	// name is a user's stored name, or "group:" and a group's. The prefix keeps a rule such as
	// username:%(user)s from taking a caller's group for the caller.
	name   string
	member store.Member
	email  string
	// problem is told only to a caller who passes the policy.
	problem error
}

// candidate reads an e-mail address, a user's name or a standalone group's, with "user:" or "group:" in front or not.
// For someone leaving, it also finds a group that git no longer declares, which would be a member again if it came back.
func (v view) candidate(who string, leaving bool) candidate {
	userName, onlyUser := strings.CutPrefix(who, "user:")
	groupName, onlyGroup := strings.CutPrefix(who, "group:")
	u := v.userCalled(userName)
	g, isGroup := v.group(groupName)
	member := g.member()
	if gone := (store.Member{Kind: store.DeclaredMember, Key: member.Key}); leaving && !isGroup && v.memberships[gone] != nil {
		member, isGroup = gone, true
	}
	isUser := u != nil && !onlyGroup
	isGroup = isGroup && !onlyUser && !isProjectGroup(g.Name)
	switch {
	case isUser && isGroup:
		return candidate{name: who, problem: refusal.New(refusal.Conflict, "%q is both a user and a group; write user:%s or group:%s", who, who, who)}
	case isUser:
		return candidate{name: u.Name, member: u.member(), email: u.Email}
	case isGroup:
		return candidate{name: "group:" + g.Name, member: member}
	}
	return candidate{name: who, email: who, problem: notFound("user or standalone group", who)}
}

// namesakes gives the member and, for a group, the one of its name that it hides or has replaced.
func (c candidate) namesakes() []store.Member {
	if c.member.Kind == store.UserMember {
		return []store.Member{c.member}
	}
	return []store.Member{{Kind: store.GroupMember, Key: c.member.Key}, {Kind: store.DeclaredMember, Key: c.member.Key}}
}

// add plans for the candidate to join one of a project's groups, and reports whether that changes anything.
func (d *draft) add(p project, role policies.Role, c candidate) (bool, error) {
	if g, declared := d.group(role.Group(p.name)); declared {
		return false, declaredInGit("group", g.Name, g.file)
	}
	if p.contestedBy != "" {
		return false, refusal.New(refusal.Conflict, "the project %q was made before %s declared it or a group of it; it must be claimed first", p.name, p.contestedBy)
	}
	if p.FromGit {
		d.Put.Projects = []store.Project{p.Project}
	}
	return d.join(p.groupKey(role), c.member), nil
}

// remove is the opposite of add. It refuses rather than leave someone in a group that git lists them in.
func (d *draft) remove(p project, role policies.Role, c candidate) (changed bool, err error) {
	if g, declared := d.group(role.Group(p.name)); declared && slices.Contains(d.snapshot.Resources().GroupsOf(c.email), g.Name) {
		return false, declaredInGit("group", g.Name, g.file)
	}
	for _, member := range c.namesakes() {
		changed = d.leave(p.groupKey(role), member) || changed
	}
	return changed, nil
}

// move plans for the candidate to join some of a project's groups and to leave others, and audits what that changes.
func (d *draft) move(action string, p project, c candidate, joining, leaving []policies.Role) error {
	var done []string
	for i, role := range slices.Concat(joining, leaving) {
		step, verb := d.add, "joined "
		if i >= len(joining) {
			step, verb = d.remove, "left "
		}
		changed, err := step(p, role, c)
		if err != nil {
			return err
		}
		if changed {
			done = append(done, verb+role.Group(p.name))
		}
	}
	if len(done) > 0 {
		d.audit(action, policies.StringObject(policies.ProjectKey, p.name, userKey, c.name), "%s %s", c.name, strings.Join(done, ", "))
	}
	return nil
}
