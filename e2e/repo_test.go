package e2e

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/reconcile"
	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

func writeRepoSetting(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func requireRepoJob(t *testing.T, job store.Job, result store.JobResult, says string) {
	t.Helper()
	if job.Result != result || !strings.Contains(job.Summary, says) {
		t.Fatalf("the job is %s, with %q; want %s, with %q", job.Result, job.Summary, result, says)
	}
}

func TestRepoOverHTTPSWithAPrivateCAAndARotatedToken(t *testing.T) {
	repo, dir := newRota(t, 2), t.TempDir()
	var password atomic.Value
	password.Store("first")
	forge := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, given, _ := r.BasicAuth(); user != "robot" || given != password.Load() {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		repo.Handler().ServeHTTP(w, r)
	}))
	t.Cleanup(forge.Close)
	repo.address = forge.URL + "/config.git"
	token := writeRepoSetting(t, filepath.Join(dir, "token"), "first\n")
	authority := writeRepoSetting(t, filepath.Join(dir, "ca.pem"), string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: forge.Certificate().Raw})))
	server, admin := repo.start("--git-ca-file", authority, "--git-username", "robot", "--git-token-file", token)

	password.Store("second")
	repo.moveTo(1)
	requireRepoJob(t, admin.Sync(), store.JobFailed, "")
	writeRepoSetting(t, token, "second\n")
	admin.Sync()
	repo.serves(admin, 1)

	server.Stop()
	server.Args = append(server.Args, "--git-ca-file", "")
	server.Start()
	requireRepoJob(t, admin.Sync(), store.JobFailed, "certificate")
	repo.serves(admin, 1)
}

func TestRepoOverSSHWithABranchAFolderAndTrustedKeys(t *testing.T) {
	remote, sshd, signer := gittest.New(t), gittest.StartSSH(t), gittest.SSHKey(t, "ed25519")
	signBy := func(key string) string {
		remote.Git("-c", "gpg.format=ssh", "-c", "user.signingkey="+key, "commit", "--quiet", "--amend", "--no-edit", "--gpg-sign")
		remote.ForcePush("HEAD", "live")
		return remote.Git("rev-parse", "HEAD")
	}
	remote.Push("Not the branch to follow", nil)
	remote.Commit("Let anyone see the status", gittest.Files{"config/policies/policy.yaml": "'configsync.status:get': '@'\n"})
	first, knownHosts := signBy(signer), sshd.KnownHosts(sshd.Ed25519Host)
	server := servertest.Start(t, "--repo", sshd.URL(remote.URL), "--branch", "live", "--path", "config",
		"--git-ssh-key-file", sshd.UserKey, "--git-known-hosts", knownHosts, "--trusted-keys", signer+".pub")
	admin := server.Admin()
	admin.Sync()

	remote.Commit("Let nobody see it", gittest.Files{"config/policies/policy.yaml": "'configsync.status:get': '!'\n"})
	remote.ForcePush("HEAD", "live")
	requireRepoJob(t, admin.Sync(), store.JobRejected, "sign")
	signBy(sshd.UserKey)
	requireRepoJob(t, admin.Sync(), store.JobRejected, "trust")
	if got := server.As("").Do("GET", "/api/v1/status", "").Expect(http.StatusOK).Revision(); got != first {
		t.Fatalf("%s is live, not %s", got, first)
	}
	signBy(signer)
	requireRepoJob(t, admin.Sync(), store.JobActivated, "")

	if err := os.Rename(sshd.KnownHosts(sshd.UserKey), knownHosts); err != nil {
		t.Fatal(err)
	}
	requireRepoJob(t, admin.Sync(), store.JobFailed, "is not the one in")
}

func TestRepoFlagForgottenNeverSwapsTheLiveRulesForTheStarters(t *testing.T) {
	repo, backup := newRota(t, 1), filepath.Join(t.TempDir(), "backup.tar.gz")
	server := servertest.Start(t)
	admin := server.Admin()
	starter := admin.Sync().Revision
	server.Stop()
	server.Args = []string{"--repo", repo.address, "--rate-limit", "0"}
	server.Start()
	admin.Sync()
	repo.serves(admin, 0)
	repo.run(server, "backup", backup)
	server.Stop()

	restored := servertest.New(t)
	repo.run(restored, "restore", backup)
	for _, s := range []*servertest.Server{server, restored} {
		cmd := servertest.Command(t, "serve", "--data-dir", s.DataDir, "--listen", "127.0.0.1:0")
		var said strings.Builder
		cmd.Stderr = &said
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		// A server that wrongly starts would never end.
		giveUp := time.AfterFunc(2*time.Minute, func() { _ = cmd.Process.Kill() })
		err := cmd.Wait()
		if giveUp.Stop(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(said.String(), repo.address+": give --repo again") {
			t.Fatalf("%v: %s", err, &said)
		}
	}

	for _, server.Args = range [][]string{{"--repo", filepath.Join(server.DataDir, "config.git")}, nil} {
		server.Start()
		if got := admin.Sync().Revision; got != starter {
			t.Errorf("with %q, %s is followed, not the starter", server.Args, got)
		}
		server.Stop()
	}
}

func TestRepoFlagForgottenOnAReplicaNeverLetsItsStarterLead(t *testing.T) {
	t.Parallel()
	repo, database := newRota(t, 1), storetest.PostgresURL(t)
	forgetful := servertest.Start(t, "--database", database, "--replica-name", "forgetful", "--rate-limit", "0")
	admin := forgetful.Admin()
	admin.Sync()
	proper := repo.follower("--database", database, "--replica-name", "proper")
	proper.Start()
	testenv.Eventually(t, "the repo's commit is live", func() bool { return repo.status(admin).Live.Revision == repo.commits[0] })
	proper.Stop()

	for range 2 {
		admin.Do("POST", "/api/v1/sync", "").Expect(http.StatusServiceUnavailable)
		repo.serves(admin, 0)
		testenv.Eventually(t, "status says that nobody leads", func() bool {
			status := repo.status(admin)
			return status.State == reconcile.Degraded && strings.Contains(status.Reason, "--repo")
		})
		forgetful.Stop()
		forgetful.Start()
	}
}
