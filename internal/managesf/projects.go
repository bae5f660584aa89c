package managesf

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strings"

	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/store"
)

// Project is a project as one caller may see it.
type Project struct {
	Name        string `json:"-"`
	Description string `json:"description"`
	// Admin is 1 for a caller who may see the project's members, and otherwise 0. managesf gives a number.
	Admin int `json:"admin"`
	// Groups is keyed by "ptl", "core", "dev" and "reader". It is empty unless Admin is 1.
	Groups map[string]ProjectGroup `json:"groups"`
	// Claimed is whether the project's groups match a rule that spells out their names.
	Claimed bool `json:"claimed"`
	// File is empty unless git declares the project.
	File string `json:"file,omitempty"`
}

// ProjectGroup is one of a project's four groups.
type ProjectGroup struct {
	Name    string   `json:"name"`
	Members []Person `json:"members"`
	// Groups names the standalone groups that are members.
	Groups []string `json:"groups"`
	// File is empty unless git declares the group.
	File string `json:"file,omitempty"`
}

// projectGroup lists a group's own members. It shows those of a contested project too, for whoever is to claim it.
func (v view) projectGroup(p project, role policies.Role) ProjectGroup {
	listed := ProjectGroup{Name: role.Group(p.name), Members: []Person{}, Groups: []string{}}
	if g, declared := v.group(listed.Name); declared {
		listed.Members, listed.File = v.membersOf(g.Name), g.file
		return listed
	}
	for member := range v.members[p.groupKey(role)] {
		if member.Kind == store.UserMember {
			listed.Members = append(listed.Members, v.users[member.Key].person())
		} else if g, ok := v.memberGroup(member); ok {
			listed.Groups = append(listed.Groups, g.Name)
		}
	}
	listed.Members = sortedPeople(listed.Members)
	slices.Sort(listed.Groups)
	return listed
}

func (j judge) describeProject(p project) Project {
	described := Project{Name: p.name, Description: p.description, Groups: map[string]ProjectGroup{}, Claimed: p.Claimed, File: p.file}
	if j.may(ActionRoleGet, projectTarget(p.name)) {
		described.Admin = 1
		for _, role := range policies.Roles() {
			described.Groups[role.Suffix()] = j.projectGroup(p, role)
		}
	}
	return described
}

