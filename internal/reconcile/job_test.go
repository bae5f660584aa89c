package reconcile

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

func TestEmptyRepoWaitsAndItsFirstCommitGoesLiveOnSchedule(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		s := w.start(Options{Schedule: "@every 1s"})
		if view := s.View(); !refusal.Is(view.Unavailable, refusal.Unavailable) || view.Snapshot.Revision() != "" {
			t.Fatalf("got %+v", view)
		}
		if status := s.is(Waiting); status.Serving || status.LastJob.Result != store.JobFailed {
			t.Fatalf("got %+v", status)
		}
		first := w.remote.Push("Allow Bob", allowing("bob"))
		s.comesToServe(first, "bob")
		s.is(Ready)
		testenv.Eventually(t, "the observer hears of it", func() bool {
			s.mu.Lock()
			defer s.mu.Unlock()
			return s.lastLive == first
		})
	})
}

func TestTipIsReachedHoweverManyCommitsLand(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		s := w.start(Options{})
		for _, count := range []int{1, 2, 50} {
			for i := 1; i < count; i++ {
				w.remote.Git("commit", "--allow-empty", "-m", "In between")
			}
			user := fmt.Sprint("user", count)
			tip := w.remote.Push("The tip", allowing(user))
			if job := s.sync(store.JobActivated); job.Revision != tip || steps(job) != "oooooo" || job.HistoryRewritten {
				t.Fatalf("got %+v", job)
			}
			s.serves(tip, user)
		}
		if job := s.sync(store.JobUnchanged); steps(job) != "osssss" {
			t.Fatalf("got %+v", job)
		}
	})
}

func TestSmokeBadCommitKeepsLastGoodRules(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		good := w.remote.Push("Allow Bob", allowing("bob"))
		s := w.start(Options{})
		for _, bad := range []struct{ file, text, steps string }{
			{policyFile, "a: '@'\nb: [unclosed\n", "oofsss"},
			{policyFile, broken()[policyFile], "oofsss"},
			{policyFile, "a: '@'\nb: !\n", "oofsss"},
			{"OWNERS_ALIASES", "aliases: [\n", "oofsss"},
			{"policies/policy.tests.yaml", "version: 1\ncases:\n- {id: a, actor: bob, action: '" + action + "', expect: deny}\n", "ooofss"},
		} {
			w.remote.Git("reset", "--hard", good)
			commit := w.remote.Commit("Break it", gittest.Files{bad.file: bad.text, "OWNERS": "bob\n"})
			w.remote.ForcePush(commit, "main")
			job := s.sync(store.JobRejected)
			if at := job.Diagnostics[0]; at.File != bad.file || at.Line == 0 || steps(job) != bad.steps {
				t.Errorf("%q: got %+v", bad.text, job)
			}
			s.serves(good, "bob")
			if status := s.is(Degraded); status.Fetched.Revision != commit || status.Live.Revision != good || status.Rejected.ID != job.ID {
				t.Errorf("got %+v", status)
			}
		}
		w.remote.Git("rm", "-q", "policies/policy.tests.yaml")
		fixed := w.remote.Push("Fix it", allowing("carol"))
		s.sync(store.JobActivated)
		s.serves(fixed, "carol")
		if status := s.is(Ready); status.Rejected != nil {
			t.Errorf("still rejected: %+v", status.Rejected)
		}
	})
}

func TestRejectionOutlastsPollsOutagesAndRestartsWithoutRebuilding(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.overHTTP()
		good := w.remote.Push("Allow Bob", allowing("bob"))
		s := w.start(Options{Release: "1"})
		bad := w.remote.Push("Fail a test", gittest.Files{
			"policies/policy.tests.yaml": "version: 1\ncases:\n- {id: a, action: '" + action + "', expect: allow}\n",
		})
		first := s.sync(store.JobRejected)
		stillRejected := func(job Job) {
			t.Helper()
			// The tests failed the first time; a job that never gets to them has not built again.
			if job.Result != store.JobRejected || job.Steps[stepTest].Status != store.StepSkipped || job.Diagnostics[0] != first.Diagnostics[0] {
				t.Fatalf("got %+v", job)
			}
			if status := s.is(Degraded); status.Rejected.Revision != bad || status.LastJob.Result != store.JobRejected {
				t.Fatalf("got %+v", status)
			}
			s.serves(good, "bob")
		}
		stillRejected(s.poll())
		stillRejected(s.sync(store.JobRejected))

		w.takeGitDown()
		s.sync(store.JobFailed)
		if status := s.is(Degraded); status.Rejected == nil {
			t.Fatal("a failed fetch hid the rejection")
		}
		w.mendGit()
		s.stop()
		s = w.start(Options{Release: "1"})
		stillRejected(s.observed()[0])

		s.stop()
		s = w.start(Options{Release: "2"})
		if job := s.observed()[0]; steps(job) != "ooofss" {
			t.Fatalf("a new release did not look again: %+v", job)
		}
		stillRejected(s.poll())

		w.remote.ForcePush(good, "main")
		s.poll()
		s.is(Ready)
	})
}

