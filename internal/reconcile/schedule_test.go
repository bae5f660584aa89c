package reconcile

import (
	"strings"
	"testing"
	"time"

	"configsync/internal/store"
	"configsync/internal/store/storetest"
)

func TestSettingsThatCannotWorkAreRefused(t *testing.T) {
	db := storetest.SQLite(t)
	for _, each := range []struct {
		options Options
		flag    string
	}{
		{Options{Schedule: "often"}, "--schedule"},
		{Options{Schedule: "TZ=UTC"}, "--schedule"},
		{Options{Schedule: "0 0 30 2 *"}, "--schedule"},
		{Options{Schedule: "@every -5s"}, "--schedule"},
		{Options{Schedule: "@hourly", MaxStaleness: time.Minute}, "--max-staleness"},
		{Options{Schedule: "* 9-17 * * *", MaxStaleness: time.Hour}, "--max-staleness"},
		{Options{GitTimeout: -1}, "--git-timeout"},
		{Options{DatabaseGrace: MinDatabaseGrace - 1}, "--database-grace"},
		{Options{KeepRevisions: -1}, "--keep-revisions"},
		{Options{ReplicaName: "a\x00"}, "--replica-name"},
		{Options{RequireReview: true}, "--require-review"},
	} {
		each.options.Store = db
		if _, err := New(t.Context(), each.options); err == nil || !strings.Contains(err.Error(), each.flag) {
			t.Errorf("%+v: got %v", each.options, err)
		}
	}
}

func TestBackoffDoublesWithJitterUpToItsLimit(t *testing.T) {
	now := time.Now()
	for staleness, limit := range map[time.Duration]time.Duration{0: maxBackoff, time.Minute: 15 * time.Second} {
		b, seen := newBackoff(staleness), map[time.Duration]bool{}
		for longest := firstBackoff; b.failures < 100; longest = min(2*longest, limit) {
			b.fail(now)
			wait := b.until.Sub(now)
			if seen[wait] = true; wait < longest/2 || wait > longest {
				t.Fatalf("failure %d waits %v", b.failures, wait)
			}
		}
		if b.reset(); b.holds(now) || len(seen) < 90 {
			t.Errorf("%d different waits; after a success it holds: %v", len(seen), b.holds(now))
		}
	}
}

func TestBackoffHoldsBackOnlyScheduledJobs(t *testing.T) {
	t.Parallel()
	w := newWorld(t, store.Options{DataDir: t.TempDir()})
	w.overHTTP()
	w.remote.Push("Allow Bob", allowing("bob"))
	s := w.start(Options{})
	scheduledJobRuns := func() bool {
		before := len(s.observed())
		<-s.queue.add(triggerSchedule, false).done
		return len(s.observed()) > before
	}
	w.takeGitDown()
	for range 8 {
		s.poll()
	}
	if scheduledJobRuns() {
		t.Error("no backoff after failures")
	}
	w.mendGit()
	s.sync(store.JobUnchanged)
	if !scheduledJobRuns() {
		t.Error("backoff after a success")
	}
}
