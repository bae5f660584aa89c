package gates

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"configsync/internal/diag"
	"configsync/internal/testenv"
)

const twoEyes = `package team.two_eyes

default allow := false

allow if {
	some review in input.reviews
	review.status == "approved"
}

reason := "nobody has approved" if not allow
`

// filesOf takes names and contents in turn.
func filesOf(pairs ...string) []File {
	var files []File
	for i := 0; i < len(pairs); i += 2 {
		files = append(files, File{Name: pairs[i], Data: []byte(pairs[i+1])})
	}
	return files
}

func mustCompile(t *testing.T, pairs ...string) *Set {
	t.Helper()
	set, problems := Compile(filesOf(pairs...))
	if set == nil || len(problems) > 0 {
		t.Fatalf("compiling gave %v", problems)
	}
	return set
}

func wantResults(t *testing.T, set *Set, input Input, want ...Result) {
	t.Helper()
	got, err := set.Evaluate(t.Context(), input)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func wantProblem(t *testing.T, problems diag.List, want string) {
	t.Helper()
	for _, problem := range problems {
		if strings.Contains(problem.String(), want) {
			return
		}
	}
	t.Errorf("want a problem with %q, got %.600s", want, fmt.Sprint(problems))
}

func TestEachGateGivesItsVerdictInNameOrder(t *testing.T) {
	set := mustCompile(t, "a.rego", twoEyes,
		"b.rego", "package no_drafts\nallow if not input.draft\n",
		"c.rego", "package x.small\nallow if count(reason) == 0\nreason contains p if some p in input.changed_paths\n")
	wantResults(t, set, Input{Draft: true, ChangedPaths: []string{"z", "y"}},
		Result{"no_drafts", false, "allow is not true, and the gate gives no reason"},
		Result{"small", false, "y; z"},
		Result{"two_eyes", false, "nobody has approved"})
	wantResults(t, set, Input{Reviews: []Review{{Reviewer: "bo", Status: "approved"}}},
		Result{"no_drafts", true, ""}, Result{"small", true, ""}, Result{"two_eyes", true, ""})
	if got := set.Gates()[2]; got != (Gate{"two_eyes", "a.rego"}) {
		t.Errorf("the last gate is %+v", got)
	}
}

func TestInputHasEveryFieldAndNoNull(t *testing.T) {
	testenv.Long(t)
	set := mustCompile(t, "g.rego", `package g
allow if {
	object.keys(input) == {"actor", "actor_roles", "author", "action", "repo", "branch", "draft", "changed_paths",
		"reviews", "check_runs", "owners", "head_sequence", "base_sequence", "access_changes", "group_changes",
		"owners_changes", "gate_changes", "invariant_changes"}
	count([path | walk(input, [path, null])]) == 0
}`)
	wantResults(t, set, Input{}, Result{"g", true, ""})
	wantResults(t, set, Input{Owners: map[string][]string{"x": nil}, AccessChanges: []AccessChange{{}}, GroupChanges: []GroupChange{{}}, OwnersChanges: []OwnersChange{{}}}, Result{"g", true, ""})
}

func TestNoOtherFileCanMakeAGatePass(t *testing.T) {
	testenv.Long(t)
	refused := Result{"two_eyes", false, "nobody has approved"}
	set := mustCompile(t, "a.rego", twoEyes, "a_test.rego", "package team.two_eyes\nallow := true\ntest_it if allow\n")
	wantResults(t, set, Input{}, refused)
	set = mustCompile(t, "a.rego", twoEyes, "b.rego", "package team\nallow := true\ntwo_eyes.allow := true\n")
	wantResults(t, set, Input{}, Result{"team", true, ""}, refused)
}

func TestAFailingGateIsAnErrorAndNoVerdict(t *testing.T) {
	testenv.Long(t)
	for body, want := range map[string]string{
		"allow if not big\nbig if to_number(input.branch) > 1":                  "to_number",
		`allow := input.branch`:                                                 "true or false",
		"allow := true if input.branch\nallow := false if input.action == \"\"": "conflicting values",
		"allow := false\nreason := to_number(input.branch)":                     "to_number",
	} {
		results, err := mustCompile(t, "g.rego", "package g\n"+body).Evaluate(t.Context(), Input{Branch: "topic"})
		failed, ok := errors.AsType[*Error](err)
		if results != nil || !ok || failed.Gate.Name != "g" || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, %v", body, results, err)
		}
	}
}

const endless = `{
	steps := numbers.range(1, 2000)
	some a in steps
	some b in steps
	some c in steps
	a + b + c < 0
}`

func TestAGateThatNeverEndsIsStopped(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	_, err := mustCompile(t, "g.rego", "package g\nallow if not stuck\nstuck if "+endless).Evaluate(t.Context(), Input{})
	if !errors.Is(err, errLimit) || !strings.Contains(err.Error(), "5s") {
		t.Errorf("got %v", err)
	}
}

func TestATestThatNeverEndsIsTheLastToRun(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	passed, failures := mustCompile(t, "g_test.rego", "package g\ntest_a if "+endless+"\ntest_b if true").Test(t.Context())
	if passed != 0 || len(failures) != 1 {
		t.Errorf("got %d, %v", passed, failures)
	}
	wantProblem(t, failures, "g_test.rego:2:1: error: the test test_a gave no result: it was stopped at the limit of 5s")
}

