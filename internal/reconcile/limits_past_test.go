package reconcile

import (
	"context"
	"encoding/json"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"configsync/internal/snapshot"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
)

func TestAJobFailsFiveMinutesAfterTheGitTimeoutAndTheRulesStay(t *testing.T) {
	w := newWorld(t, store.Options{DataDir: t.TempDir()})
	first := w.remote.Push("Allow Bob", allowing("bob"))
	synctest.Test(t, func(t *testing.T) {
		w.t = t
		// An approval that comes too late must not count.
		late := reviewerFunc(func(ctx context.Context, _, _ string) (bool, string, error) {
			select {
			case <-ctx.Done():
			case <-time.After(6 * time.Minute):
			}
			return true, "approved", nil
		})
		s := w.start(Options{GitTimeout: time.Second, RequireReview: true, Reviewer: late})
		w.remote.Push("Allow Eve", allowing("eve"))
		began := time.Now()
		job := s.sync(store.JobFailed)
		if took := time.Since(began); took != time.Second+5*time.Minute || job.Summary != "the job timed out after 5m1s" {
			t.Errorf("after %v: %s", took, job.Summary)
		}
		s.serves(first, "bob")
	})
}

type endlessDiffer struct{}

func (endlessDiffer) Diff(ctx context.Context, _, _ *snapshot.Snapshot) (json.RawMessage, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func TestAJobGoesWithoutADiffThatTakesOverAMinute(t *testing.T) {
	w := newWorld(t, store.Options{DataDir: t.TempDir()})
	w.remote.Push("Allow Bob", allowing("bob"))
	synctest.Test(t, func(t *testing.T) {
		w.t = t
		s := w.start(Options{Differ: endlessDiffer{}})
		time.Sleep(time.Minute - time.Millisecond)
		for _, awaited := range []bool{true, false} {
			synctest.Wait()
			if job := s.storedJobs()[0]; job.Annotating != awaited || job.Result != store.JobActivated {
				t.Fatalf("got %+v", job)
			}
			time.Sleep(time.Millisecond)
		}
	})
}

func TestAJobPastTheBacklogOfDiffsIsLoggedAndNotWaitedFor(t *testing.T) {
	var logged strings.Builder
	r, err := New(t.Context(), Options{Store: storetest.SQLite(t), Log: slog.New(slog.NewTextHandler(&logged, nil))})
	must(t, err)
	for id := range int64(257) {
		r.queueAnnotation(Job{ID: id + 1, Annotating: true})
	}
	if text := logged.String(); strings.Count(text, "goes without") != 1 || !strings.Contains(text, "job=257") {
		t.Errorf("the log has %q", text)
	}
}
