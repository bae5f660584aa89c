package e2e

import (
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"configsync/internal/servertest"
	"configsync/internal/store"
)

func TestCrashAtAnyMomentOfAJobLeavesAWholeAcceptedRevisionAndNoLitter(t *testing.T) {
	const rounds = 50
	repo, temporary := newRota(t, rounds+2, 7, 14, 21, 28, 35, 42, 49), t.TempDir()
	server := repo.follower("--keep-revisions", "3")
	server.Env = append(server.Env, "TMPDIR="+temporary)
	server.Start()
	admin := server.Admin()
	repo.comesToServe(admin, 0)
	server.Stop()
	uncrashed := crashLeftovers(t, server)
	server.Start()
	admin.Sync()

	random := rand.New(rand.NewPCG(7, 50))
	// span follows the time from the pack's arrival to the swap, so that on any machine the kills fall on both sides of it.
	span, live, swapped, kept := 10*time.Millisecond, 0, 0, 0
	for tip := 1; tip <= rounds; tip++ {
		share, midFetch := 1.0, random.IntN(5) == 0
		if midFetch {
			share = random.Float64()
		}
		held, _ := repo.holdPack(share)
		repo.moveTo(tip)
		repo.deliverWebhook(server)
		repo.await("the pack is sent", held)
		time.Sleep(time.Duration(random.Float64() * float64(span)))
		server.Kill()

		// With git down, what serves can only be what the crash left.
		repo.takeDown()
		server.Start()
		served, status, err := repo.ask(admin)
		switch {
		case served != live && (served != tip || midFetch):
			t.Fatalf("round %d: commit %d is served, after %d: status %d, %v", tip, served, live, status, err)
		case served == tip:
			swapped, span = swapped+1, span*2/3
		case !midFetch && !slices.Contains(repo.bad, tip):
			kept, span = kept+1, min(span*3/2, 5*time.Second)
		}
		live = served
		revision := servertest.Decode[struct{ Revisions []store.Revision }](admin.Do("GET", "/api/v1/revisions", "").Expect(http.StatusOK)).Revisions[0]
		job := servertest.Decode[store.Job](admin.Do("GET", "/api/v1/jobs/"+strconv.FormatInt(revision.Job, 10), "").Expect(http.StatusOK))
		if revision.Revision != repo.commits[live] || job.Revision != revision.Revision || job.Result != store.JobActivated {
			t.Fatalf("round %d: commit %d is served, but the last accepted is %+v, by %+v", tip, live, revision, job)
		}
		admin.Sync() // The job that the start began has now ended.
	}
	t.Logf("after the fetch of a good commit, %d kills came before it was recorded and %d after", kept, swapped)
	if kept == 0 || swapped == 0 {
		t.Error("the kills did not fall on both sides of the swap")
	}

	repo.mend()
	repo.moveTo(rounds + 1)
	admin.Sync()
	repo.serves(admin, rounds+1)
	server.Stop()
	if left := crashLeftovers(t, server); !slices.Equal(left, uncrashed) {
		t.Errorf("the data directory holds %q, and without crashes %q", left, uncrashed)
	}
	if left, err := os.ReadDir(temporary); len(left) > 0 || err != nil {
		t.Errorf("the temporary directory holds %v, %v", left, err)
	}
}

// crashLeftovers lists the data directory, without the packs that the clone uses.
func crashLeftovers(t *testing.T, s *servertest.Server) (paths []string) {
	t.Helper()
	inUse, err := os.ReadFile(filepath.Join(s.DataDir, "mirror/mirror.json"))
	if err != nil {
		t.Fatal(err)
	}
	err = fs.WalkDir(os.DirFS(s.DataDir), ".", func(path string, _ fs.DirEntry, err error) error {
		pack, isPack := strings.CutPrefix(strings.TrimSuffix(path, filepath.Ext(path)), "mirror/packs/")
		if !isPack || !strings.Contains(string(inUse), `"`+pack+`"`) {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return paths
}