// Projects lists the projects by name.
func (s *Service) Projects(call *Call) ([]Project, error) {
	var keys []string
	err := call.read(func(j judge) error {
		if err := j.require(ActionProjectList, policies.Object{}); err != nil {
			return err
		}
		for _, declared := range j.snapshot.Resources().Projects() {
			keys = append(keys, policies.Fold(declared.Name))
		}
		for key := range j.projects {
			keys = append(keys, key)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(keys)
	var all []Project
	for _, key := range slices.Compact(keys) {
		// Locked for each project: anyone may ask for this list, and it must not hold up writes.
		s.mu.RLock()
		j := call.judge()
		if p, exists := j.project(key); exists {
			all = append(all, j.describeProject(p))
		}
		s.mu.RUnlock()
	}
	return all, nil
}

// Project gives one project.
func (s *Service) Project(call *Call, name string) (found Project, err error) {
	err = call.read(func(j judge) error {
		p, err := j.requireProject(ActionProjectGet, name)
		if err == nil {
			found = j.describeProject(p)
		}
		return err
	})
	return found, err
}

// requireProject checks an action on a project before it tells whether it exists.
func (j judge) requireProject(action, name string) (project, error) {
	p, exists := j.project(name)
	if err := j.require(action, projectTarget(p.name)); err != nil {
		return p, err
	}
	if !exists {
		return p, notFound("project", name)
	}
	return p, nil
}

// MayCreateProjects reports whether the caller may create a project of no particular name.
func (s *Service) MayCreateProjects(call *Call) (bool, error) {
	if err := call.Require(ActionConfigGet, policies.Object{}); err != nil {
		return false, err
	}
	return call.May(ActionProjectCreate, policies.Object{}), nil
}

// CreateProject makes a project, with the caller as its admin if they are a local user.
func (s *Service) CreateProject(ctx context.Context, call *Call, name, description string) error {
	return call.write(ctx, func(d *draft) error {
		p, exists := d.project(name)
		target := projectTarget(name)
		if err := d.require(ActionProjectCreate, target); err != nil {
			return err
		}
		switch file := d.declaresGroupOf(name); {
		case p.file != "":
			return declaredInGit("project", p.name, p.file)
		case exists:
			return refusal.New(refusal.Conflict, "the project %q already exists", p.name)
		case file != "":
			return refusal.New(refusal.Conflict, "a group of the project %q is declared in %s; declare the project in git too", name, file)
		}
		if err := cmp.Or(checkProjectName(name), checkText("a description", description, maxDescriptionBytes)); err != nil {
			return err
		}
		claimed, err := d.claimIfAble(target, d.spellsGroupOf(name) || policies.EqualFold(name, nullText))
		if err != nil {
			return because(err, "a rule names a group of the project %q", name)
		}
		// Git may once have declared a project of this name. The new one inherits nothing from it.
		d.emptyProject(p)
		d.Put.Projects = []store.Project{{Name: name, Description: description, Claimed: claimed}}
		d.addCaller(p.groupKey(policies.Admin))
		d.audit(ActionProjectCreate, target, "made the project")
		return nil
	})
}

// DeleteProject deletes a project and its four groups.
func (s *Service) DeleteProject(ctx context.Context, call *Call, name string) error {
	return call.write(ctx, func(d *draft) error {
		p, err := d.requireProject(ActionProjectDelete, name)
		switch {
		case err != nil:
			return err
		case policies.EqualFold(p.name, policies.ConfigProject):
			return refusal.New(refusal.Invalid, "the project %q stands for the config repo, and cannot be deleted", p.name)
		case p.file != "":
			return declaredInGit("project", p.name, p.file)
		}
		d.emptyProject(p)
		d.Drop.Projects = []string{policies.Fold(p.name)}
		d.audit(ActionProjectDelete, projectTarget(p.name), "deleted the project")
		return nil
	})
}

func (d *draft) emptyProject(p project) {
	for _, role := range policies.Roles() {
		d.empty(p.groupKey(role))
	}
}

// Pages gives the URL of a project's pages.
func (s *Service) Pages(call *Call, name string) (address string, err error) {
	err = call.read(func(j judge) error {
		p, err := j.requirePages(ActionPagesGet, name)
		if err == nil {
			address = p.PagesURL
		}
		return err
	})
	return address, err
}

func (j judge) requirePages(action, name string) (project, error) {
	p, err := j.requireProject(action, name)
	if err == nil && p.PagesURL == "" {
		err = refusal.New(refusal.NotFound, "the project %q has no pages", p.name)
	}
	return p, err
}

// SetPages sets the URL of a project's pages, which is stored and never fetched.
func (s *Service) SetPages(ctx context.Context, call *Call, name, address string) (created bool, err error) {
	err = call.write(ctx, func(d *draft) error {
		p, err := d.requireProject(ActionPagesCreate, name)
		if err = cmp.Or(err, checkText("a URL", address, maxURLBytes)); err != nil {
			return err
		}
		parsed, err := url.Parse(address)
		if err != nil || (parsed.Scheme != "http" && parsed.Scheme != "https") || parsed.Hostname() == "" || parsed.User != nil || strings.Contains(address, " ") {
			return refusal.New(refusal.Invalid, `"url" must be an http or https URL, with no credentials in it`)
		}
		created, p.PagesURL = p.PagesURL == "", address
		d.Put.Projects = []store.Project{p.Project}
		d.audit(ActionPagesCreate, projectTarget(p.name), "pointed the pages at %s", parsed.Host)
		return nil
	})
	return created, err
}

// DeletePages forgets the URL of a project's pages.
func (s *Service) DeletePages(ctx context.Context, call *Call, name string) error {
	return call.write(ctx, func(d *draft) error {
		p, err := d.requirePages(ActionPagesDelete, name)
		if err != nil {
			return err
		}
		p.PagesURL = ""
		d.Put.Projects = []store.Project{p.Project}
		d.audit(ActionPagesDelete, projectTarget(p.name), "removed the pages")
		return nil
	})
}
