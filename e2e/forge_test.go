package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/review"
	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

func TestForgeRequestIsJudgedShownAndProvedByTheServer(t *testing.T) {
	remote, standIn := gittest.New(t), forgetest.New(t, forge.GitLab)
	first := remote.Push("Start", gittest.Files{"OWNERS": "olga@example.org\n", "policies/policy.yaml": "{}\n"})
	settingsFile := filepath.Join(t.TempDir(), "settings.yaml")
	if err := os.WriteFile(settingsFile, []byte("forge: gitlab\nforge-users:\n  Olga-GL: olga@example.org\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	at := standIn.Settings()
	server := servertest.New(t, "--repo", remote.Serve(), "--require-review", "--config", settingsFile, "--public-url", "https://configsync.example.com",
		"--forge-url", at.URL, "--forge-repository", at.Repository, "--forge-token-file", at.TokenFile)
	server.Env = []string{"CONFIGSYNC_WEBHOOK_SECRET=hook-secret"}
	server.Start()
	admin := server.Admin()
	admin.Sync()
	admin.AddUser("Quentin")
	webhook := func() {
		server.As("").Do("POST", "/api/v1/hooks/git?token=hook-secret", "{}").Expect(http.StatusAccepted)
	}

	remote.Branch("topic", "main")
	head := remote.Commit("Let everyone in", gittest.Files{"policies/policy.yaml": "managesf.project:create: '@'\n"})
	remote.ForcePush(head, standIn.Ref(1))
	number := standIn.Open(forgetest.Request{Title: "Let everyone in", Author: "admin", Head: head, Fork: true})
	awaitStatus := func(state string) {
		t.Helper()
		testenv.Eventually(t, "the status is "+state, func() bool {
			statuses := standIn.Statuses(head)
			return len(statuses) > 0 && statuses[len(statuses)-1].State == state && len(standIn.Comments(number)) == 1
		})
	}
	webhook()
	awaitStatus("failed")
	if comment := standIn.Comments(number)[0].Body; !strings.Contains(comment, "managesf.project:create") || strings.Contains(strings.ToLower(comment), "quentin") {
		t.Error(comment)
	}
	if link := standIn.Statuses(head)[0].URL; link != "https://configsync.example.com/ui/changes/1" {
		t.Error(link)
	}

	// From here on no webhook comes.
	server.Stop()
	server.Args = append(server.Args, "--schedule", "@every 1s")
	server.Start()
	standIn.Approve(number, "olga-gl")
	awaitStatus("success")
	link := fmt.Sprintf("%s/%s/-/merge_requests/%d", at.URL, at.Repository, number)
	if listed := admin.Do("GET", "/api/v1/changes", "").Expect(http.StatusOK).Body; !strings.Contains(listed, link) {
		t.Error(listed)
	}
	detail := func() review.Detail {
		return servertest.Decode[review.Detail](admin.Do("GET", "/api/v1/changes/1", "").Expect(http.StatusOK))
	}
	if got := detail(); got.Author != "admin (forge)" || got.Head != head || len(got.Reviews) != 1 {
		t.Errorf("%+v", got)
	}
	status := servertest.Decode[review.Status](admin.Do("GET", "/api/v1/changes/1/status", "").Expect(http.StatusOK))
	if !status.Mergeable || status.AccessDiff == nil || !strings.Contains(status.Diff, "+managesf.project:create") {
		t.Errorf("%+v", status)
	}
	for _, write := range [][3]string{
		{"PATCH", "", `{"closed":true}`},
		{"POST", "/comments", `{"body":"Hello."}`},
		{"POST", "/reviews", `{"status":"approved","head":"` + head + `"}`},
		{"POST", "/checks", `{"name":"lint","status":"passed","head":"` + head + `"}`},
		{"POST", "/merge", `{}`},
		{"POST", "/merge", `{"auto":true}`},
	} {
		if answer := admin.Do(write[0], "/api/v1/changes/1"+write[1], write[2]).Expect(http.StatusConflict); !strings.Contains(answer.Body, link) {
			t.Errorf("%v: %s", write, answer.Body)
		}
	}

	// The push comes before the forge says what it was.
	remote.ForcePush(head, "main")
	if job := admin.Sync(); job.Result != store.JobRejected || job.Previous != first {
		t.Fatalf("%s: %s", job.Result, job.Summary)
	}
	standIn.Merge(number, head)
	testenv.Eventually(t, "the merge is live and the change is merged", func() bool {
		return admin.Do("GET", "/api/v1/changes", "").Revision() == head && detail().MergedAs == head
	})
	if token, err := os.ReadFile(at.TokenFile); err != nil || strings.Contains(server.Log(), strings.TrimSpace(string(token))) {
		t.Errorf("the forge's token is in the log, or unreadable: %v", err)
	}
}

func TestForgeSettingsThatCannotWorkStopTheStart(t *testing.T) {
	for want, args := range map[string][]string{
		"need --forge":                  {"--forge-repository", "acme/config"},
		"--forge needs --repo":          {"--forge", "gitea"},
		"--forge-url must be":           {"--forge", "gitea", "--repo", t.TempDir()},
		"--forge-token-file is not set": {"--forge", "gitea", "--repo", t.TempDir(), "--forge-url", "http://127.0.0.1", "--forge-repository", "acme/config"},
	} {
		serve := append([]string{"serve", "--data-dir", t.TempDir(), "--listen", "127.0.0.1:0"}, args...)
		if result := servertest.Finish(t, servertest.Command(t, serve...)); result.Status != 2 || !strings.Contains(result.Stderr, want) {
			t.Errorf("%v: %+v", args, result)
		}
	}
}