func TestCommitThatTouchesNoRuleAdvancesWithoutCompiling(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.remote.Commit("Name owners", gittest.Files{"OWNERS": "file:/teams/core\n", "teams/core": "bob@example.org\n"})
		w.remote.Push("Allow Bob", allowing("bob"))
		s := w.start(Options{KeepRevisions: 1})
		docs := w.remote.Push("Write docs", gittest.Files{"docs/readme.md": "Hello"})
		if job := s.sync(store.JobActivated); steps(job) != "oossoo" {
			t.Fatalf("got %+v", job)
		}
		s.serves(docs, "bob")
		s.stop()
		s = w.start(Options{})
		s.serves(docs, "bob")

		w.remote.Push("Write more", gittest.Files{"docs/readme.md": "Hello again"})
		s.sync(store.JobActivated)
		w.remote.Push("Change an import", gittest.Files{"teams/core": "carol@example.org\n"})
		s.sync(store.JobActivated)
		if owners := s.View().Snapshot.Owners().For("x"); len(owners) != 1 || owners[0] != "carol@example.org" {
			t.Fatalf("got %v", owners)
		}
		// The commit changes only docs, but its parent is bad.
		w.remote.Commit("Break it", broken())
		w.remote.Push("Write docs", gittest.Files{"docs/readme.md": "Goodbye"})
		s.sync(store.JobRejected)
	})
}

func TestAnotherFolderOfTheSameCommitIsBuilt(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		commit := w.remote.Push("Two folders", gittest.Files{
			"a/" + policyFile: allowing("ann")[policyFile], "b/" + policyFile: allowing("bob")[policyFile],
		})
		for _, each := range []struct{ folder, user string }{{"missing", ""}, {"a", "ann"}, {"b", "bob"}} {
			s := w.start(Options{Mirror: w.mirror(t.TempDir(), each.folder)})
			if each.user == "" {
				s.sync(store.JobRejected)
			} else {
				s.serves(commit, each.user)
			}
			s.stop()
		}
	})
}

func TestDamagedCloneIsReplacedAndTheRulesNeverBlink(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.overHTTP()
		live := w.remote.Push("Allow Bob", allowing("bob"))
		dir := filepath.Join(t.TempDir(), "clone")
		s := w.start(Options{Mirror: w.mirror(dir, "")})
		garble := func(path string, entry os.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			must(t, os.Chmod(path, 0o600))
			return os.WriteFile(path, []byte("garbage"), 0o600)
		}
		for i, damage := range []func() error{func() error { return filepath.WalkDir(dir, garble) }, func() error { return os.RemoveAll(dir) }} {
			must(t, damage())
			s.serves(live, "bob")
			next := w.remote.Push("Go on", gittest.Files{"policies/policy.d/more.yaml": fmt.Sprintf("rule%d: '@'\n", i)})
			// The damage may first be met by a job, which must not blame the commit.
			if job := s.poll(); job.Result == store.JobFailed {
				s.serves(live, "bob")
				s.sync(store.JobActivated)
			}
			live = next
			s.serves(live, "bob")
		}
	})
}

func TestOddCommitTextIsStored(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		first := w.remote.Push("Allow Bob", allowing("bob"))
		s := w.start(Options{})
		who := "Ren\xe9 <r@example.org> 999999999999999 +0000\n"
		commit := w.remote.Feed("tree "+w.remote.Git("rev-parse", "HEAD^{tree}")+"\nparent "+first+"\nauthor "+who+"committer "+who+
			"\n"+strings.Repeat("\xff é", 5000), "hash-object", "-t", "commit", "-w", "--literally", "--stdin")
		w.remote.ForcePush(commit, "main")
		if job := s.sync(store.JobActivated); len(job.Commit.Subject) > 2*maxTextLength {
			t.Errorf("the subject has %d bytes", len(job.Commit.Subject))
		}
		_, err := json.Marshal(s.is(Ready))
		must(t, err)
	})
}

func TestStatusAndJobKeepTheirPublicNames(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.remote.Author = "Ann"
		commit := w.remote.Push("Allow Bob", allowing("bob"))
		text, err := json.Marshal(w.start(Options{ReplicaName: "one"}).is(Ready))
		must(t, err)
		for _, want := range []string{
			`{"state":"ready",`, `"pinned":false`, `"last_fetch":"`, `"diagnostics":[]`,
			`"live":{"revision":"` + commit + `","author":"Ann",`, `"subject":"Allow Bob","time":"`,
			`"fetched":{"revision":"` + commit + `"`,
			`"last_job":{"id":1,"revision":"` + commit + `","result":"activated","steps":[{"name":"fetch","status":"ok"`,
			`"replicas":[{"name":"one","revision":"` + commit + `","activation":1,"leader":true`,
		} {
			if !strings.Contains(string(text), want) {
				t.Errorf("%s lacks %s", text, want)
			}
		}
	})
}

func TestCloneThatFailsMidJobIsRetriedNotRejected(t *testing.T) {
	t.Parallel()
	w := newWorld(t, store.Options{DataDir: t.TempDir()})
	w.overHTTP()
	w.remote.Push("Allow Ann", allowing("ann"))
	dir := t.TempDir()
	// The reviewer runs between the fetch and the compile.
	damage := sync.OnceFunc(func() {
		_ = filepath.WalkDir(dir, func(path string, _ os.DirEntry, err error) error {
			if strings.HasSuffix(path, ".pack") {
				return errors.Join(os.Chmod(path, 0o600), os.Truncate(path, 12))
			}
			return err
		})
	})
	s := w.start(Options{Mirror: w.mirror(dir, ""), RequireReview: true, Reviewer: reviewerFunc(func(context.Context, string, string) (bool, string, error) {
		damage()
		return true, "", nil
	})})
	tip := w.remote.Push("Allow Bob", allowing("bob"))
	s.sync(store.JobFailed)
	s.sync(store.JobActivated)
	s.serves(tip, "bob")
}
