package resources

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"configsync/internal/diag"
)

func load(texts ...string) (*Catalog, diag.List) {
	var files []*File
	var problems diag.List
	for i, text := range texts {
		file, found := Parse(fmt.Sprintf("%d.yaml", i), []byte(text))
		files, problems = append(files, file), append(problems, found...)
	}
	catalog, found := Merge(files)
	return catalog, append(problems, found...)
}

const tools = `# Generated.
---
resources:
  tenants:
    local: {url: "https://sf.example/manage", tenant-options: {zuul/report-build-page: True}}
  projects:
    Tools:
      tenant: local
      description: Build tools
      contacts: [tools@team.example]
      source-repositories:
        - tools/make
        - tools/jobs:
            zuul/include: [job]
        - tools/lint:
          zuul/config-project: true
  groups:
    tools/make-core:
      description: ''
      members: [Ana@team.example, ana@team.example, bob@team.example]
    tools/make-ptl:
      description:
      members:
  acls:
    tools:
      file: |
        [access "refs/*"]
      groups: [tools/make-core]
  repos:
    tools/make: {acl: tools, branches: {master: '0', 1.10: 0012}}
`

func TestFilesAreMergedAndFoundIgnoringCase(t *testing.T) {
	catalog, problems := load(tools, "resources: {groups: {all: {members: [ana@team.example]}}}", "# empty", "resources:")
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	if got := catalog.GroupsOf("ANA@team.example"); !slices.Equal(got, []string{"all", "tools/make-core"}) {
		t.Errorf("groups are %q", got)
	}
	if group, ok := catalog.Group("TOOLS/make-core"); !ok || len(group.Members) != 2 || group.File != "0.yaml" {
		t.Errorf("group is %+v", group)
	}
	project, ok := catalog.Project("tools")
	if !ok || project.Description != "Build tools" || !slices.Equal(project.Repositories, []string{"tools/make", "tools/jobs", "tools/lint"}) {
		t.Errorf("project is %+v", project)
	}
	if _, ok := catalog.Group("tools"); ok || len(catalog.Groups()) != 3 || len(catalog.Projects()) != 1 || len(catalog.GroupsOf("")) > 0 {
		t.Error("the catalog holds something else too")
	}
}

func TestJSONKeepsWhatHasNoEffect(t *testing.T) {
	catalog, _ := load(tools, "resources: {mirrors: {eu: {}}}")
	for _, want := range []string{`"connections":{}`, `"zuul/report-build-page":true`, `"branches":{"1.10":"0012","master":"0"}`, `"mirrors":{"eu":{}}`} {
		if got := string(catalog.JSON()); !strings.Contains(got, want) {
			t.Errorf("no %s in %s", want, got)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"resources: {groups: {Tools/Make-Core: {}}}":               `1.yaml:1:22: error: "Tools/Make-Core" is defined twice under "groups": here, and as "tools/make-core" at 0.yaml:18:5`,
		"resources: {acls: {tools: {}}}":                           `error: "tools" is defined twice under "acls"`,
		"resources: {groups: [a]}":                                 `error: "groups" must be a mapping`,
		"resources: {groups: {a: {members: b@team.example}}}":      `error: "members" must be a list`,
		"resources: {groups: {' a': {}}}":                          "error: \" a\" cannot name a group",
		"resources: {projects: {a: {source-repositories: [[]]}}}":  "error: a repository must be text",
		"resources: {groups: {a: {members: [bob]}}}":               `warning: "bob" matches nobody`,
		"resources: {groups: {a: {members: ['B <b@x.example>']}}}": "matches nobody",
		"resources: {groups: {a: {member: []}}}":                   `warning: the key "member" has no effect; did you mean "members"?`,
		"resources: {group: {}}":                                   `did you mean "groups"?`,
		"groups: {}":                                               "warning: the file declares nothing",
	} {
		if _, problems := load(tools, text); !strings.Contains(problems.String(), want) {
			t.Errorf("%s: want %s, got\n%s", text, want, problems)
		}
	}
}

func FuzzCatalogIsJSON(f *testing.F) {
	f.Add(tools)
	f.Fuzz(func(t *testing.T, text string) {
		if catalog, problems := load(text); !problems.HasErrors() && !json.Valid(catalog.JSON()) {
			t.Errorf("got %s", catalog.JSON())
		}
	})
}
