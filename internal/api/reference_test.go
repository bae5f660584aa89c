package api

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"configsync/internal/authz/actions"
	"configsync/internal/ops"
	"configsync/internal/testenv/reference"
)

func TestReferenceOfRoutesIsCurrent(t *testing.T) {
	groups := routeGroups(Options{Ops: new(ops.Service)})
	document, err := describe(groups, versionPlaceholder)
	if err != nil {
		t.Fatal(err)
	}
	var links, blocks []string
	for _, group := range groups {
		links = append(links, "- ["+group.title+"](#"+strings.ToLower(strings.ReplaceAll(group.title, " ", "-"))+")")
		blocks = append(blocks, "## "+group.title, document.Tags.Get(group.title).Description)
		for _, entry := range group.routes {
			path, _ := describeAddress(entry)
			operation := document.Paths.Value(path).GetOperation(entry.method)
			blocks = append(blocks, "### "+entry.method+" "+path, reference.Inline(operation.Summary), operation.Description, routeFacts(entry.action, operation))
		}
	}
	reference.CheckPage(t, "routes.md", append([]string{
		"# HTTP routes",
		"A server describes these routes at `/openapi.json`, with the type of every field of each body and answer. " +
			"A route's action is the rule that guards it; see the [default rules](default-rules.md).",
		reference.Markdown(aboutEveryRoute), strings.Join(links, "\n"),
	}, blocks...)...)
}

func routeFacts(action string, operation *openapi3.Operation) string {
	facts := []string{"- Action: " + reference.Code(action)}
	switch action {
	case public:
		facts[0] = "- Action: none; it is public"
	case routed:
		facts[0] = "- Action: the one that the routes in the service's " + reference.Code(routed) + " give"
	}
	for _, parameter := range operation.Parameters {
		if parameter.Value.In == openapi3.ParameterInQuery {
			facts = append(facts, "- "+reference.Code("?"+parameter.Value.Name)+": "+reference.Inline(parameter.Value.Description))
		}
	}
	if body := operation.RequestBody; body != nil {
		facts = append(facts, "- Body: "+reference.Code(slices.Sorted(maps.Keys(body.Value.Content.Get("application/json").Schema.Value.Properties))...))
	}
	statuses := slices.DeleteFunc(slices.Sorted(maps.Keys(operation.Responses.Map())), func(status string) bool { return strings.HasSuffix(status, "XX") })
	return strings.Join(append(facts, "- Answers: "+strings.Join(statuses, ", ")), "\n")
}

func TestReferenceOfDefaultRulesIsCurrent(t *testing.T) {
	blocks := [][]string{{"Name", "Default"}}
	for _, helper := range actions.Defaults().Helpers {
		blocks = append(blocks, []string{reference.Code(helper.Name), reference.Code(helper.Rule)})
	}
	rules := [][]string{{"Action", "Target", "Default"}}
	for _, action := range actions.Defaults().Actions {
		target := reference.Code(actions.TargetKeys(action.Name)...)
		if action.Project != "" {
			target += ", always " + reference.Code(action.Project)
		}
		rules = append(rules, []string{reference.Code(action.Name), target, reference.Code(action.Rule)})
	}
	reference.CheckPage(t, "default-rules.md", "# Default rules",
		"These rules guard configsync's own [routes](routes.md). A rule of the same name in `policies/policy.yaml` replaces one. "+
			"To name another admin or service user, override `is_admin` or `is_service`.",
		"## Building blocks",
		"A project P has the groups `P-ptl` (its admins; PTL is project team lead), `P-core` (maintainers), `P-dev` (writers) and `P-reader`.",
		reference.Table(blocks),
		"## Actions",
		"A rule reads a key of the target as `%(key)s`. A request about no particular thing, such as a list, has no target.",
		reference.Table(rules),
		"Rules for `managesf.node:*`, `managesf.tests:add` and `managesf.restore:restore` load without a warning, "+
			"so that the policy file of managesf, the API of the Software Factory CI platform, does. No route asks them.")
}
