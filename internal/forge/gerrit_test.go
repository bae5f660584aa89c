package forge_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/connect"
	"configsync/internal/forge/forgetest"
	"configsync/internal/testenv/assert"
)

func TestCopiedVoteCountsOnlyFromAPatchSetWithTheSameContent(t *testing.T) {
	// A step is a vote, a vote on the first patch set, or the kind of a new patch set.
	for story, counts := range map[string]bool{
		"vote NO_CODE_CHANGE TRIVIAL_REBASE":                true,
		"vote NO_CHANGE TRIVIAL_REBASE_WITH_MESSAGE_UPDATE": true,
		"vote REWORK":                    false,
		"vote REWORK NO_CODE_CHANGE":     false,
		"vote MERGE_FIRST_PARENT_UPDATE": false,
		"vote SOMETHING_NEW":             false,
		"vote REWORK vote":               true,
		"REWORK first":                   false,
		"REWORK vote first":              true,
		"vote REWORK talk":               false,
	} {
		standIn := forgetest.New(t, forge.Gerrit)
		client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Author: "alice", Head: "h"})
		for i, step := range strings.Fields(story) {
			switch step {
			case "vote":
				standIn.Approve(n, "bob")
			case "first":
				standIn.ApprovePatchSet(n, "bob", "h")
			case "talk":
				standIn.Comment(n, "bob", "Patch Set 2: Code-Review+2")
			default:
				standIn.Upload(n, forgetest.PatchSet{Head: fmt.Sprint("h", i), Uploader: "alice", Kind: step})
			}
		}
		reviews, ignored, err := client.Reviews(t.Context(), forgetest.OnlyRequest(t, client))
		if err != nil || len(reviews)+len(ignored) != 1 || (len(reviews) == 1) != counts || !counts && !strings.Contains(ignored[0].Reason, "other content") {
			t.Errorf("%s: %+v, %+v, %v", story, reviews, ignored, err)
		}
	}
}

func TestUploadersOfTheContentOnGerritAreContributors(t *testing.T) {
	standIn := forgetest.New(t, forge.Gerrit)
	client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Author: "alice", Head: "h1"})
	standIn.Upload(n, forgetest.PatchSet{Head: "h2", Uploader: "early-rebaser", Kind: "TRIVIAL_REBASE"})
	standIn.Upload(n, forgetest.PatchSet{Head: "h3", Uploader: "bob"})
	standIn.Upload(n, forgetest.PatchSet{Head: "h4", Uploader: "alice"})
	standIn.Upload(n, forgetest.PatchSet{Head: "h5", Uploader: "rebaser", Kind: "TRIVIAL_REBASE"})
	standIn.MergeRebased(n, "h6", "submitter")
	merged, err := client.MergedAs(t.Context(), "main", "h6")
	assert.NoError(t, err)
	assert.Equal(t, []string{merged[0].Head, merged[0].Ref, merged[0].Branch}, []string{"h5", "refs/changes/01/1/5", "refs/changes/01/1"})
	ids, contributors, err := client.Commits(t.Context(), merged[0])
	assert.NoError(t, err)
	for _, contributor := range contributors {
		ids = append(ids, contributor.Login)
	}
	assert.Equal(t, ids, []string{"h5", "", "alice", "bob", "rebaser"})
}

func TestOnlyTheSubmittedPatchSetLeadsToItsChange(t *testing.T) {
	standIn := forgetest.New(t, forge.Gerrit)
	client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1"})
	standIn.Push(n, "h2", "alice")
	standIn.Approve(n, "bob")
	standIn.Merge(n, "h2")
	standIn.Approve(n, "late")
	standIn.Merge(standIn.Open(forgetest.Request{Head: "h3", Target: "release"}), "h3")
	standIn.Open(forgetest.Request{Head: "h4"})
	for commit, want := range map[string][]int{"h2": {n}, "h1": nil, "h3": nil, "h4": nil, "pushed": nil} {
		requests, err := client.MergedAs(t.Context(), "main", commit)
		assert.NoError(t, err)
		if assert.Equal(t, forgetest.Numbers(requests), want); len(requests) > 0 {
			assert.Equal(t, forgetest.Verdicts(t, client, requests[0]), "+bob")
		}
	}
}

