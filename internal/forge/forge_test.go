package forge_test

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/testenv"
	"configsync/internal/testenv/assert"
)

func TestOpenRequestsOfTheBranchAreListedAcrossPages(t *testing.T) {
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		standIn.Open(forgetest.Request{Title: "Let ops in", Author: "alice", Head: "a1", Draft: true})
		standIn.Open(forgetest.Request{Head: "b1", Target: "release"})
		standIn.Close(standIn.Open(forgetest.Request{Head: "c1"}))
		standIn.Merge(standIn.Open(forgetest.Request{Head: "d1"}), "m1")
		for i := range 4 {
			standIn.Open(forgetest.Request{Head: fmt.Sprint("e", i)})
		}
		requests, err := standIn.Connect(t).OpenRequests(t.Context(), "main")
		assert.NoError(t, err)
		assert.Equal(t, forgetest.Numbers(requests), []int{1, 5, 6, 7, 8})
		first := requests[0]
		assert.Equal(t, []any{first.Title, first.Author, first.Head, first.Draft, first.Ref, first.MergeCommit, strings.HasSuffix(first.URL, "/1")},
			[]any{"Let ops in", "alice", "a1", true, standIn.Ref(1), "", true})
	})
}

func TestOnlyApprovalsOfThePresentHeadCount(t *testing.T) {
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Author: "alice", Head: "h1"})
		firstListed := map[string]time.Time{}
		for _, step := range []struct {
			name string
			do   func()
			want string
		}{
			{"opened", func() {}, ""},
			{"an outsider", func() { standIn.Approve(n, forgetest.Stranger) }, ""},
			{"approved", func() { standIn.Approve(n, "bob") }, "+bob"},
			{"a second page", func() { standIn.Approve(n, "carol"); standIn.Reject(n, "dave") }, "+bob +carol -dave"},
			{"a change of mind", func() { standIn.Reject(n, "bob") }, "-bob +carol -dave"},
			{"dismissal revives nothing", func() { standIn.Dismiss(n, "bob") }, "+carol -dave"},
			{"pushed", func() { standIn.Push(n, "h2", "alice") }, "-dave"},
			{"approved again", func() { standIn.Approve(n, "dave") }, "+dave"},
			{"rebased", func() { standIn.ForcePush(n, "h3") }, ""},
			{"approved for another branch", func() { standIn.Retarget(n, "other"); standIn.Approve(n, "bob"); standIn.Retarget(n, "main") }, ""},
			{"approved at last", func() { standIn.Approve(n, "bob") }, "+bob"},
			{"dismissed", func() { standIn.Dismiss(n, "bob") }, ""},
		} {
			step.do()
			request := forgetest.OnlyRequest(t, client)
			request.HeadSeen = cmp.Or(firstListed[request.Head], request.HeadSeen)
			firstListed[request.Head] = request.HeadSeen
			if got := forgetest.Verdicts(t, client, request); got != step.want {
				t.Fatalf("%s: got %q, want %q", step.name, got, step.want)
			}
		}
	})
}

func TestApprovalOfANewerHeadDoesNotCountForTheOneListed(t *testing.T) {
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1"})
		listed := forgetest.OnlyRequest(t, client)
		standIn.ForcePush(n, "h2")
		standIn.Approve(n, "bob")
		if reviews, _, err := client.Reviews(t.Context(), listed); len(reviews) > 0 || err != nil && !errors.Is(err, forge.ErrHeadMoved) {
			t.Errorf("%+v, %v", reviews, err)
		}
		if _, _, err := client.Commits(t.Context(), listed); !errors.Is(err, forge.ErrHeadMoved) {
			t.Error(err)
		}
	})
}

func TestCommitLeadsToTheRequestThatItWasMergedFrom(t *testing.T) {
	forgetest.Each(t, func(t *testing.T, standIn *forgetest.Forge) {
		client := standIn.Connect(t)
		merged := standIn.Open(forgetest.Request{Head: "h1"})
		standIn.Approve(merged, "bob")
		standIn.Merge(merged, "m1")
		standIn.Merge(standIn.Open(forgetest.Request{Head: "h2"}), "h2")
		standIn.Merge(standIn.Open(forgetest.Request{Head: "h3", Target: "release"}), "m3")
		standIn.Close(standIn.Open(forgetest.Request{Head: "h4"}))
		standIn.Open(forgetest.Request{Head: "h5"})
		for question, want := range map[[2]string][]int{
			{"main", "m1"}: {1}, {"main", "h2"}: {2}, {"release", "m3"}: {3},
			{"main", "m3"}: nil, {"main", "h1"}: nil, {"main", "h4"}: nil, {"main", "h5"}: nil,
			{"main", "trial-merge-of-h4"}: nil, {"main", "pushed"}: nil, {"main", ""}: nil,
		} {
			requests, err := client.MergedAs(t.Context(), question[0], question[1])
			if err != nil || !reflect.DeepEqual(forgetest.Numbers(requests), want) {
				t.Fatalf("%v: %+v, %v", question, requests, err)
			}
			if question[1] == "m1" {
				assert.Equal(t, forgetest.Verdicts(t, client, requests[0]), "+bob")
			}
		}
	})
}

func TestEveryoneWhoPushedIsAContributor(t *testing.T) {
	forgetest.Each(t, func(t *testing.T, standIn *forgetest.Forge) {
		client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Author: "alice", Head: "h1"})
		standIn.Push(n, "h2", "alice")
		standIn.Push(n, "h3", "bob")
		ids, got, err := client.Commits(t.Context(), forgetest.OnlyRequest(t, client))
		assert.NoError(t, err)
		assert.Equal(t, ids, []string{"h1", "h2", "h3"})
		want := []forge.Contributor{{Login: "alice", Email: "alice@example.com"}, {Login: "bob", Email: "bob@example.com"}}
		if standIn.Settings().Kind == forge.GitLab {
			want[0].Login, want[1].Login = "", ""
		}
		assert.Equal(t, got, want)
	})
}

func TestListTooLongToBeWholeIsAnError(t *testing.T) {
	testenv.Long(t)
	standIn := forgetest.New(t, forge.Forgejo)
	for range 100*forgetest.PageSize + 1 {
		standIn.Open(forgetest.Request{Head: "h"})
	}
	if requests, err := standIn.Connect(t).OpenRequests(t.Context(), "main"); len(requests) > 0 || !strings.Contains(fmt.Sprint(err), "100 pages") {
		t.Fatal(len(requests), err)
	}
}

func TestChecksAreTheLatestOfEachNameWithoutOurOwn(t *testing.T) {
	forgetest.Each(t, func(t *testing.T, standIn *forgetest.Forge) {
		client := standIn.Connect(t)
		standIn.Open(forgetest.Request{Head: "h1"})
		standIn.SetCheck("h0", "old", forge.Passed)
		standIn.SetCheck("h1", "unit", forge.Failed)
		standIn.SetCheck("h1", "lint", forge.Passed)
		standIn.SetCheck("h1", "e2e", forge.Pending)
		standIn.SetCheck("h1", forge.StatusName, forge.Passed)
		standIn.SetCheck("h1", "unit", forge.Passed)
		standIn.SetCheck("h1", "lint", forge.Failed)
		got, err := client.Checks(t.Context(), forgetest.OnlyRequest(t, client))
		assert.NoError(t, err)
		assert.Equal(t, got, []forge.Check{{Name: "e2e", State: forge.Pending}, {Name: "lint", State: forge.Failed}, {Name: "unit", State: forge.Passed}})
	})
}
