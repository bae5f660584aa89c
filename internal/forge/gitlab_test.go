package forge_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/testenv/assert"
)

func TestJobThatMayFailOnGitLabNeitherBlocksNorPasses(t *testing.T) {
	standIn := forgetest.New(t, forge.GitLab)
	standIn.Open(forgetest.Request{Head: "h1"})
	for _, job := range []forgetest.Status{
		{Name: "scan", State: "failed", AllowFailure: true}, {Name: "fuzz", State: "canceled", AllowFailure: true},
		{Name: "preview", State: "manual", AllowFailure: true}, {Name: "lint", State: "success", AllowFailure: true},
		{Name: "sign-off", State: "manual"}, {Name: "unit", State: "failed"},
	} {
		job.Commit = "h1"
		standIn.AddStatus(job)
	}
	assert.Equal(t, forgetest.Checks(t, standIn.Connect(t)), []forge.Check{{Name: "lint", State: forge.Passed}, {Name: "sign-off", State: forge.Pending}, {Name: "unit", State: forge.Failed}})
}

func TestJobOfAnotherPipelineDoesNotHideAFailureInTheHeadPipeline(t *testing.T) {
	standIn := forgetest.New(t, forge.GitLab)
	client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1"})
	run := func(number int, ref, state string) {
		pipeline := standIn.AddPipeline(number, forgetest.Pipeline{Commit: "h1", Ref: ref})
		standIn.AddStatus(forgetest.Status{Commit: "h1", Name: "unit", State: state, Pipeline: pipeline})
	}
	run(n, standIn.Ref(n), "failed")
	run(0, "another-branch", "success")
	assert.Equal(t, forgetest.Checks(t, client), []forge.Check{{Name: "unit", State: forge.Failed}})
	run(n, standIn.Ref(n), "success")
	assert.Equal(t, forgetest.Checks(t, client), []forge.Check{{Name: "unit", State: forge.Passed}})
}

// pipelinesPostedTo sets one status twice, and gives the pipelines of the commit that have one.
func pipelinesPostedTo(t *testing.T, standIn *forgetest.Forge, commit string) (ids []int64) {
	t.Helper()
	client := standIn.Connect(t)
	for range 2 {
		assert.NoError(t, client.SetStatus(t.Context(), forgetest.OnlyRequest(t, client), forge.Status{Description: "no"}))
	}
	for _, status := range standIn.Statuses(commit) {
		ids = append(ids, status.Pipeline)
	}
	return ids
}

func TestStatusOnGitLabGoesToTheHeadPipeline(t *testing.T) {
	standIn := forgetest.New(t, forge.GitLab)
	n := standIn.Open(forgetest.Request{Head: "h1"})
	head := standIn.AddPipeline(n, forgetest.Pipeline{Commit: "h1", Ref: standIn.Ref(n)})
	standIn.AddPipeline(0, forgetest.Pipeline{Commit: "h1", Ref: "topic-1"})
	assert.Equal(t, pipelinesPostedTo(t, standIn, "h1"), []int64{head})

	again := standIn.AddPipeline(n, forgetest.Pipeline{Commit: "h1", Ref: standIn.Ref(n)})
	assert.Equal(t, pipelinesPostedTo(t, standIn, "h1"), []int64{head, again})

	// The new head has no pipeline yet.
	standIn.Push(n, "h2", "alice")
	assert.Equal(t, len(pipelinesPostedTo(t, standIn, "h2")), 1)
	assert.Equal(t, len(standIn.Statuses("h1")), 2)
}

func TestMergedResultsPipelineCountsOnlyForItsOwnHead(t *testing.T) {
	standIn := forgetest.New(t, forge.GitLab)
	client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1"})
	merged := standIn.AddPipeline(n, forgetest.Pipeline{Commit: "m1", Ref: "refs/merge-requests/1/merge", Parents: []string{"tip", "h1"}})
	standIn.SetCheck("m1", "unit", forge.Passed)
	assert.Equal(t, pipelinesPostedTo(t, standIn, "m1"), []int64{merged})
	assert.Equal(t, forgetest.Checks(t, client), []forge.Check{{Name: "unit", State: forge.Passed}})
	standIn.Push(n, "h2", "alice")
	assert.Equal(t, len(forgetest.Checks(t, client)), 0)
}

func TestStatusGoesToAForksPipelineIfTheTokenMayPostThere(t *testing.T) {
	standIn := forgetest.New(t, forge.GitLab)
	n := standIn.Open(forgetest.Request{Head: "h1", Fork: true})
	inFork := standIn.AddPipeline(n, forgetest.Pipeline{Commit: "h1", Ref: "topic-1", InFork: true})
	standIn.Fail(2, forgetest.Failure{Status: http.StatusForbidden, Method: http.MethodPost, PathSuffix: "/2/statuses/h1"})
	atHome := pipelinesPostedTo(t, standIn, "h1")
	if len(atHome) != 1 || atHome[0] == inFork {
		t.Fatal(atHome)
	}
	assert.Equal(t, pipelinesPostedTo(t, standIn, "h1"), []int64{atHome[0], inFork})
}

func TestCommitOfAnAutomaticRebaseOnGitLabLeadsToItsRequest(t *testing.T) {
	standIn := forgetest.New(t, forge.GitLab)
	client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1"})
	standIn.Push(n, "h2", "alice")
	standIn.MergeRebased(n, "r2", "bob")
	for commit, want := range map[string][]int{"r2": {n}, "h1": nil, "pushed": nil} {
		requests, err := client.MergedAs(t.Context(), "main", commit)
		assert.NoError(t, err)
		assert.Equal(t, forgetest.Numbers(requests), want)
	}
}

func TestRejectionThatWasSeenOnGitLabNeedsNoNote(t *testing.T) {
	client := forgetest.Serve(t, forge.GitLab, func(w http.ResponseWriter, r *http.Request) {
		switch {
		case strings.HasSuffix(r.URL.Path, "/approvals"):
			_, _ = fmt.Fprint(w, `{"approved_by": []}`)
		case strings.HasSuffix(r.URL.Path, "/reviewers"):
			_, _ = fmt.Fprint(w, `[{"user": {"username": "rex"}, "state": "unreviewed"}]`)
		default:
			_, _ = fmt.Fprint(w, `[{"id": 1, "system": true, "author": {"username": "rex"}, "body": "approved this merge request"},
				{"id": 2, "system": true, "author": {"username": "rex"}, "body": "some new wording"}]`)
		}
	})
	assert.Equal(t, forgetest.Verdicts(t, client, forge.Request{Number: 1, Head: "h1", RejectedBy: []string{"rex"}}), "-rex")
}
