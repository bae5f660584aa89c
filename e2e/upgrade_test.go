package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/testenv"
	"configsync/internal/testenv/assert"
)

func TestADataDirectoryOfEachReleaseOpensWhole(t *testing.T) {
	eachRelease(t, func(t *testing.T, release string) {
		folder, server := filepath.Join(release, sqlite), servertest.New(t)
		server.DataDir = unpack(t, filepath.Join(folder, dataDirFile))
		expectWhole(t, folder, server)
	})
}

func TestAPostgreSQLDatabaseOfEachReleaseOpensWhole(t *testing.T) {
	eachRelease(t, func(t *testing.T, release string) {
		folder, server := filepath.Join(release, postgres), servertest.New(t)
		server.DataDir = unpack(t, filepath.Join(folder, dataDirFile))
		server.Env = []string{"CONFIGSYNC_DATABASE=" + loadDump(t, filepath.Join(folder, dumpFile))}
		expectWhole(t, folder, server)
	})
}

func TestABackupOfEachReleaseOpensWholeInEitherDatabase(t *testing.T) {
	eachRelease(t, func(t *testing.T, release string) {
		for _, from := range []string{sqlite, postgres} {
			for _, to := range []string{sqlite, postgres} {
				t.Run(from+" to "+to, func(t *testing.T) {
					folder, server := filepath.Join(release, from), servertest.New(t)
					if to == postgres {
						server.Env = []string{"CONFIGSYNC_DATABASE=" + newDatabase(t)}
					}
					expectResult(t, server.Run("restore", filepath.Join(folder, backupFile)), 0, "")
					expectWhole(t, folder, server)
				})
			}
		}
	})
}

// eachRelease goes through what scripts/record-release has had each release write. Never remake that of one that is out.
func eachRelease(t *testing.T, test func(t *testing.T, release string)) {
	testenv.Long(t)
	t.Parallel()
	releases, err := os.ReadDir("testdata/releases")
	assert.NoError(t, err)
	for _, release := range releases {
		t.Run(release.Name(), func(t *testing.T) { test(t, filepath.Join("testdata/releases", release.Name())) })
	}
}

// expectWhole starts a server that has been given an installation's data, and carries on where its story ended.
func expectWhole(t *testing.T, folder string, server *servertest.Server) {
	r := readRecording(t, folder)
	admin := r.client(server, "admin")
	reconnect := cutOffFromGit(t, folder, server)
	// The start repeats the revoked token, and forgets --require-review. Neither may undo anything.
	server.Env = append(server.Env, "CONFIGSYNC_ADMIN_TOKEN="+r.RevokedAdminToken)
	server.Start()
	r.expectSameAnswers(t, server, false)
	expectNoRowLost(t, filepath.Join(folder, backupFile), backUp(t, admin))

	server.Stop()
	clone := gittest.CloneOf(t, reconnect())
	server.Start()
	if job := expectSync(t, admin, r.Rejected, store.JobRejected); !strings.Contains(fmt.Sprint(job), "review is required") {
		t.Errorf("the direct push is rejected for another reason: %+v", job)
	}
	r.expectSameAnswers(t, server, true)

	head := mergeOpenChange(t, r, server, clone)
	expectDecision(t, r, server, "bob", "write", r.Pinned, false)
	admin.Do("DELETE", "/api/v1/pin", "").Expect(http.StatusOK)
	expectDecision(t, r, server, "bob", "write", head, true)
	approve(r.client(server, "cy"), autoChange)
	testenv.Eventually(t, "the automatic merge is made", func() bool {
		return servertest.Decode[struct{ State string }](admin.Do("GET", autoChange, "")).State == "merged"
	})

	server.Stop()
	server.Args = append(server.Args, "--require-review=false")
	server.Start()
	clone.Pull("main")
	pushed := clone.Push("Let the newcomer write", serviceRules("group:nova-dev"))
	expectSync(t, admin, pushed, store.JobActivated)
	admin.AddUser("newcomer")
	r.client(server, "ana's password").Do("PUT", "/manage/project/nova/roles/newcomer", `{"role":"writer"}`).Expect(http.StatusOK)
	expectDecision(t, r, server, "newcomer", "write", pushed, true)

	// The empty remote shows that the rules come from the new backup.
	restored := servertest.New(t, "--repo", gittest.New(t).URL)
	expectResult(t, restored.Run("restore", backUp(t, admin)), 0, "")
	restored.Start()
	expectDecision(t, r, restored, "newcomer", "write", pushed, true)
}

// cutOffFromGit makes the installation's repo and forge unreachable. The result brings the repo back, and gives its URL.
func cutOffFromGit(t *testing.T, folder string, server *servertest.Server) (reconnect func() string) {
	if filepath.Base(folder) == sqlite {
		starter := filepath.Join(server.DataDir, "config.git")
		assert.NoError(t, os.Rename(starter, starter+".away"))
		return func() string {
			assert.NoError(t, os.Rename(starter+".away", starter))
			return starter
		}
	}
	remote := unpack(t, filepath.Join(folder, remoteFile))
	down := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) }))
	t.Cleanup(down.Close)
	standIn := forgetest.New(t, forge.GitLab).Settings()
	unreachable := standIn
	unreachable.URL = down.URL
	server.Args = append(forgeFlags(unreachable), "--repo", down.URL+"/config.git")
	return func() string {
		server.Args = append(forgeFlags(standIn), "--repo", remote)
		return remote
	}
}

// mergeOpenChange reverts the direct push, adds the approval that is missing, and gives the merged commit.
func mergeOpenChange(t *testing.T, r recording, server *servertest.Server, clone *gittest.Clone) string {
	clone.Git("revert", "--no-edit", r.Rejected)
	clone.Git("push", "--quiet", "origin", "HEAD")
	r.client(server, "admin").Sync()

	maintainer := r.client(server, "cy")
	maintainer.Do("POST", openChange+"/merge", "{}").Expect(http.StatusForbidden)
	approve(r.client(server, "bob"), openChange)
	merged := maintainer.Do("POST", openChange+"/merge", "{}").Expect(http.StatusOK)
	return servertest.Decode[struct{ Revision string }](merged).Revision
}

func approve(reviewer servertest.Client, change string) {
	head := servertest.Decode[struct{ Head string }](reviewer.Do("GET", change, "").Expect(http.StatusOK)).Head
	reviewer.Do("POST", change+"/reviews", `{"status":"approved","head":"`+head+`"}`).Expect(http.StatusCreated)
}

func expectDecision(t *testing.T, r recording, server *servertest.Server, user, action, revision string, allowed bool) {
	t.Helper()
	got := r.ask(t, server, question{Caller: "service", Request: decisionRequest(user, action), Only: []string{"decision"}})
	if got.Revision != revision || string(got.Body) != fmt.Sprintf(`{"decision":%t}`, allowed) {
		t.Errorf("may %s %s? %s by %s, want %t by %s", user, action, got.Body, got.Revision, allowed, revision)
	}
}

func backUp(t *testing.T, admin servertest.Client) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), backupFile)
	assert.NoError(t, os.WriteFile(path, []byte(admin.Do("GET", "/manage/backup", "").Expect(http.StatusOK).Body), 0o600))
	return path
}
