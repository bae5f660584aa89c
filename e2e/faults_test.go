package e2e

import (
	"encoding/base64"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"configsync/internal/reconcile"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

func TestFaultsNeverShowTheTokenInTheRepoURL(t *testing.T) {
	const token = "t0ken-in-the-url"
	repo := newRota(t, 2)
	repo.address = strings.Replace(repo.address, "://", "://robot:"+token+"@", 1)
	server, admin := repo.start("--log-level", "debug")
	repo.moveTo(1)
	var said strings.Builder
	for _, status := range []int{http.StatusUnauthorized, http.StatusInternalServerError, http.StatusOK, 0} {
		// A remote may quote the credential back, or hang up.
		repo.answerWith(func(w http.ResponseWriter, r *http.Request) {
			if status == 0 {
				panic(http.ErrAbortHandler)
			}
			_, password, _ := r.BasicAuth()
			http.Error(w, "no access for "+password+" in "+r.Header.Get("Authorization"), status)
		})
		requireRepoJob(t, admin.Sync(), store.JobFailed, "")
		said.WriteString(admin.Do("POST", "/api/v1/changes", `{"branch":"topic","title":"A change"}`).Body)
	}
	for _, path := range []string{
		"/", "/ui/jobs", "/ui/jobs/2", "/ui/revisions", "/ui/changes", "/ui/audit",
		"/api/v1/status", "/api/v1/jobs", "/api/v1/revisions", "/api/v1/audit", "/metrics", "/manage/about", "/manage/config", "/manage/jobs/config-update",
	} {
		said.WriteString(admin.Do("GET", path, "").Expect(http.StatusOK).Body)
	}
	said.WriteString(server.Run("status").Stdout)
	server.Stop()
	said.WriteString(server.Log())
	err := filepath.WalkDir(server.DataDir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		said.Write(content)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, form := range []string{token, base64.StdEncoding.EncodeToString([]byte("robot:" + token))} {
		if before, _, found := strings.Cut(said.String(), form); found {
			t.Errorf("the token is shown, after %q", before[max(0, len(before)-300):])
		}
	}
}

func TestFaultsOfASilentRemoteHoldUpNeitherStartNorShutdown(t *testing.T) {
	t.Parallel()
	repo := newRota(t, 1)
	server, admin := repo.start("--git-timeout", "1h")
	server.Stop()
	reached := make(chan struct{})
	reach := sync.OnceFunc(func() { close(reached) })
	repo.answerWith(func(_ http.ResponseWriter, r *http.Request) {
		reach()
		<-r.Context().Done()
	})
	server.Start()
	repo.await("the fetch begins", reached)
	repo.serves(admin, 0)
	if status := repo.status(admin); status.State != reconcile.Degraded || status.Running == nil || status.LastFetchAgeSeconds == 0 {
		t.Errorf("got %+v", status)
	}

	answered := make(chan int, 1)
	go func() {
		answer, _ := admin.Try("POST", "/api/v1/sync", "")
		answered <- answer.Status
	}()
	testenv.Eventually(t, "the sync waits", func() bool {
		return strings.Contains(admin.Do("GET", "/api/v1/audit", "").Body, "configsync.sync:run")
	})
	if exit, sync := server.Stop(), <-answered; exit != 0 || sync != http.StatusServiceUnavailable || strings.Contains(server.Log(), "cutting off") {
		t.Errorf("the server ended with %d, and answered the waiting sync with %d", exit, sync)
	}
}

func TestFaultsOfAMissingBranchDenyAllUntilItsFirstCommit(t *testing.T) {
	t.Parallel()
	repo := newRota(t, 1)
	server := repo.follower("--branch", "live", "--schedule", "@every 1s")
	server.Start()
	admin := server.Admin()
	requireRepoJob(t, admin.Sync(), store.JobFailed, "live")
	if status := repo.status(admin); status.State != reconcile.Waiting {
		t.Errorf("got %+v", status)
	}
	repo.comesToRefuse(admin)
	admin.Do("PUT", "/manage/project/early", "").Expect(http.StatusServiceUnavailable)
	server.As("").Do("GET", "/readyz", "").Expect(http.StatusServiceUnavailable)
	repo.Bare("update-ref", "refs/heads/live", repo.commits[0])
	repo.comesToServe(admin, 0)
}
