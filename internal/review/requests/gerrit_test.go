package requests

import (
	"fmt"
	"strings"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

func onGerrit(t *testing.T, with setup) *world {
	t.Helper()
	return newWorld(t, forgetest.New(t, forge.Gerrit), with)
}

// stack uploads a change on top of a commit, which dora approves.
func (w *world) stack(parent string, changed files) *proposal {
	w.t.Helper()
	w.remote.Branch("topic", parent)
	p := &proposal{head: w.remote.Commit("Stack", changed)}
	p.number = w.standIn.Open(forgetest.Request{Title: "A change", Author: "alice", Head: p.head, Parent: parent})
	w.remote.ForcePush(p.head, w.standIn.Ref(p.number))
	w.standIn.Approve(p.number, "dora")
	return p
}

// submit does to a series of changes what Gerrit's submit type does. The files, if any, slip into a merge commit.
func (w *world) submit(submitType string, slipped files, series ...*proposal) {
	w.t.Helper()
	w.remote.Pull("main")
	first, last := series[0], series[len(series)-1]
	upToDate := strings.TrimSpace(w.remote.Git("rev-parse", first.head+"^")) == w.remote.Tip("main")
	rewrites := submitType == "CHERRY_PICK" || submitType == "REBASE_ALWAYS" || submitType == "REBASE_IF_NECESSARY" && !upToDate
	switch {
	case rewrites:
	case upToDate && submitType != "MERGE_ALWAYS":
		w.remote.Git("merge", "--quiet", "--ff-only", last.head)
	default:
		w.remote.Git("merge", "--quiet", "--no-ff", "--no-commit", last.head)
		w.remote.Commit("Merge changes", slipped)
	}
	for _, p := range series {
		if !rewrites {
			w.standIn.Merge(p.number, p.head)
			continue
		}
		w.remote.Git("cherry-pick", "-x", p.head)
		rewritten := strings.TrimSpace(w.remote.Git("rev-parse", "HEAD"))
		w.standIn.MergeRebased(p.number, rewritten, "dora")
		w.remote.ForcePush(rewritten, w.standIn.Ref(p.number))
	}
	w.remote.Git("push", "--quiet", "origin", "main")
}

func TestSeriesOfChangesIsProvedUnderEachSubmitType(t *testing.T) {
	testenv.Long(t)
	submitTypes := []string{"FAST_FORWARD_ONLY", "MERGE_IF_NECESSARY", "MERGE_ALWAYS", "REBASE_IF_NECESSARY", "REBASE_ALWAYS", "CHERRY_PICK"}
	w := onGerrit(t, setup{overHTTP: true})
	for _, submitType := range submitTypes {
		// The second change edits the line that the first one adds.
		start, file := w.remote.Tip("main"), "docs/"+submitType
		alone := w.stack(start, doc(submitType+"-alone"))
		if submitType == "FAST_FORWARD_ONLY" {
			start = alone.head
		}
		first := w.stack(start, files{file: "one\n"})
		second := w.stack(first.head, files{file: "two\n"})
		w.submit(submitType, nil, alone)
		w.submit(submitType, nil, first, second)
		job := w.sync()
		want := fmt.Sprintf("request %d passed the gates, request %d passed the gates, request %d passed the gates", alone.number, first.number, second.number)
		if job.Result != store.JobActivated || job.Review.Reason != want {
			t.Fatalf("%s: %s: %s: %+v", submitType, job.Result, job.Summary, job.Review)
		}
	}
}

func TestNothingUnapprovedComesInWithASeries(t *testing.T) {
	for name, c := range map[string]struct {
		submitType, want string
		below            func(w *world) (parent string, series []*proposal)
		slipped          files
	}{
		"a change that is not approved, merged": {"MERGE_ALWAYS", "does not pass the gates (owners", unapprovedChange, nil},
		"a change that is not approved, picked": {"CHERRY_PICK", "does not pass the gates (owners", unapprovedChange, nil},
		"a commit that is no change": {"MERGE_ALWAYS", "not reviewed lie under this request", func(w *world) (string, []*proposal) {
			w.remote.Branch("topic", "main")
			return w.remote.Commit("From another branch", doc("rider")), nil
		}, nil},
		"a file in the merge commit": {"MERGE_ALWAYS", "not those that were checked", func(w *world) (string, []*proposal) {
			return w.remote.Tip("main"), nil
		}, doc("rider")},
	} {
		t.Run(name, func(t *testing.T) {
			w := onGerrit(t, setup{})
			parent, series := c.below(w)
			series = append(series, w.stack(parent, doc("a")))
			w.submit("MERGE_ALWAYS", nil, w.approved("dora", doc("meanwhile")))
			w.submit(c.submitType, c.slipped, series...)
			w.wantJob(store.JobRejected, c.want)
		})
	}
}

func unapprovedChange(w *world) (string, []*proposal) {
	p := w.propose(files{policyFile: newRule})
	return p.head, []*proposal{p}
}

func TestStackedChangeIsJudgedByItsOwnDiff(t *testing.T) {
	w := onGerrit(t, setup{overHTTP: true})
	below := w.propose(files{policyFile: newRule, "docs/a": "one\n"})
	independent, dependent := w.stack(below.head, doc("b")), w.stack(below.head, files{"docs/a": "two\n"})
	w.hook()
	w.want(below, false)
	if comment := w.want(independent, true, independent.head); strings.Contains(comment, "nina") {
		t.Errorf("the diff holds the change below:\n%s", comment)
	}
	w.want(dependent, false, "submit the change below this one first")

	w.standIn.Approve(below.number, "dora")
	w.standIn.Approve(below.number, "olga-gh")
	w.submit("REBASE_ALWAYS", nil, below)
	w.wantLive()
	w.hook()
	w.want(dependent, true)
}

func TestUploadersVoteAndACopiedVoteDoNotCount(t *testing.T) {
	w := onGerrit(t, setup{})
	uploaded, copied := w.propose(doc("a")), w.approved("dora", doc("b"))
	w.amend(uploaded, "dora", doc("c"))
	w.standIn.Approve(uploaded.number, "dora")
	w.amend(copied, "alice", doc("d"))
	w.hook()
	w.want(uploaded, false, "the approval of dora does not count")
	w.want(copied, false, "copied from a patch set with other content")
	w.submit("CHERRY_PICK", nil, copied)
	w.wantJob(store.JobRejected, "needs the approval of dora")
}

func TestLongReportOnGerritKeepsItsAccessDiff(t *testing.T) {
	var rules strings.Builder
	for i := range 300 {
		fmt.Fprintf(&rules, "%s%d: 'user:nina'\n", strings.Repeat("long_name_", 8), i)
	}
	changed := files{"policies/services/nova/policy.yaml": rules.String()}
	w := onGerrit(t, setup{})
	p := w.propose(changed)
	w.hook()
	if comment := w.want(p, false, "owners", "Who gains and who loses"); strings.Contains(comment, "too long for a comment") {
		t.Errorf("%d bytes: %.300s", len(comment), comment)
	}
}
