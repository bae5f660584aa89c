package questions

import (
	"fmt"
	"slices"
	"testing"

	"configsync/internal/analysis/analysistest"
	"configsync/internal/policies"
)

func TestWhoCanSaysWhichTokenAnActionNeeds(t *testing.T) {
	const (
		owner      = "role:member and project_id:%(project_id)s"
		ownerWords = "callers with the role member, if their project_id is the target's project_id"
	)
	for _, each := range []struct {
		rule, scopes, settings, want string
	}{
		{owner, "[project]", "", ownerWords + ", using a project-scoped token"},
		{owner, "[system, project]", "", ownerWords + ", using a project-scoped token"},
		{owner, "[project]", "enforce_scope: false", ownerWords},
		{owner, "[system, domain, project]", "", ownerWords},
		{owner, "null", "", ownerWords},
		{"domain_id:%(domain_id)s", "[domain, project]", "", "callers whose domain_id is the target's domain_id using a domain-scoped token"},
		{"role:admin", "[project]", "", "callers with the role admin using a project-scoped token"},
		{"role:admin", "[system, project]", "", "callers with the role admin using a system-scoped or project-scoped token"},
		{"role:admin", "[system]", "", "callers with the role admin, if also system-scoped"},
		{"not system_scope:all", "[system, project]", "", "anyone using a system-scoped or project-scoped token, except callers whose system_scope is all"},
		{"@", "[project]", "", "anyone using a project-scoped token"},
	} {
		rules := analysistest.Files{
			analysistest.Folder + "defaults.yaml": fmt.Sprintf("[{name: 'a:get', check_str: %q, scope_types: %s}]", each.rule, each.scopes),
			analysistest.Folder + "service.yaml":  "{" + each.settings + "}",
		}.Build(t)
		question := Question{Set: analysistest.Service, Request: policies.Request{Action: policies.Action{Name: "a:get"}}}
		answer, err := WhoCan(t.Context(), Source{Rules: rules}, question, Audience{Everyone: true})
		if err != nil {
			t.Fatal(err)
		}
		var who []string
		for _, grant := range answer.Who {
			who = append(who, grant.Who)
		}
		if !slices.Equal(who, []string{each.want}) {
			t.Errorf("%s for %s %s:\n got %q\nwant %q", each.rule, each.scopes, each.settings, who, each.want)
		}
	}
}
