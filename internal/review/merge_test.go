package review

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"configsync/internal/refusal"
	"configsync/internal/review/gating"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

func (w *world) approved(branch string, changed files) store.Change {
	w.t.Helper()
	change := w.propose(branch, changed)
	w.approve(change, "olga", "dora")
	return change
}

func TestAMergeCommitJoinsDifferentFilesAndNeverTheSameLine(t *testing.T) {
	w := newWorld(t, owned(nil))
	first := w.approved("first", files{policyFile: newRule})
	apart := w.approved("apart", files{"docs/guide.md": "Bye."})
	clash := w.approved("clash", files{policyFile: "# Other.\n"})
	w.mustMerge(first)
	merged := w.mustMerge(apart)
	if parents := w.remote.Bare("log", "-1", "--format=%P", merged.Revision); parents != first.Head+" "+apart.Head {
		t.Errorf("the merge's parents are %s", parents)
	}
	w.refused(w.tryMerge(clash), refusal.Conflict, "both sides changed policies/policy.yaml (the same or neighbouring lines); rebase")
	if status := w.dryRun(clash); status.Mergeable || fmt.Sprint(status.Conflicts) != "[policies/policy.yaml]" || !strings.Contains(status.Diff, "+# Other.") {
		t.Errorf("got %+v", status)
	}
}

func TestTheMergeResultIsCheckedAndNotTheHeadAlone(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t, owned(files{policyFile: "lead: 'user:nina'\n"}))
	uses := w.approved("uses", files{"policies/policy.d/a.yaml": "managesf.project:create: 'rule:lead'\n"})
	drops := w.approved("drops", files{policyFile: "{}"})
	// The other lands between this one's record and its push.
	w.push = func(ctx context.Context, from, to string) error {
		w.push = w.options.Mirror.Push
		_, err := New(w.options).Merge(ctx, w.as("mia"), drops.ID, drops.Head)
		w.ok(err)
		return w.push(ctx, from, to)
	}
	w.refused(w.tryMerge(uses), refusal.Denied, `rule "lead" is not defined`)
	if records, _ := w.mergeRecordsOf(w.ctx, uses.ID); w.live() != drops.Head || w.remote.Tip("main") != drops.Head || len(records) > 0 {
		t.Errorf("%s is live, and the loser has the records %+v", w.live(), records)
	}
}

func TestOfRacingMergesNoneIsLost(t *testing.T) {
	w := newWorld(t, owned(nil))
	var changes []store.Change
	for _, name := range []string{"a", "b", "c"} {
		changes = append(changes, w.approved(name, files{"docs/" + name: name}))
	}
	var racing sync.WaitGroup
	for _, change := range changes {
		// Each has a service of its own, as if several replicas took themselves for the leader.
		service, call := New(w.options), w.as("mia")
		racing.Go(func() {
			if _, err := service.Merge(w.ctx, call, change.ID, change.Head); err != nil {
				t.Errorf("%s: %v", change.Branch, err)
			}
		})
	}
	racing.Wait()
	if got := strings.Fields(w.remote.Bare("ls-tree", "--name-only", w.live()+":docs")); fmt.Sprint(got) != "[OWNERS a b c guide.md]" {
		t.Errorf("the live revision has %s", got)
	}
}

func TestWhatHappensWhileTheGatesRunCounts(t *testing.T) {
	w := newWorld(t, owned(nil))
	start := w.live()
	for i, c := range []struct {
		meanwhile func(store.Change)
		kind      refusal.Kind
		text      string
	}{
		{func(c store.Change) { w.amend(c, files{policyFile: "default: '@'"}) }, refusal.Conflict, "the branch has moved"},
		{func(c store.Change) { w.say(gating.Dismissed, w.as("olga"), c) }, refusal.Denied, needsOlga},
		{func(c store.Change) {
			_, err := w.Patch(w.ctx, w.as("walt"), c.ID, Edit{Closed: new(true)})
			w.ok(err)
		}, refusal.Conflict, "is closed"},
		{func(store.Change) { w.pushDirectly(files{"docs/x": "x"}) }, refusal.Denied, "were not accepted"},
	} {
		change := w.approved(fmt.Sprint("topic", i), files{policyFile: newRule})
		w.duringGates = func() { c.meanwhile(change) }
		// Without a head, the merge must still keep to the one that it began with.
		_, err := w.Merge(w.ctx, w.as("mia"), change.ID, "")
		if w.refused(err, c.kind, c.text); w.live() != start {
			t.Fatalf("%s: %s is live", c.text, w.live())
		}
	}
}

func TestAPushAfterTheRecordIsNotMerged(t *testing.T) {
	w := newWorld(t, owned(nil))
	change := w.approved("topic", files{policyFile: newRule})
	w.push = func(ctx context.Context, from, to string) error {
		w.amend(change, files{policyFile: "default: '@'"})
		_, err := w.Patch(w.ctx, w.as("walt"), change.ID, Edit{Draft: new(true)})
		w.refused(err, refusal.Conflict, "is being merged")
		return w.options.Mirror.Push(ctx, from, to)
	}
	if merged := w.mustMerge(change); merged.Revision != change.Head || merged.Change.Head != change.Head {
		t.Errorf("got %+v", merged)
	}
}

