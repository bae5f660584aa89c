package offline

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	configexample "configsync/config-example"
	"configsync/internal/analysis/diff"
	"configsync/internal/analysis/invariants"
	"configsync/internal/authz/actions"
	"configsync/internal/gates"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

const rootPolicy = "policies/policy.yaml"

func loadFiles(t *testing.T, from fs.FS) fstest.MapFS {
	t.Helper()
	loaded := fstest.MapFS{}
	err := fs.WalkDir(from, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			loaded[name] = &fstest.MapFile{}
			loaded[name].Data, err = fs.ReadFile(from, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func testStarter(t *testing.T, edit func(policy string) string) (*snapshot.Snapshot, snapshot.TestReport) {
	t.Helper()
	starter := loadFiles(t, configexample.Files())
	starter[rootPolicy].Data = []byte(edit(string(starter[rootPolicy].Data)))
	candidate, problems := new(snapshot.Builder).Compile(starter)
	if len(problems) > 0 {
		t.Fatalf("the starter has problems:\n%s", problems)
	}
	return candidate.Test(t.Context(), invariants.Prove)
}

func buildStarter(t *testing.T, edit func(policy string) string) *snapshot.Snapshot {
	t.Helper()
	built, report := testStarter(t, edit)
	if built == nil {
		t.Fatalf("the starter's tests fail:\n%s", report.Failures)
	}
	return built
}

// An action that is added later fails here until the invariant covers it, or it is listed as a read.
func TestStarterAnonymousCallersCanBeGivenNoWrite(t *testing.T) {
	testenv.Long(t)
	reads := regexp.MustCompile(`:(get|get_all|get_one|fetch|evaluate|validate|bind)$`)
	_, report := testStarter(t, func(policy string) string { return policy + "'is_admin': 'username:admin or group:ops'\n" })
	if report.Failed > 0 {
		t.Fatal(report.Failures)
	}
	for _, action := range actions.Names() {
		files := map[string][]byte{rootPolicy: []byte("'" + action + "': '@'")}
		files["policies/policy.tests.yaml"], _ = fs.ReadFile(configexample.Files(), "policies/policy.tests.yaml")
		opened, _ := new(snapshot.Builder).Restore(files)
		if failures := invariants.Prove(t.Context(), opened); (len(failures) == 0) != reads.MatchString(action) {
			t.Errorf("opening %s to all gives %v", action, failures)
		}
	}
}

func TestStarterEveryFileButTheGoFilesIsEmbedded(t *testing.T) {
	embedded := loadFiles(t, configexample.Files())
	for name := range loadFiles(t, os.DirFS("../../../config-example")) {
		if (embedded[name] == nil) != strings.HasSuffix(name, ".go") {
			t.Errorf("%s: embedded is %v", name, embedded[name] != nil)
		}
	}
}

func TestStarterCommentedRulesAreTheDefaults(t *testing.T) {
	testenv.Long(t)
	uncommented := buildStarter(t, func(policy string) string {
		return regexp.MustCompile(`(?m)^# '`).ReplaceAllString(policy, "'")
	}).Root().Rules()
	sameText := func(a, b policies.Rule) bool { return a.Name == b.Name && a.Text == b.Text }
	if !slices.EqualFunc(uncommented, snapshot.Defaults().Root().Rules(), sameText) {
		t.Error("a commented rule differs from its default")
	}
	if !slices.ContainsFunc(uncommented, func(rule policies.Rule) bool { return rule.File == rootPolicy }) {
		t.Error("no rule was uncommented")
	}
}

func TestStarterFirstRuleCanBeAppended(t *testing.T) {
	testenv.Long(t)
	built := buildStarter(t, func(policy string) string {
		return policy + "'managesf.project:create': 'rule:admin_api or user:Bob'\n"
	})
	request := policies.Request{Subject: policies.Subject{ID: "Bob"}, Action: policies.Action{Name: "managesf.project:create"}}
	if !built.Root().Decide(&request).Allowed {
		t.Error("Bob is denied")
	}
}

func TestStarterSecondApprovalKnowsWhereTheListOfGroupsStops(t *testing.T) {
	testenv.Long(t)
	input := gates.Input{GroupChanges: make([]gates.GroupChange, diff.MaxListed)}
	results, err := buildStarter(t, strings.Clone).Gates().Evaluate(t.Context(), input)
	if err != nil || !slices.ContainsFunc(results, func(r gates.Result) bool { return r.Name == "second_approval" && !r.Pass }) {
		t.Errorf("got %v, %v", results, err)
	}
}

func TestStarterGatesPassAnApprovedChange(t *testing.T) {
	testenv.Long(t)
	approved := gates.Input{ChangedPaths: []string{rootPolicy}, Reviews: []gates.Review{{Reviewer: "admin", Status: "approved"}}}
	results, err := buildStarter(t, strings.Clone).Gates().Evaluate(t.Context(), approved)
	if err != nil || len(results) == 0 || slices.ContainsFunc(results, func(r gates.Result) bool { return !r.Pass }) {
		t.Errorf("got %v, %v", results, err)
	}
}