func TestACancelledRunGivesNoVerdict(t *testing.T) {
	set := mustCompile(t, "g.rego", "package g\nallow := true", "g_test.rego", "package g\ntest_a if allow")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := set.Evaluate(ctx, Input{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if passed, failures := set.Test(ctx); passed != 0 || len(failures) != 1 {
		t.Errorf("cancelled: got %d, %v", passed, failures)
	}
	if passed, failures := set.Test(t.Context()); passed != 1 || len(failures) != 0 {
		t.Errorf("afterwards: got %d, %v", passed, failures)
	}
}

func TestTestsReportEveryFailureEveryTime(t *testing.T) {
	testenv.Long(t)
	set := mustCompile(t, "a.rego", twoEyes, "a_test.rego", `package team.two_eyes_test
import data.team.two_eyes
test_approved if two_eyes.allow with input as {"reviews": [{"status": "approved"}]}
test_wrong if two_eyes.allow with input as {"reviews": []}
test_false := false
test_list := [true]
`)
	for range 2 {
		passed, failures := set.Test(t.Context())
		if passed != 1 || len(failures) != 3 || failures[0].Source == "" {
			t.Errorf("got %d, %+v", passed, failures)
		}
		wantProblem(t, failures, "a_test.rego:4:1: error: the test test_wrong failed")
	}
}

func TestBannedFunctionsDoNotCompile(t *testing.T) {
	testenv.Long(t)
	for _, call := range []string{
		`http.send({})`, `net.lookup_ip_addr("localhost")`, `opa.runtime()`, `json.match_schema({}, {})`,
		`json.verify_schema({})`, `crypto.x509.parse_and_verify_certificates("")`, `rand.intn("a", 2)`,
		`bits.lsh(1, 2)`, `strings.render_template("", {})`, `http["send"]({})`, `[x | x := http.send({})]`,
		`count({}) with count as http.send`, `$"{http.send({})}"`,
	} {
		for _, name := range []string{"g.rego", "g_test.rego"} {
			set, problems := Compile(filesOf(name, "package g\nallow if "+call))
			if set != nil {
				t.Errorf("%s compiled in %s", call, name)
			}
			wantProblem(t, problems, "is not allowed in gates")
		}
	}
}

func TestTheCompilerItselfKnowsNoBannedFunction(t *testing.T) {
	for _, builtin := range capabilities().Builtins {
		if name := builtin.Name; name == "http.send" || name == "net.lookup_ip_addr" || name == "opa.runtime" {
			t.Errorf("%s is offered", name)
		}
	}
}

func TestMistakesAreRefusedWithTheirPlace(t *testing.T) {
	testenv.Long(t)
	const ok = "\nallow := true\n"
	var many []string
	for i := range MaxFiles + 1 {
		many = append(many, fmt.Sprintf("g%d.rego", i), "")
	}
	for want, pairs := range map[string][]string{
		"g.rego:2:10: error: http.send is not allowed": {"g.rego", "package g\nallow if http.send({})"},
		"g.rego:2:10: error: undefined function nope":  {"g.rego", "package g\nallow if nope(1)"},
		"`if` keyword is required":                     {"g.rego", "package g\nallow { true }"},
		"empty module":                                 {"g.rego", ""},
		`"owners" is the name of a built-in`:           {"g.rego", "package x.owners" + ok},
		`"Config_Check" is the name of a built-in`:     {"g.rego", "package x.Config_Check" + ok},
		`"config-check" is the name of a built-in`:     {"g.rego", `package x["config-check"]` + ok},
		"printable ASCII":                              {"g.rego", `package x["оwners"]` + ok},
		"b.rego:1:1: error: a.rego already has a gate": {"a.rego", "package x.same" + ok, "b.rego", "package y.Same" + ok},
		"no rule named allow":                          {"g.rego", "package g\nalow := true"},
		"g.rego:2:1: error: allow must be true or":     {"g.rego", "package g\nallow contains 1"},
		"data.lib.frozen is outside":                   {"g.rego", "package g\nimport data.lib\nallow if not lib.frozen"},
		"already defined at g_test.rego:2:1":           {"g_test.rego", "package g\ntest_a if true\ntest_a if false"},
		"a test must be true or false":                 {"g_test.rego", "package g\ntest_a[x] if some x in [1]"},
		"curly quotes":                                 {"g.rego", "package g\nallow if input.actor == “bo”"},
		"non-breaking space":                           {"g.rego", "package g\nallow\u00a0:= true"},
		"Windows-1252":                                 {"g.rego", "package g\nallow if input.actor != \"ren\xe9\""},
		"larger than the limit":                        {"g.rego", strings.Repeat("#", MaxFileSize+1)},
		"nests deeper than the limit":                  {"g.rego", "package g\nallow if " + strings.Repeat("(", 100_000) + "true" + strings.Repeat(")", 100_000)},
		"more Rego files than the limit":               many,
	} {
		set, problems := Compile(filesOf(pairs...))
		if set != nil {
			t.Errorf("%s: compiled", want)
		}
		wantProblem(t, problems, want)
	}
}

func TestAGateReadsTheSameHoweverItWasSaved(t *testing.T) {
	testenv.Long(t)
	wide := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(twoEyes)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, text := range []string{"\uFEFF" + twoEyes, strings.ReplaceAll(twoEyes, "\n", " \r\n"), string(wide), "# caf\xe9\n" + twoEyes} {
		wantResults(t, mustCompile(t, "g.rego", text), Input{}, Result{"two_eyes", false, "nobody has approved"})
	}
}

func TestALongReasonIsCut(t *testing.T) {
	set := mustCompile(t, "g.rego", "package g\nallow := false\nreason := input.branch")
	wantResults(t, set, Input{Branch: strings.Repeat("x", MaxReasonLength+1)}, Result{"g", false, strings.Repeat("x", MaxReasonLength) + "…"})
}
