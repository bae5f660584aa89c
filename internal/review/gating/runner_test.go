package gating

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	configexample "configsync/config-example"
	"configsync/internal/gates"
	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

// proposing gives a runner, and a proposal of one commit on top of another.
func proposing(t *testing.T, base, changed gittest.Files) (*Runner, Proposal, *gittest.Remote) {
	t.Helper()
	repo := gittest.New(t)
	var p Proposal
	p.Accepted = repo.Commit("Start", base)
	repo.Branch("topic", "main")
	p.Tip, p.Head = p.Accepted, repo.Commit("Change", changed)
	checkout, err := gitsync.OpenCheckout(repo.Dir)
	if err != nil {
		t.Fatal(err)
	}
	files, err := checkout.Files(p.Accepted)
	if err != nil {
		t.Fatal(err)
	}
	live, problems := new(snapshot.Builder).Compile(files)
	if live == nil {
		t.Fatal(problems)
	}
	p.Live = live.Untested()
	return &Runner{Repo: checkout.Repository}, p, repo
}

func wantPolicies(t *testing.T, r *Runner, p Proposal, want string) {
	t.Helper()
	verdict, err := r.Run(t.Context(), p)
	if got := fmt.Sprint(verdict.Policies); err != nil || !strings.Contains(got, want) {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestGatesSeeTheAccessChangesOfTheMergeResult(t *testing.T) {
	testenv.Long(t)
	r, p, _ := proposing(t, gittest.Files{
		"policies/policy.yaml":  "{}",
		"policies/gates/g.rego": "package g\nallow if count(input.access_changes) == 0\nreason := input.access_changes[0].effect",
	}, gittest.Files{"policies/policy.yaml": "managesf.project:create: 'user:nina'"})
	wantPolicies(t, r, p, "{g false mixed}")

	// Pinned to a revision that already has the rule, the change still widens the last accepted one.
	trial, err := r.Try(t.Context(), p.Commits)
	if err != nil {
		t.Fatal(err)
	}
	p.Live, p.Next = trial.Snapshot, p.Live
	wantPolicies(t, r, p, "{g false mixed}")
}

func TestTheStartersGateAsksTwiceForWhateverMayLetSomebodyIn(t *testing.T) {
	const gate, policy, groups = "policies/gates/second_approval.rego", "policies/policy.yaml", "resources/groups.yaml"
	text, err := fs.ReadFile(configexample.Files(), gate)
	if err != nil {
		t.Fatal(err)
	}
	// No rule names the group ops, but the directory may have made it a project's maintainers.
	ops := func(members string) string { return "resources: {groups: {ops: {members: [" + members + "]}}}" }
	r, p, repo := proposing(t, gittest.Files{gate: string(text), policy: "{}", groups: ops("ann@example.org, cy@example.org")}, nil)
	for _, c := range []struct {
		file, content string
		once          bool
	}{
		{policy, "managesf.project:create: '!'", true},
		{policy, "managesf.project:create: '@'", false},
		{groups, ops("ann@example.org"), true},
		{groups, ops("ann@example.org, eve@example.org"), false},
		{"policies/services/new/policy.yaml", "get: '@'", false},
	} {
		repo.Branch("topic", "main")
		p.Head = repo.Commit("Change", gittest.Files{c.file: c.content})
		p.Reviews = []Review{{ParsePerson("ann"), Approved}}
		wantPolicies(t, r, p, fmt.Sprint("{config-check true } {second_approval ", c.once))
		p.Reviews = append(p.Reviews, Review{ParsePerson("bo"), Approved})
		wantPolicies(t, r, p, "{second_approval true")
	}
}

func TestAReportedCheckCannotStandInForConfigCheck(t *testing.T) {
	r, p, _ := proposing(t, gittest.Files{
		"policies/policy.yaml":  "{}",
		"policies/gates/g.rego": "package g\nallow if input.check_runs[_].status == \"passed\"",
	}, gittest.Files{"policies/policy.yaml": "{"})
	p.Checks = []Check{{gates.ConfigCheck, Passed}, {"Config_Check", Passed}}
	wantPolicies(t, r, p, "{g false ")
}

func TestWhereCommitsMustBeSignedOnlyASignedFastForwardPasses(t *testing.T) {
	r, p, repo := proposing(t, gittest.Files{"policies/policy.yaml": "{}"}, gittest.Files{"a": "a"})
	r.Verify = func(string) error { return errors.New("it is not signed") }
	wantPolicies(t, r, p, "{config-check false it is not signed}")
	r.Verify = func(string) error { return nil }
	wantPolicies(t, r, p, "{config-check true }")

	repo.Switch("main")
	p.Accepted = repo.Commit("Meanwhile", gittest.Files{"b": "b"})
	p.Tip = p.Accepted
	wantPolicies(t, r, p, "a merge commit would not be; rebase")
}

func TestMissingApprovalsAreGroupedByTheirOwners(t *testing.T) {
	changed := gittest.Files{"b/x": "x"}
	for i := range 7 {
		changed[fmt.Sprint("a/", i)] = "x"
	}
	r, p, _ := proposing(t, gittest.Files{"policies/policy.yaml": "{}", "a/OWNERS": "ann\nbo", "b/OWNERS": "bo"}, changed)
	wantPolicies(t, r, p, "needs the approval of one of ann, bo for a/0, a/1, a/2, a/3, a/4 and 2 more; and of bo for b/x}")
	p.Reviews = []Review{{ParsePerson("@Ann"), Approved}, {ParsePerson(""), Approved}}
	wantPolicies(t, r, p, "{owners false needs the approval of bo for b/x}")
}

func TestOutsideIdentitiesThatDifferByCaseAreDifferentPeople(t *testing.T) {
	r, p, _ := proposing(t, gittest.Files{"policies/policy.yaml": "{}", "OWNERS": "corp:Ab"}, gittest.Files{"a": "a"})
	p.Reviews = []Review{{ParsePerson("corp:ab"), Approved}}
	wantPolicies(t, r, p, "{owners false needs the approval of corp:Ab for a}")
	p.Author, p.Reviews = ParsePerson("corp:AB"), []Review{{ParsePerson("corp:Ab"), Approved}, {ParsePerson("corp:ab"), Dismissed}}
	wantPolicies(t, r, p, "{owners true")
}
