package snapshot

import (
	"context"
	"fmt"
	"io/fs"
	"maps"
	"strings"
	"testing"
	"testing/fstest"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/testenv"
)

// repo holds files by path. Two contents stand for a link and a submodule.
type repo map[string]string

const (
	aLink      = "\x00link"
	aSubmodule = "\x00submodule"
)

func (r repo) fs() fstest.MapFS {
	files := fstest.MapFS{}
	for name, text := range r {
		files[name] = &fstest.MapFile{Data: []byte(text), Mode: map[string]fs.FileMode{aLink: fs.ModeSymlink, aSubmodule: fs.ModeIrregular}[text]}
	}
	return files
}

func (r repo) with(name, text string) repo {
	changed := maps.Clone(r)
	changed[name] = text
	return changed
}

func mustBuild(t testing.TB, files repo) *Snapshot {
	t.Helper()
	snapshot, problems := new(Builder).Build(files.fs())
	if len(problems) > 0 {
		t.Fatalf("unexpected problems:\n%s", problems)
	}
	return snapshot
}

func wantProblem(t *testing.T, files repo, start, part string) diag.Diagnostic {
	t.Helper()
	snapshot, problems := new(Builder).Build(files.fs())
	if (snapshot == nil) != problems.HasErrors() {
		t.Errorf("snapshot %v beside\n%s", snapshot, problems)
	}
	for _, problem := range problems {
		if strings.HasPrefix(problem.String(), start) && strings.Contains(problem.Message, part) {
			return problem
		}
	}
	t.Errorf("want %q with %q, got\n%.1000s", start, part, problems)
	return diag.Diagnostic{}
}

func ask(actor, action string) *policies.Request {
	return &policies.Request{Subject: policies.User(actor, policies.Object{}), Action: policies.Action{Name: action}}
}

func TestDefaultsLetOnlyTheAdminCreateAProject(t *testing.T) {
	root := Defaults().Root()
	if !root.Decide(ask("admin", "managesf.project:create")).Allowed || root.Decide(ask("bob", "managesf.project:create")).Allowed {
		t.Error("wrong decision")
	}
}

func TestOverridesApplyInNameOrderAndDecisionsNameTheRevision(t *testing.T) {
	built := mustBuild(t, repo{
		"policies/policy.yaml":        "'managesf.project:create': 'user:ana'",
		"policies/policy.d/10-a.json": `{"managesf.project:create": "user:bob"}`,
		"policies/policy.d/20-b.yml":  "\n'managesf.project:create': 'user:Cy or group:Ops'",
	})
	snapshot, request := built.At("abc"), ask("Cy", "managesf.project:create")
	want := policies.Decision{Allowed: true, Rule: "managesf.project:create", File: "policies/policy.d/20-b.yml", Line: 2, Revision: "abc"}
	if got := snapshot.Root().Decide(request); got != want || built.Root().Decide(request).Revision != "" {
		t.Errorf("got %+v", got)
	}
	if !snapshot.SpellsUser("cY") || !snapshot.SpellsGroup("OPS") || snapshot.SpellsUser("bob") || snapshot.SpellsGroup("cy") {
		t.Error("wrong spelled names")
	}
	if allocations := testing.AllocsPerRun(10, func() { snapshot.Root().Decide(request) }); allocations != 0 {
		t.Errorf("deciding makes %v allocations", allocations)
	}
}

func TestServiceWithoutAPolicyDenies(t *testing.T) {
	snapshot, problems := new(Builder).Build(repo{"policies/services/x/policy.tests.yaml": "cases: []"}.fs())
	set, ok := snapshot.At("r").Set("x")
	if !ok || set.Decide(ask("admin", "a")) != (policies.Decision{Revision: "r"}) || set.Explain(ask("admin", "a")).Passed {
		t.Error("the set is missing, or allows")
	}
	if !strings.Contains(problems.String(), "allows nothing") {
		t.Errorf("no warning in\n%s", problems)
	}
	if _, ok := snapshot.Set("X"); ok {
		t.Error("found a service that is not there")
	}
}

func TestEveryProblemIsReportedAtOnceWithItsLine(t *testing.T) {
	files := repo{
		"policies/policy.yaml":            "# é\r\na: 'rule:admn_api'\r\n",
		"policies/policy.tests.yaml":      "cases:\n- {id: a, action: b, expect: alow}",
		"policies/services/x/policy.yaml": "a: @",
		"policies/gates/a.rego":           "package a\nallow if {{",
		"resources/a.yaml":                "resources: {groups: 3}",
		"configsync.yaml":                 "owners: {inherrit: true}",
		"docs/OWNERS":                     "per-file nonsense",
	}
	_, problems := new(Builder).Build(files.fs())
	for _, problem := range problems {
		if problem.Source == "" || !strings.Contains(files[problem.File], problem.Source) {
			t.Errorf("%s quotes %q", problem, problem.Source)
		}
	}
	for name := range files {
		wantProblem(t, files, name+":", "")
	}
}

