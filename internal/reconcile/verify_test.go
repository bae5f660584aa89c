package reconcile

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"configsync/internal/gitsync/signature"
	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

type reviewerFunc func(ctx context.Context, commit, lastAccepted string) (bool, string, error)

func (f reviewerFunc) Reviewed(ctx context.Context, commit, lastAccepted string) (Review, error) {
	passed, reason, err := f(ctx, commit, lastAccepted)
	return Review{Passed: passed, Reason: reason}, err
}

func always(reviewed bool) Reviewer {
	return reviewerFunc(func(context.Context, string, string) (bool, string, error) { return reviewed, "because", nil })
}

func TestRewrittenHistoryIsFollowedAndSaid(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		first := w.remote.Push("Allow Ann", allowing("ann"))
		w.remote.Push("Allow Bob", allowing("bob"))
		s := w.start(Options{})
		w.remote.Git("reset", "--hard", first)
		other := w.remote.Commit("Allow Carol", allowing("carol"))
		for i, to := range []struct{ commit, user string }{{other, "carol"}, {first, "ann"}} {
			w.remote.ForcePush(to.commit, "main")
			job := s.sync(store.JobActivated)
			if !job.HistoryRewritten || !strings.Contains(job.Diagnostics[0].Message, "history was rewritten") {
				t.Fatalf("got %+v", job)
			}
			s.serves(to.commit, to.user)
			if number := s.is(Ready).Live.Activation; number != int64(i+2) {
				t.Fatalf("activation %d", number)
			}
		}
	})
}

func TestRewindIsRefusedWhereReviewIsRequired(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		old := w.remote.Push("Allow Mallory", allowing("mallory"))
		options := Options{RequireReview: true, Reviewer: always(true)}
		s := w.start(options)
		revoked := w.remote.Push("Revoke", allowing("bob"))
		s.sync(store.JobActivated)
		w.remote.ForcePush(old, "main")
		if job := s.sync(store.JobRejected); !job.HistoryRewritten || steps(job) != "ofssss" {
			t.Fatalf("got %+v", job)
		}
		// A fresh clone has never seen the accepted commit.
		s.stop()
		s = w.start(options)
		s.sync(store.JobRejected)
		s.serves(revoked, "bob")

		_, err := RecoverAccept(t.Context(), storetest.Open(t, w.database), old[:8], operator)
		must(t, err)
		s.comesToServe(old, "mallory")
	})
}

func TestRequiredReviewIsBindingAndAskedAgain(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		first := w.remote.Push("Allow Ann", allowing("ann"))
		var answer atomic.Value
		answer.Store("no")
		s := w.start(Options{RequireReview: true, Reviewer: reviewerFunc(func(_ context.Context, _, lastAccepted string) (bool, string, error) {
			if lastAccepted != first {
				t.Errorf("asked against %q", lastAccepted)
			}
			if answer.Load() == "error" {
				return true, "", errors.New("the forge is down")
			}
			return answer.Load() == "yes", "pushed directly", nil
		})})
		s.serves(first, "ann")

		w.remote.Push("Allow Mallory", allowing("mallory"))
		if job := s.sync(store.JobRejected); !strings.Contains(job.Diagnostics[0].Message, "pushed directly") || job.Review.Reviewed {
			t.Fatalf("got %+v", job)
		}
		tip := w.remote.Push("Allow Bob", allowing("bob"))
		s.sync(store.JobRejected)
		answer.Store("error")
		s.sync(store.JobFailed)
		s.serves(first, "ann")
		answer.Store("yes")
		if job := s.poll(); job.Result != store.JobActivated || !job.Review.Reviewed {
			t.Fatalf("got %+v", job)
		}
		s.serves(tip, "bob")
	})
}

func TestRecoverAcceptLetsOneValidCommitThroughOnce(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		first := w.remote.Push("Allow Ann", allowing("ann"))
		s := w.start(Options{RequireReview: true, Reviewer: always(false)})
		accept := func(commit string) error {
			_, err := RecoverAccept(t.Context(), s.db, commit, operator)
			return err
		}
		must(t, accept(w.remote.Push("Break it", broken())))
		if job := s.sync(store.JobRejected); steps(job) != "oofsss" {
			t.Fatalf("got %+v", job)
		}
		waived := w.remote.Push("Allow Bob", allowing("bob"))
		if err := accept(waived[:8]); !refusal.Is(err, refusal.Invalid) {
			t.Fatalf("part of an id that was never fetched: %v", err)
		}
		if job := s.sync(store.JobRejected); steps(job) != "ofssss" {
			t.Fatalf("the waiver covered a descendant: %+v", job)
		}
		s.serves(first, "ann")
		must(t, accept(waived))
		s.comesToServe(waived, "bob")

		later := w.remote.Push("Allow Carol", allowing("carol"))
		s.stop()
		w.start(Options{}).stop()
		w.remote.ForcePush(waived, "main")
		s = w.start(Options{RequireReview: true, Reviewer: always(false)})
		s.sync(store.JobRejected)
		s.serves(later, "carol")
	})
}

func TestSignatureIsRequiredAndAKeyMayComeLater(t *testing.T) {
	keygen := testenv.Program(t, "ssh-keygen", "openssh-client")
	each(t, func(t *testing.T, w *world) {
		dir := t.TempDir()
		trusted := filepath.Join(dir, "trusted")
		for _, name := range []string{"other", "forge"} {
			must(t, exec.Command(keygen, "-q", "-t", "ed25519", "-N", "", "-f", filepath.Join(dir, name)).Run())
		}
		must(t, os.Rename(filepath.Join(dir, "other.pub"), trusted))
		verifier, err := signature.NewVerifier(trusted)
		must(t, err)

		unsigned := w.remote.Push("Allow Mallory", allowing("mallory"))
		s := w.start(Options{Verifier: verifier})
		_, err = RecoverAccept(t.Context(), s.db, unsigned, operator)
		must(t, err)
		s.sync(store.JobRejected)
		s.is(Waiting)

		w.remote.Git("config", "gpg.format", "ssh")
		w.remote.Git("config", "user.signingkey", filepath.Join(dir, "forge"))
		push := func(user string) string {
			w.remote.Commit("Allow "+user, allowing(user))
			w.remote.Git("commit", "--amend", "--no-edit", "-S")
			w.remote.ForcePush("HEAD", "main")
			return w.remote.Tip("main")
		}
		old := push("ann")
		s.sync(store.JobRejected)
		must(t, os.Rename(filepath.Join(dir, "forge.pub"), trusted))
		s.poll()
		s.serves(old, "ann")

		latest := push("bob")
		s.sync(store.JobActivated)
		w.remote.ForcePush(old, "main")
		s.sync(store.JobRejected)
		must(t, os.Remove(trusted))
		push("carol")
		s.sync(store.JobFailed)
		s.serves(latest, "bob")
	})
}
