package managesf

import (
	"slices"
	"strings"
	"weak"

	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/store"
)

// standing is what the directory says of a subject, in the form that rules read. It never changes.
type standing struct {
	email             string
	groups, unclaimed []policies.Value
}

type rememberedStanding struct {
	standing
	position store.DirectoryPosition
	// Weak, or each idle user would keep an old revision in memory.
	snapshot weak.Pointer[snapshot.Snapshot]
}

// standingOf gives a local user's standing or, if u is nil, that of whoever holds the address.
func (v view) standingOf(u *user, email string) standing {
	if u == nil {
		return v.gather(nil, email)
	}
	if known := u.standing.Load(); known != nil && known.position == v.position && known.snapshot.Value() == v.snapshot {
		return known.standing
	}
	fresh := v.gather(v.memberships[u.member()], u.Email)
	u.standing.Store(&rememberedStanding{fresh, v.position, weak.Make(v.snapshot)})
	return fresh
}

// gather follows a subject's own memberships, and those that git gives their address, up to the projects.
func (v view) gather(memberships map[string]bool, email string) standing {
	var claimed, unclaimed []string
	add := func(name string, isClaimed bool) {
		if isClaimed || !v.snapshot.SpellsGroup(name) {
			claimed = append(claimed, name)
		} else {
			unclaimed = append(unclaimed, name)
		}
	}
	addProjectGroup := func(key string) {
		name, role, _ := policies.SplitProjectGroup(key)
		_, hidden := v.snapshot.Resources().Group(key)
		if p, exists := v.project(name); exists && !hidden && p.contestedBy == "" {
			add(role.Group(p.name), p.Claimed)
		}
	}
	addGroup := func(member store.Member) {
		if g, ok := v.memberGroup(member); ok {
			add(g.Name, g.Claimed)
			for key := range v.memberships[member] {
				addProjectGroup(key)
			}
		}
	}
	for key := range memberships {
		if isProjectGroup(key) {
			addProjectGroup(key)
		} else {
			addGroup(store.Member{Kind: store.GroupMember, Key: key})
		}
	}
	if email != "" {
		for _, name := range v.snapshot.Resources().GroupsOf(email) {
			addGroup(store.Member{Kind: store.DeclaredMember, Key: policies.Fold(name)})
		}
	}
	return standing{email, sortedValues(claimed), sortedValues(unclaimed)}
}

func sortedValues(names []string) []policies.Value {
	slices.Sort(names)
	list := policies.Strings(slices.Compact(names)...)
	return list.Items()
}

// withBootstrap puts the bootstrap admin in the admins' group of a project that has nobody there.
func (v view) withBootstrap(s standing, name, project string) standing {
	if project == "" || !v.isBootstrapAdmin(name, s.email) {
		return s
	}
	if p, exists := v.project(project); exists && v.lacksAdmin(p) {
		s.groups = append(slices.Clip(s.groups), policies.String(policies.Admin.Group(p.name)))
	}
	return s
}

func (v view) lacksAdmin(p project) bool {
	return v.peopleIn(policies.Admin.Group(p.name), func(Person) bool { return false })
}

func (v view) isBootstrapAdmin(name, email string) bool {
	if v.bootstrapAdmin == "" {
		return false
	}
	// A provider's subjects may differ by case alone.
	if isOutsideName(v.bootstrapAdmin) {
		return name == v.bootstrapAdmin
	}
	return policies.EqualFold(name, v.bootstrapAdmin) || policies.EqualFold(email, v.bootstrapAdmin)
}

func (s standing) appendTo(fields []policies.Field) []policies.Field {
	if s.email != "" {
		fields = append(fields, policies.Field{Key: policies.EmailKey, Value: policies.String(s.email)})
	}
	fields = append(fields, policies.Field{Key: policies.GroupsKey, Value: policies.List(s.groups...)})
	if len(s.unclaimed) > 0 {
		fields = append(fields, policies.Field{Key: policies.UnclaimedGroupsKey, Value: policies.List(s.unclaimed...)})
	}
	return fields
}

// highestRole gives the role on a project that some of the groups give, or zero.
func highestRole(project string, lists ...[]policies.Value) (highest policies.Role) {
	for _, groups := range lists {
		for i := range groups {
			if of, role, ok := policies.SplitProjectGroup(groups[i].Text()); ok && policies.EqualFold(of, project) {
				highest = max(highest, role)
			}
		}
	}
	return highest
}

// standingCalled gives the standing of whoever goes by a name or an e-mail address.
// The address is that of a subject who is no local user, if it is known.
func (v view) standingCalled(nameOrEmail, email string) standing {
	if email == "" && isAddress(nameOrEmail) {
		email = nameOrEmail
	}
	return v.standingOf(v.userCalled(nameOrEmail), email)
}

// Resolve fills in, from the directory, the subject's properties that a caller of the decision API left out.
func (c *Call) Resolve(set string, request *policies.Request) {
	subject := &request.Subject
	if subject.Anonymous() {
		return
	}
	given := subject.Properties
	groups := given.Get(policies.GroupsKey)
	needsEmail := given.Get(policies.EmailKey) == nil
	// The root set derives roles from groups, so it needs them only when the groups are not the directory's.
	needsRoles := set == "" && groups != nil && given.Get(policies.RolesKey) == nil
	if groups != nil && !needsEmail && !needsRoles {
		return
	}
	project := ""
	if set == "" {
		project, _ = request.Resource.Properties.GetString(policies.ProjectKey)
	}
	email, _ := given.GetString(policies.EmailKey)
	id := subject.ID
	if address, ok := strings.CutPrefix(id, "user:"); ok && isAddress(address) { // as IAM names a person
		id = address
	}
	known := c.service.standingOn(c.snapshot, id, email, project)

	var room [3]policies.Field
	added := room[:0]
	if !needsEmail {
		known.email = ""
	}
	if groups == nil {
		added = known.appendTo(added)
	} else if known.email != "" {
		added = append(added, policies.Field{Key: policies.EmailKey, Value: policies.String(known.email)})
	}
	if needsRoles && project != "" {
		if role := highestRole(project, known.groups, known.unclaimed); role > highestRole(project, listOf(groups)) {
			added = append(added, policies.Field{Key: policies.RolesKey, Value: policies.Strings(roleNames(role)...)})
		}
	}
	if len(added) > 0 {
		subject.Properties = given.With(added...)
	}
}

func (s *Service) standingOn(revision *snapshot.Snapshot, nameOrEmail, email, project string) standing {
	s.mu.RLock()
	defer s.mu.RUnlock()
	v := s.view(revision)
	return v.withBootstrap(v.standingCalled(nameOrEmail, email), nameOrEmail, project)
}

// listOf reads a lone string as a list of one, as rules do.
func listOf(value *policies.Value) []policies.Value {
	if value.Kind() == policies.KindString {
		return []policies.Value{*value}
	}
	return value.Items()
}

// roleNames names a role and those that it includes, lowest first.
func roleNames(highest policies.Role) []string {
	names := make([]string, 0, highest)
	for role := policies.Reader; role <= highest; role++ {
		names = append(names, role.String())
	}
	return names
}