func TestAFailedPushLeavesNoRecordToPushUnder(t *testing.T) {
	w := newWorld(t, owned(nil))
	change := w.approved("topic", files{policyFile: newRule})
	w.push = func(context.Context, string, string) error { return errors.New("permission denied") }
	w.refused(w.tryMerge(change), refusal.Unavailable, "nothing was merged: permission denied")
	w.say(gating.Rejected, w.as("olga"), change)
	w.forcePush(change.Head, "main")
	w.wantJob(store.JobRejected)
}

func TestAPushWhoseAnswerWasLostStillCounts(t *testing.T) {
	w := newWorld(t, owned(nil))
	w.push = func(ctx context.Context, from, to string) error {
		w.ok(w.options.Mirror.Push(ctx, from, to))
		return errors.New("connection reset")
	}
	w.mustMerge(w.approved("first", files{policyFile: newRule}))

	second := w.approved("second", files{"docs/x": "x"})
	away := w.remote.URL + ".away"
	w.push = func(ctx context.Context, from, to string) error {
		w.ok(w.options.Mirror.Push(ctx, from, to))
		w.ok(os.Rename(w.remote.URL, away))
		return errors.New("connection reset")
	}
	w.refused(w.tryMerge(second), refusal.Unavailable, "may or may not have landed")
	w.ok(os.Rename(away, w.remote.URL))
	w.poll()
	if w.wantJob(store.JobActivated); w.stored(second).State != store.ChangeMerged {
		t.Errorf("the change is %+v", w.stored(second))
	}
}

// crashInPush stops a merge where a dying process would: after the record, before or after the push.
func (w *world) crashInPush(change store.Change, pushed bool) {
	w.t.Helper()
	dying := New(w.options)
	dying.push = func(ctx context.Context, from, to string) error {
		if pushed {
			w.ok(w.options.Mirror.Push(ctx, from, to))
		}
		panic("killed")
	}
	err := Recover(func() error {
		_, err := dying.Merge(w.ctx, w.as("mia"), change.ID, change.Head)
		return err
	})
	if err == nil || !strings.Contains(err.Error(), "panic: killed") {
		w.t.Fatalf("got %v", err)
	}
}

func TestACrashAfterThePushLosesNothing(t *testing.T) {
	w := newWorld(t, owned(nil))
	change := w.approved("topic", files{policyFile: newRule})
	w.crashInPush(change, true)
	w.wantJob(store.JobActivated)
	w.now = func() time.Time { return time.Now().Add(24 * time.Hour) }
	if w.poll(); w.stored(change).State != store.ChangeMerged || w.stored(change).MergedBy != "mia" {
		t.Errorf("the change is %+v", w.stored(change))
	}
}

func TestARecordLeftByACrashHoldsOnlyWhileItsVerdictDoes(t *testing.T) {
	w := newWorld(t, owned(nil))
	retried := w.approved("retried", files{"docs/x": "x"})
	w.crashInPush(retried, false)
	w.mustMerge(retried)

	change := w.approved("topic", files{policyFile: newRule})
	w.crashInPush(change, false)
	_, err := w.Review(w.ctx, w.as("olga"), change.ID, Opinion{Status: gating.Rejected, Head: change.Head})
	w.refused(err, refusal.Conflict, "is being merged")
	w.now = func() time.Time { return time.Now().Add(recordLease + time.Second) }
	w.say(gating.Rejected, w.as("olga"), change)
	w.forcePush(change.Head, "main")
	w.wantJob(store.JobRejected)
}

func TestEveryOperationWorksThroughAReplicaWithoutGit(t *testing.T) {
	leader := newWorldWith(t, owned(nil), setup{database: store.Options{URL: storetest.PostgresURL(t)}})
	leader.background(leader.Run)
	w := startReplica(t, leader.remote, setup{database: leader.setup.database, noGit: true})
	w.background(w.Run)

	_, err := w.Open(w.ctx, w.as("walt"), Opening{Branch: "gone"})
	w.refused(err, refusal.NotFound, "push it first")
	change := w.propose("topic", files{policyFile: "{}\n# Soon.\n"})
	if status := w.mustBlock(change, needsOlga); len(status.Missing) != 1 {
		t.Errorf("got %+v", status)
	}
	change = w.amend(change, files{policyFile: newRule})
	w.approve(change, "olga")
	if status := w.dryRun(change); !status.Mergeable || !strings.Contains(status.Diff, "+"+newRule) {
		t.Errorf("got %+v", status)
	}
	w.mustMerge(change)
	if run, err := w.ValidateRef(w.ctx, w.as("admin"), "topic"); err != nil || !run.Passed {
		t.Errorf("got %+v, %v", run, err)
	}

	later := w.approved("later", files{"docs/x": "x"})
	_, err = w.AutoMerge(w.ctx, w.as("mia"), later.ID, later.Head)
	w.ok(err)
	w.eventually("the leader has merged it", func() bool { return w.live() == later.Head })
}
