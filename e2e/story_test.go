package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"configsync/internal/diag"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/reconcile"
	"configsync/internal/servertest"
	"configsync/internal/store"
)

func TestSmokePushedCommitGuardsTheAPIAndABadOneNeverDoes(t *testing.T) {
	const policy, bobCreates = "policies/policy.yaml", "'managesf.project:create': 'rule:admin_api or user:Bob'\n"
	server := servertest.Start(t)
	repo := filepath.Join(server.DataDir, "config.git")
	admin, clone := server.Admin(), gittest.CloneOf(t, repo)
	admin.Sync()
	for _, printed := range []string{server.URL, filepath.Join(server.DataDir, "admin.token"), "git clone " + repo} {
		if !strings.Contains(server.Log(), printed) {
			t.Errorf("the start did not print %q", printed)
		}
	}
	bob, projects := admin.AddUser("Bob"), 0
	bobCreatesBy := func(revision string) {
		t.Helper()
		projects++
		if got := bob.Do("PUT", "/manage/project/p"+strconv.Itoa(projects), "").Expect(http.StatusCreated).Revision(); got != revision {
			t.Fatalf("decided by %s, want %s", got, revision)
		}
	}

	bob.Do("PUT", "/manage/project/x", "").Expect(http.StatusForbidden)
	good := clone.Push("Let Bob create projects", gittest.Files{
		policy:                    bobCreates,
		"policies/bob.tests.yaml": "version: 1\ncases:\n  - {id: bob, actor: Bob, action: 'managesf.project:create', expect: allow}\n",
	})
	admin.Sync()
	bobCreatesBy(good)

	for rule, file := range map[string]string{
		"'rule:admin_api or or user:Bob'": policy,
		"'rule:admn_api'":                 policy,
		"!":                               policy,
		"'!'":                             "policies/bob.tests.yaml",
	} {
		clone.Push("Break it", gittest.Files{policy: "'managesf.project:create': " + rule + "\n"})
		job := admin.Sync()
		if job.Result != store.JobRejected || job.Diagnostics[0].Severity != diag.Error || job.Diagnostics[0].File != file || job.Diagnostics[0].Line == 0 {
			t.Fatalf("%s: %s\n%s", rule, job.Result, job.Diagnostics)
		}
		bobCreatesBy(good)
	}

	fixed := clone.Push("Mend it", gittest.Files{policy: "# Mended.\n" + bobCreates})
	admin.Sync()
	bobCreatesBy(fixed)

	server.Kill()
	if err := os.Rename(repo, repo+".moved"); err != nil {
		t.Fatal(err)
	}
	server.Start()
	bobCreatesBy(fixed)
	admin.Sync()
	if status := servertest.Decode[reconcile.Status](admin.Do("GET", "/api/v1/status", "")); status.State != reconcile.Degraded || status.Live.Revision != fixed {
		t.Errorf("state %s, live %s", status.State, status.Live.Revision)
	}
}
