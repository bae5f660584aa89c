package forge_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"configsync/internal/forge"
	"configsync/internal/forge/connect"
	"configsync/internal/forge/forgetest"
	"configsync/internal/refusal"
	"configsync/internal/testenv"
	"configsync/internal/testenv/assert"
)

func TestNewerCheckRunReplacesAnOlderOneOfTheSameJob(t *testing.T) {
	run := func(id, app int, conclusion string, started, completed int) string {
		return fmt.Sprintf(`{"id": %d, "name": "lint", "app": {"id": %d}, "check_suite": {"id": %[1]d}, "conclusion": %[3]q,
			"started_at": "2024-01-01T00:%02[4]d:00Z", "completed_at": "2024-01-01T00:%02[5]d:00Z"}`, id, app, conclusion, started, completed)
	}
	for name, c := range map[string]struct {
		older, newer string
		want         forge.CheckState
	}{
		"success after a failure":    {run(1, 1, "failure", 0, 1), run(2, 1, "success", 1, 2), forge.Passed},
		"success that cancelled one": {run(1, 1, "cancelled", 0, 2), run(2, 1, "success", 1, 3), forge.Passed},
		"failure after a success":    {run(1, 1, "success", 0, 1), run(2, 1, "failure", 2, 3), forge.Failed},
		"running again":              {run(1, 1, "failure", 0, 1), run(2, 1, "", 2, 0), forge.Pending},
		"older one still running":    {run(1, 1, "", 0, 0), run(2, 1, "success", 2, 3), forge.Pending},
		"skipped after a failure":    {run(1, 1, "failure", 0, 1), run(2, 1, "skipped", 2, 2), forge.Failed},
		"another app's success":      {run(1, 1, "failure", 0, 1), run(2, 2, "success", 2, 3), forge.Failed},
		"another job, alongside":     {run(1, 1, "failure", 0, 2), run(2, 1, "success", 1, 3), forge.Failed},
	} {
		client := forgetest.Serve(t, forge.GitHub, func(w http.ResponseWriter, _ *http.Request) {
			_, _ = fmt.Fprintf(w, `{"statuses": [], "check_runs": [%s, %s]}`, c.newer, c.older)
		})
		if got, err := client.Checks(t.Context(), forge.Request{Head: "h1"}); err != nil || len(got) != 1 || got[0].State != c.want {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestJobOfActionsIsReplacedOnlyByALaterRunOfItsWorkflow(t *testing.T) {
	const job = `{"id": %d, "name": "test", "app": {"id": 15368, "slug": "github-actions"}, "check_suite": {"id": %d}, "conclusion": %q,
		"started_at": "2024-01-01T00:0%[1]d:00Z", "completed_at": "2024-01-01T00:0%[1]d:30Z"}`
	const workflows = `{"workflow_runs": [
		{"check_suite_id": 1, "workflow_id": 7, "event": "pull_request"}, {"check_suite_id": 2, "workflow_id": 7, "event": "pull_request"},
		{"check_suite_id": 3, "workflow_id": 8, "event": "pull_request"}, {"check_suite_id": 4, "workflow_id": 7, "event": "push"}]}`
	// The older job is in suite 1, and the newer one succeeds. No state stands for an error.
	for name, c := range map[string]struct {
		older         string
		suite, status int
		want          forge.CheckState
	}{
		"the same workflow":            {"failure", 2, http.StatusOK, forge.Passed},
		"another workflow":             {"failure", 3, http.StatusOK, forge.Failed},
		"another workflow, cancelled":  {"cancelled", 3, http.StatusOK, forge.Failed},
		"another job of the same run":  {"failure", 1, http.StatusOK, forge.Failed},
		"another event":                {"failure", 4, http.StatusOK, forge.Failed},
		"cancelled by another event":   {"cancelled", 4, http.StatusOK, forge.Passed},
		"a run that is not listed":     {"failure", 5, http.StatusOK, forge.Failed},
		"no permission to read runs":   {"failure", 2, http.StatusForbidden, forge.Failed},
		"the runs cannot be looked up": {"failure", 2, http.StatusUnauthorized, ""},
	} {
		client := forgetest.Serve(t, forge.GitHub, func(w http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, "/actions/runs") && r.FormValue("head_sha") == "h1" {
				w.WriteHeader(c.status)
				_, _ = fmt.Fprint(w, workflows)
				return
			}
			_, _ = fmt.Fprintf(w, `{"statuses": [], "check_runs": [%s, %s]}`, fmt.Sprintf(job, 2, c.suite, "success"), fmt.Sprintf(job, 1, 1, c.older))
		})
		got, err := client.Checks(t.Context(), forge.Request{Head: "h1"})
		if (err != nil) != (c.want == "") || err == nil && (len(got) != 1 || got[0].State != c.want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestAppSignsInWithItsKeyAndKeepsItsToken(t *testing.T) {
	testenv.Long(t)
	standIn := forgetest.New(t, forge.GitHub)
	standIn.Open(forgetest.Request{Head: "h1"})
	client, err := connect.New(standIn.InstallApp(time.Hour))
	assert.NoError(t, err)
	assert.Equal(t, standIn.Traffic().Calls, 0)
	for _, text := range []string{"first", "second"} {
		assert.NoError(t, client.SetComment(t.Context(), forgetest.OnlyRequest(t, client), text))
	}
	assert.Equal(t, []int{len(standIn.Comments(1)), standIn.TokensIssued()}, []int{1, 1})

	standIn.RotateToken()
	forgetest.OnlyRequest(t, client)
	forGit, err := client.GitCredentials(standIn.Settings().URL + "/acme/config.git")(t.Context())
	assert.NoError(t, err)
	assert.Equal(t, []any{standIn.TokensIssued(), forGit.String()}, []any{2, "x-access-token:" + standIn.Token()})
}

func TestAppTokenIsRenewedBeforeItExpires(t *testing.T) {
	standIn := forgetest.New(t, forge.GitHub)
	client, err := connect.New(standIn.InstallApp(5 * time.Minute))
	assert.NoError(t, err)
	for range 2 {
		_, err := client.GitCredentials(standIn.Settings().URL)(t.Context())
		assert.NoError(t, err)
	}
	assert.Equal(t, standIn.TokensIssued(), 2)
}

func TestFailedSignInOfAnAppSaysWhyAndIsNoAnswer(t *testing.T) {
	standIn := forgetest.New(t, forge.GitHub)
	settings := standIn.InstallApp(time.Hour)
	client, err := connect.New(settings)
	assert.NoError(t, err)
	fails := func(want string) error {
		t.Helper()
		// A 404 of the call itself would mean that the request was deleted.
		_, err := client.Request(t.Context(), 1)
		if !strings.Contains(fmt.Sprint(err), want) || strings.Contains(err.Error(), "eyJ") {
			t.Errorf("want %q: %v", want, err)
		}
		return err
	}
	standIn.Fail(1, forgetest.Failure{Status: 404, PathSuffix: "/installation"})
	_ = fails("not installed on acme/config")
	standIn.Fail(1, forgetest.Failure{Status: 404, PathSuffix: "/access_tokens"})
	_ = fails("signing in as the GitHub App")
	standIn.Fail(1, forgetest.Failure{Status: 502, PathSuffix: "/access_tokens"})
	assert.Equal(t, refusal.Is(fails("502"), refusal.Unavailable), true)

	oldKey := settings.AppKeyFile
	newKey, err := os.ReadFile(standIn.InstallApp(time.Hour).AppKeyFile)
	assert.NoError(t, err)
	_ = fails("check --forge-app-id")
	assert.NoError(t, os.WriteFile(oldKey, newKey, 0o600))
	_, err = client.OpenRequests(t.Context(), "main")
	assert.NoError(t, err)
}

func TestAppsTokenIsOnlyForGitURLsOfItsOwnForge(t *testing.T) {
	settings := forgetest.New(t, forge.GitHub).InstallApp(time.Hour)
	settings.URL = ""
	client, err := connect.New(settings)
	assert.NoError(t, err)
	for gitURL, want := range map[string]bool{
		"https://github.com/acme/config.git": true, "https://GitHub.com/acme/config": true, "http://github.com/acme/config": false,
		"https://github.com.example/acme/config": false, "https://github.com@git.example/a": false, "git@github.com:acme/config.git": false,
	} {
		if got := client.GitCredentials(gitURL) != nil; got != want {
			t.Errorf("%s: %t", gitURL, got)
		}
	}
}

func TestHeadOfAHiddenForkOnGitHubDatesFromWhenItWasFirstListed(t *testing.T) {
	standIn := forgetest.New(t, forge.GitHub)
	client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1", Fork: true})
	standIn.Approve(n, "bob")
	standIn.Push(n, "h2", "alice")
	first := forgetest.OnlyRequest(t, client)
	standIn.Approve(n, "carol")
	assert.Equal(t, forgetest.Verdicts(t, client, first), "+carol")
	assert.Equal(t, first.Branch, first.Ref)
	first.HeadSeen = time.Time{}
	assert.Equal(t, forgetest.Verdicts(t, client, first), "")
}

func TestAppTokenCommentsUnderTheConfiguredAccount(t *testing.T) {
	standIn := forgetest.New(t, forge.GitHub)
	standIn.Open(forgetest.Request{Head: "h1"})
	standIn.Fail(10, forgetest.Failure{Status: 403, PathSuffix: "/user"})
	client := standIn.Connect(t)
	if err := client.SetComment(t.Context(), forgetest.OnlyRequest(t, client), "x"); err == nil || !strings.Contains(err.Error(), "set --forge-account") {
		t.Fatal(err)
	}
	settings := standIn.Settings()
	settings.Account = forgetest.Account
	client, err := connect.New(settings)
	assert.NoError(t, err)
	assert.NoError(t, client.SetComment(t.Context(), forgetest.OnlyRequest(t, client), "x"))
	assert.Equal(t, len(standIn.Comments(1)), 1)
}

func TestPollingGitHubSpendsNoRateLimitWhileNothingChanges(t *testing.T) {
	standIn := forgetest.New(t, forge.GitHub)
	standIn.Approve(standIn.Open(forgetest.Request{Head: "h1"}), "bob")
	client := standIn.Connect(t)
	for range 2 {
		assert.Equal(t, forgetest.Verdicts(t, client, forgetest.OnlyRequest(t, client)), "+bob")
	}
	assert.Equal(t, standIn.Traffic().NotModified*2, standIn.Traffic().Calls)
}
