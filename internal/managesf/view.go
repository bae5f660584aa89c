package managesf

import (
	"cmp"
	"slices"

	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/snapshot"
	"configsync/internal/store"
)

// view is the stored directory with what one revision declares laid over it. Where both hold
// a name, git wins. It is good only while Service.mu is held.
type view struct {
	*directory
	snapshot       *snapshot.Snapshot
	bootstrapAdmin string
}

func (s *Service) view(revision *snapshot.Snapshot) view {
	return view{s.dir, revision, s.options.BootstrapAdmin}
}

// group is a standalone group, or any group that git declares.
type group struct {
	store.Group
	// file is empty unless git declares the group.
	file string
}

func (g group) member() store.Member {
	// The kinds differ so that a group never inherits from another of the same name.
	if g.file != "" {
		return store.Member{Kind: store.DeclaredMember, Key: policies.Fold(g.Name)}
	}
	return store.Member{Kind: store.GroupMember, Key: policies.Fold(g.Name)}
}

// group finds a group. One that is not found still has the name that was asked for.
func (v view) group(name string) (group, bool) {
	if declared, ok := v.snapshot.Resources().Group(name); ok {
		return group{store.Group{Name: declared.Name, Description: declared.Description, Claimed: true}, declared.File}, true
	}
	stored, ok := v.groups[policies.Fold(name)]
	if !ok {
		stored.Name = name
	}
	return group{Group: stored}, ok
}

// memberGroup gives the group that a member stands for, unless it is gone or git has hidden it.
func (v view) memberGroup(member store.Member) (group, bool) {
	g, ok := v.group(member.Key)
	return g, ok && g.member() == member
}

// project is a project as it stands.
type project struct {
	// Project is the record to store when the project changes.
	store.Project
	// name and description are git's, if git declares the project.
	name, description string
	// file is empty unless git declares the project.
	file string
	// contestedBy is a file that declares the project, or a group of it, after someone without the right to
	// claim names had made it. Until it is claimed, the members whom they chose count for nothing.
	contestedBy string
}

// project finds a project. One that is not found still has the name that was asked for.
func (v view) project(name string) (project, bool) {
	stored, isStored := v.projects[policies.Fold(name)]
	declared, isDeclared := v.snapshot.Resources().Project(name)
	if !isDeclared && (!isStored || stored.FromGit) {
		return project{name: name}, false
	}
	if !isStored {
		stored = store.Project{Name: declared.Name, Claimed: true, FromGit: true}
	}
	p := project{Project: stored, name: stored.Name, description: stored.Description}
	if isDeclared {
		p.name, p.description, p.file = declared.Name, declared.Description, declared.File
	}
	if !p.Claimed {
		p.contestedBy = cmp.Or(p.file, v.declaresGroupOf(name))
	}
	return p, true
}

func (p project) groupKey(role policies.Role) string { return policies.Fold(role.Group(p.name)) }

// declaresGroupOf gives a file that declares one of a project's four groups, if there is one.
func (v view) declaresGroupOf(project string) string {
	for _, role := range policies.Roles() {
		if declared, ok := v.snapshot.Resources().Group(role.Group(project)); ok {
			return declared.File
		}
	}
	return ""
}

func (v view) spellsGroupOf(project string) bool {
	return slices.ContainsFunc(policies.Roles(), func(role policies.Role) bool {
		return v.snapshot.SpellsGroup(role.Group(project))
	})
}

// peopleIn lists who is in a group of any kind, directly or through another. It may repeat a person.
// yield's result says whether to go on, and so does this one's.
func (v view) peopleIn(name string, yield func(Person) bool) bool {
	if declared, ok := v.snapshot.Resources().Group(name); ok {
		for _, email := range declared.Members {
			if !yield(v.personAt(email)) {
				return false
			}
		}
		return true
	}
	if project, _, ok := policies.SplitProjectGroup(name); ok {
		if p, exists := v.project(project); !exists || p.contestedBy != "" {
			return true
		}
	}
	for member := range v.members[policies.Fold(name)] {
		if member.Kind == store.UserMember {
			if !yield(v.users[member.Key].person()) {
				return false
			}
		} else if g, ok := v.memberGroup(member); ok && !v.peopleIn(g.Name, yield) {
			return false
		}
	}
	return true
}

func notFound(what, name string) error {
	return refusal.New(refusal.NotFound, "there is no %s %q", what, clip(name))
}

func declaredInGit(what, name, file string) error {
	return refusal.New(refusal.Conflict, "the %s %q is declared in %s; change it there", what, name, file)
}
