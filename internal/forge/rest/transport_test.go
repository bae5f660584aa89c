package rest_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/refusal"
	"configsync/internal/testenv"
	"configsync/internal/testenv/assert"
)

func TestPassingFaultsAreRetried(t *testing.T) {
	testenv.Long(t)
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		t.Parallel()
		standIn.Open(forgetest.Request{Head: "h1"})
		standIn.Fail(1, forgetest.Failure{Status: 500})
		standIn.Fail(1, forgetest.Failure{Status: 429, Header: http.Header{"Retry-After": {"1"}}})
		forgetest.OnlyRequest(t, standIn.Connect(t))
		assert.Equal(t, standIn.Traffic().Calls, 3)
	})
}

func TestLongRateLimitIsPassedOnAndRespected(t *testing.T) {
	reset := time.Now().Add(20 * time.Minute)
	for name, c := range map[string]struct {
		status int
		header http.Header
		want   time.Duration
	}{
		"seconds":      {429, http.Header{"Retry-After": {"600"}}, 10 * time.Minute},
		"date":         {429, http.Header{"Retry-After": {reset.UTC().Format(http.TimeFormat)}}, 20 * time.Minute},
		"absurd":       {429, http.Header{"Retry-After": {"99999999"}}, time.Hour},
		"no time":      {429, nil, time.Minute},
		"GitHub's 403": {403, http.Header{"X-Ratelimit-Remaining": {"0"}, "X-Ratelimit-Reset": {strconv.FormatInt(reset.Unix(), 10)}}, 20 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			forgetest.Each(t, func(t *testing.T, standIn *forgetest.Forge) {
				client := standIn.Connect(t)
				standIn.Fail(1, forgetest.Failure{Status: c.status, Header: c.header})
				for range 2 {
					_, err := client.OpenRequests(t.Context(), "main")
					got, ok := errors.AsType[*refusal.Error](err)
					if !ok || got.Kind != refusal.Unavailable || got.RetryAfter > c.want+2*time.Second || got.RetryAfter < c.want/2 {
						t.Fatalf("%+v: %v", got, err)
					}
				}
				assert.Equal(t, standIn.Traffic().Calls, 1)
			})
		})
	}
}

func TestFailedCallYieldsNoApprovals(t *testing.T) {
	testenv.Long(t)
	for kind, routes := range map[forge.Kind][]string{
		forge.GitHub: {"/reviews", "/permission", "/timeline"},
		forge.GitLab: {"/approvals", "/reviewers", "/notes", "/versions"},
		forge.Gitea:  {"/reviews", "/timeline"},
		forge.Gerrit: {"~1"},
	} {
		for _, route := range routes {
			t.Run(string(kind)+route, func(t *testing.T) {
				t.Parallel()
				standIn := forgetest.New(t, kind)
				client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1"})
				listed := forgetest.OnlyRequest(t, client)
				standIn.Approve(n, "bob")
				standIn.Fail(3, forgetest.Failure{Status: 500, PathSuffix: route})
				if reviews, _, err := client.Reviews(t.Context(), listed); reviews != nil || !refusal.Is(err, refusal.Unavailable) {
					t.Errorf("%+v, %v", reviews, err)
				}
				assert.Equal(t, forgetest.Verdicts(t, client, listed), "+bob")
			})
		}
	}
}

func TestPostThatMayHaveWorkedIsNotRepeated(t *testing.T) {
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		client := standIn.Connect(t)
		standIn.Open(forgetest.Request{Head: "h1"})
		standIn.Fail(1, forgetest.Failure{Status: 502, Method: http.MethodPost})
		if err := client.SetComment(t.Context(), forgetest.OnlyRequest(t, client), "x"); !refusal.Is(err, refusal.Unavailable) {
			t.Fatal(err)
		}
		assert.Equal(t, standIn.Traffic().Writes, 0)
	})
}

func TestTokenIsReadAtEachUseAndGoesNowhereElse(t *testing.T) {
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		client, elsewhere := standIn.Connect(t), forgetest.New(t, forge.Gitea)
		standIn.Open(forgetest.Request{Head: "h1"})
		standIn.RotateToken()
		forgetest.OnlyRequest(t, client)
		standIn.Fail(1, forgetest.Failure{Status: 403})
		standIn.Fail(1, forgetest.Failure{Status: 302, Header: http.Header{"Location": {elsewhere.Settings().URL + "/api/v1/user"}}})
		for _, want := range []string{"permissions", "moved"} {
			if _, err := client.OpenRequests(t.Context(), "main"); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(err.Error(), "secret-") {
				t.Error(err)
			}
		}
		assert.Equal(t, elsewhere.Traffic().Calls, 0)
	})
}

func TestHiddenRepositoryIsAnErrorAndNotAnEmptyAnswer(t *testing.T) {
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		standIn.Fail(2, forgetest.Failure{Status: 404})
		if _, err := standIn.Connect(t).MergedAs(t.Context(), "main", "m1"); err == nil {
			t.Fatal("no error")
		}
	})
}

func TestUnusableAnswersAreErrors(t *testing.T) {
	testenv.Long(t)
	for _, c := range []struct {
		kind       forge.Kind
		body, want string
	}{
		{forge.Gitea, strings.Repeat(" ", 16<<20+1), "16 MiB"},
		{forge.GitHub, "<html>Sign in</html>", "invalid character"},
		{forge.Gerrit, "<html>Sign in</html>", "check --forge-url"},
		{forge.GitLab, `{"approved_by": [{"user": {"username": "bob"}}]}`, "approved_at"},
	} {
		client := forgetest.Serve(t, c.kind, func(w http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, "/reviewers") {
				_, _ = fmt.Fprint(w, "[]")
			} else {
				_, _ = fmt.Fprint(w, c.body)
			}
		})
		if _, _, err := client.Reviews(t.Context(), forge.Request{Number: 1, Head: "h1"}); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: %v", c.kind, err)
		}
	}
}

func TestFullPageIsNeverTakenForTheLastAndGitHubsCutIsNoticed(t *testing.T) {
	client := forgetest.Serve(t, forge.GitHub, func(w http.ResponseWriter, r *http.Request) {
		count := map[string]int{"1": 100, "2": 100, "3": 50}[r.FormValue("page")]
		_, _ = fmt.Fprintf(w, `[%s{"sha": "h1"}]`, strings.Repeat("{},", count-1))
	})
	if _, _, err := client.Commits(t.Context(), forge.Request{Number: 1, Head: "h1"}); !strings.Contains(fmt.Sprint(err), "250 commits") {
		t.Fatal(err)
	}
}

func TestSilentForgeDoesNotOutlastTheContext(t *testing.T) {
	for _, kind := range []forge.Kind{forge.GitHub, forge.GitLab, forge.Gitea, forge.Gerrit} {
		ctx, cancel := context.WithCancel(t.Context())
		client := forgetest.Serve(t, kind, func(_ http.ResponseWriter, r *http.Request) { cancel(); <-r.Context().Done() })
		if _, err := client.OpenRequests(ctx, "main"); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", kind, err)
		}
	}
}
