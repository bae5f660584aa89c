package resources

import (
	"slices"
	"strings"

	"configsync/internal/diag"
	"configsync/internal/policies"
)

// Catalog is everything that one revision declares. It never changes, and callers must not change
// the slices that it gives. Names and addresses ignore case. The zero value is empty.
type Catalog struct {
	files        []*File
	groups       []Group
	projects     []Project
	groupIndex   map[string]int
	projectIndex map[string]int
	groupsOf     map[string][]string
}

// Merge joins files. The catalog is nil if they define a name twice.
func Merge(files []*File) (*Catalog, diag.List) {
	if problems := findRepeats(files); len(problems) > 0 {
		return nil, problems
	}
	c := &Catalog{files: files, groupIndex: map[string]int{}, projectIndex: map[string]int{}, groupsOf: map[string][]string{}}
	for _, file := range files {
		c.groups = append(c.groups, file.groups...)
		c.projects = append(c.projects, file.projects...)
	}
	slices.SortFunc(c.groups, func(a, b Group) int { return strings.Compare(a.Name, b.Name) })
	slices.SortFunc(c.projects, func(a, b Project) int { return strings.Compare(a.Name, b.Name) })
	for i, group := range c.groups {
		c.groupIndex[policies.Fold(group.Name)] = i
		for _, member := range group.Members {
			address := policies.Fold(member)
			c.groupsOf[address] = append(c.groupsOf[address], group.Name)
		}
	}
	for i, project := range c.projects {
		c.projectIndex[policies.Fold(project.Name)] = i
	}
	return c, nil
}

func findRepeats(files []*File) diag.List {
	type key struct{ section, name string }
	var problems diag.List
	seen := make(map[key]*definition, 4*len(files))
	for _, file := range files {
		for i := range file.definitions {
			defined := &file.definitions[i]
			name := key{defined.section, defined.name}
			// Rules compare these names ignoring case, so two spellings would be one to them.
			if name.section == groupsSection || name.section == projectsSection {
				name.name = policies.Fold(name.name)
			}
			if first, repeated := seen[name]; repeated {
				problems.Errorf(defined.at, "%q is defined twice under %q: here, and as %q at %s; remove or rename one",
					defined.name, defined.section, first.name, first.at)
			} else {
				seen[name] = defined
			}
		}
	}
	return problems
}

// Group finds a group by name.
func (c *Catalog) Group(name string) (Group, bool) {
	if i, ok := c.groupIndex[policies.Fold(name)]; ok {
		return c.groups[i], true
	}
	return Group{}, false
}

// Groups lists the groups by name.
func (c *Catalog) Groups() []Group { return slices.Clip(c.groups) }

// Project finds a project by name.
func (c *Catalog) Project(name string) (Project, bool) {
	if i, ok := c.projectIndex[policies.Fold(name)]; ok {
		return c.projects[i], true
	}
	return Project{}, false
}

// Projects lists the projects by name.
func (c *Catalog) Projects() []Project { return slices.Clip(c.projects) }

// GroupsOf names the groups that list an e-mail address, in order.
func (c *Catalog) GroupsOf(email string) []string {
	return slices.Clip(c.groupsOf[policies.Fold(email)])
}

// JSON gives the merged value of the files' "resources" keys, with all that has no effect here:
// {"acls": {...}, "groups": {...}, ...}. The six usual sections are always there.
func (c *Catalog) JSON() []byte {
	sections := map[string][]policies.Field{}
	for _, title := range knownSections() {
		sections[title] = nil
	}
	for _, file := range c.files {
		for _, defined := range file.definitions {
			sections[defined.section] = append(sections[defined.section], policies.Field{Key: defined.name, Value: defined.value})
		}
	}
	var all []policies.Field
	for title, fields := range sections {
		all = append(all, policies.Field{Key: title, Value: policies.Nested(policies.NewObject(fields...))})
	}
	return policies.NewObject(all...).AppendJSON(nil)
}