func TestChangeIsStackedOnlyOnOneThatNeedsItsOwnVote(t *testing.T) {
	standIn := forgetest.New(t, forge.Gerrit)
	client := standIn.Connect(t)
	standIn.Push(standIn.Open(forgetest.Request{Head: "outdated"}), "open", "alice")
	standIn.Close(standIn.Open(forgetest.Request{Head: "abandoned"}))
	standIn.MergeRebased(standIn.Open(forgetest.Request{Head: "submitted"}), "rebased", "bob")
	standIn.Open(forgetest.Request{Head: "elsewhere", Target: "release"})
	for parent, want := range map[string]bool{"open": true, "submitted": true, "outdated": false, "abandoned": false, "elsewhere": false, "pushed": false} {
		request, err := client.Request(t.Context(), standIn.Open(forgetest.Request{Head: "on-" + parent, Parent: parent}))
		assert.NoError(t, err)
		if got, err := client.IsStacked(t.Context(), request); got != want || err != nil {
			t.Errorf("%s: %t, %v", parent, got, err)
		}
	}
}

func TestVoteOnGerritIsCastOncePerVerdictAndPatchSet(t *testing.T) {
	standIn := forgetest.New(t, forge.Gerrit)
	client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1"})
	failing, passing := forge.Status{Description: "Refused by a, b"}, forge.Status{Pass: true, Description: "ok", URL: "https://configsync.example/1"}
	first := forgetest.OnlyRequest(t, client)
	for _, status := range []forge.Status{failing, failing, {Description: "Refused by a"}, passing, passing} {
		assert.NoError(t, standIn.Connect(t).SetStatus(t.Context(), first, status))
	}
	standIn.Push(n, "h2", "alice")
	if err := client.SetStatus(t.Context(), first, failing); !strings.Contains(fmt.Sprint(err), "head has moved") {
		t.Error(err)
	}
	assert.NoError(t, client.SetStatus(t.Context(), forgetest.OnlyRequest(t, client), passing))
	var states []string
	for _, vote := range append(standIn.Statuses("h1"), standIn.Statuses("h2")...) {
		states = append(states, vote.State)
	}
	assert.Equal(t, states, []string{"failure", "failure", "success", "success"})

	standIn.SetCheck("h2", "Lint", forge.Failed)
	standIn.SetCheck("h2", "Workflow", forge.Passed)
	standIn.Approve(n, "bob")
	assert.Equal(t, forgetest.Checks(t, client), []forge.Check{{Name: "Lint", State: forge.Failed}, {Name: "Workflow", State: forge.Passed}})
}

func TestGerritSettingsThatMatchNothingAreErrors(t *testing.T) {
	standIn := forgetest.New(t, forge.Gerrit)
	standIn.Open(forgetest.Request{Head: "h1"})
	for want, spoil := range map[string]func(*forge.Settings){
		"check --forge-repository":            func(s *forge.Settings) { s.Repository = "confg" },
		"HTTP password of --forge-account":    func(s *forge.Settings) { s.Account = "another" },
		"may not vote +1 on the label Policy": func(s *forge.Settings) { s.Label = "Policy" },
	} {
		settings := standIn.Settings()
		spoil(&settings)
		client, err := connect.New(settings)
		assert.NoError(t, err)
		requests, err := client.OpenRequests(t.Context(), "main")
		if len(requests) > 0 {
			err = client.SetStatus(t.Context(), requests[0], forge.Status{})
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %q: %v", want, err)
		}
	}
}

func TestSitesOwnRangesAndVotesByProxy(t *testing.T) {
	const change = `)]}'
	{"_number": 1, "status": "NEW", "current_revision": "h1", "revisions": {"h1": {"_number": 1, "kind": "REWORK"}},
	 "permitted_labels": {"verified": ["-2", "-1", " 0", "+1", "+2"]},
	 "labels": {"Code-Review": {"values": {"-1": "", " 0": "", "+1": ""}, "all": [
		{"_account_id": 1, "username": "ann", "value": 1}, {"_account_id": 2, "username": "bob", "value": 1},
		{"_account_id": 3, "value": -1}, {"_account_id": 4, "username": "unlogged", "value": 1}]}},
	 "messages": [
		{"_revision_number": 1, "author": {"_account_id": 1}, "real_author": {"_account_id": 1}, "message": "Patch Set 1: Code-Review+1 Workflow+1\n\nFine."},
		{"_revision_number": 1, "author": {"_account_id": 2}, "real_author": {"_account_id": 9}, "message": "Patch Set 1: Code-Review+1"}]}`
	posted := make(chan map[string]int, 1)
	client := forgetest.Serve(t, forge.Gerrit, func(w http.ResponseWriter, r *http.Request) {
		var review struct{ Labels map[string]int }
		if json.NewDecoder(r.Body).Decode(&review) == nil {
			posted <- review.Labels
		}
		_, _ = fmt.Fprint(w, change)
	})
	request := forge.Request{Number: 1, Head: "h1"}
	assert.Equal(t, forgetest.Verdicts(t, client, request), "-account #3 +ann")
	assert.NoError(t, client.SetStatus(t.Context(), request, forge.Status{Pass: true}))
	assert.Equal(t, <-posted, map[string]int{"verified": 2})
}