func TestActorsGroupsAndRolesComeFromResources(t *testing.T) {
	mustBuild(t, repo{
		"resources/a.yaml": "resources: {groups: {nova-core: {members: [Ana@example.org]}}}",
		"policies/deep/more.tests.yml": `
cases:
  - {id: 1, actor: ana@example.org, action: is_core, target: {project: nova}, expect: allow}
  - {id: 2, actor: ana, subject: {email: ANA@example.org}, action: is_core, target: {project: nova}, expect: allow}
  - {id: 3, actor: ana@example.org, subject: {groups: []}, action: is_core, target: {project: nova}, expect: deny}
  - {id: 4, actor: ana, action: is_core, target: {project: nova}, expect: deny}
  - {id: 5, subject: {email: ana@example.org}, action: is_core, target: {project: nova}, expect: deny}
  - {id: 6, actor: ana@example.org, action: "configsync.change:open", target: {project: nova}, expect: allow}
  - {id: 7, actor: ana@example.org, action: "configsync.role:update", target: {project: nova}, expect: deny}
  - {id: 8, actor: ana@example.org, action: "configsync.change:open", target: {project: config}, expect: deny}
`})
}

func TestEveryFailedTestIsReportedAndStopsTheRevision(t *testing.T) {
	testenv.Long(t)
	files := repo{
		"policies/policy.yaml":           "'managesf.project:create': '@'",
		"policies/policy.d/a.tests.yaml": "cases:\n- id: closed\n  action: managesf.project:create\n  expect: deny\n- {id: ok, action: any, expect: allow}",
		"policies/gates/a.rego":          "package a\nallow := true",
		"policies/gates/a_test.rego":     "package a_test\ntest_yes if data.a.allow\ntest_no if not data.a.allow",
	}
	candidate, problems := new(Builder).Compile(files.fs())
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	for range 2 {
		snapshot, report := candidate.Test(t.Context(), nil)
		if snapshot != nil || report.Passed != 2 || report.Failed != 2 || report.Details[0].ID != "closed" {
			t.Errorf("got %+v", report)
		}
	}
	if got := wantProblem(t, files, "policies/policy.d/a.tests.yaml:4:11: error", "policies/policy.yaml:1"); got.Source != "  expect: deny" {
		t.Errorf("quoted %q", got.Source)
	}
	wantProblem(t, files, "policies/gates/a_test.rego:3", "test_no")
}

func TestStoppedTestsGiveNoSnapshot(t *testing.T) {
	candidate, _ := new(Builder).Compile(repo{"policies/a.tests.yaml": "cases: [{id: a, action: none, expect: allow}]"}.fs())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if snapshot, report := candidate.Test(ctx, nil); snapshot != nil || !report.Failures.HasErrors() {
		t.Errorf("got %+v", report)
	}
}

func TestMistakesInATestFileAreNamed(t *testing.T) {
	for text, part := range map[string]string{
		"version: 2\ncases: []":          `"version" must be 1`,
		"":                               "tests nothing",
		"tests: []":                      `needs the key "cases"`,
		"cases: [x]":                     "must be a mapping",
		"cases: [{id: a, expect: deny}]": `needs the key "action"`,
		"cases: [{id: a, action: any}]":  `needs the key "expect"`,
		"cases: [{actr: b}]":             `did you mean "actor"`,
		"cases: [{subject: [a]}]":        `"subject" must be a mapping`,
		"cases: [{branch: a, target: {branch: b}}]":                                         "remove one",
		"cases: [{id: a, action: 'managesf.projet:create', expect: deny}]":                  "no rule names",
		"cases: [{id: a, action: any, expect: allow}, {id: a, action: none, expect: deny}]": "rename one",
	} {
		wantProblem(t, repo{"policies/policy.tests.yaml": text}, "policies/policy.tests.yaml:1:", part)
	}
}

func TestDiagnosticsAreBoundedAndErrorsComeFirst(t *testing.T) {
	files := repo{"policies/z.tests.yaml": "cases: [" + strings.Repeat("x,", MaxDiagnostics+1) + "]"}
	for i := range 5 {
		files[fmt.Sprintf("policies/policy.yaml.%d", i)] = ""
	}
	_, problems := new(Builder).Build(files.fs())
	if len(problems) != MaxDiagnostics+1 || problems.Count(diag.Warning) > 0 || !strings.Contains(problems.String(), "6 more problems") {
		t.Errorf("got %d problems, %d of them warnings", len(problems), problems.Count(diag.Warning))
	}
	long := wantProblem(t, repo{"configsync.yaml": "? " + strings.Repeat("é", 5000)}, "configsync.yaml:1", "unknown key")
	if len(long.Message) > maxMessage+len("…") {
		t.Errorf("a message of %d bytes", len(long.Message))
	}
}
