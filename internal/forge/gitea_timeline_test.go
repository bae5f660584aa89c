package forge_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/testenv/assert"
)

func TestApprovalOnGiteaCountsOnlyWhereItsTargetIsShown(t *testing.T) {
	// "list" is the first listing of the head, and "hide" is ten pages that come out empty.
	for story, want := range map[string]string{
		"main list approve":                              "+ann",
		"main list hide approve":                         "+ann",
		"main list approve hide":                         "+ann",
		"main approve list":                              "",
		"main approve list comment":                      "+ann",
		"main approve merge":                             "+ann",
		"main list bury approve":                         "",
		"other approve hide main list":                   "",
		"other approve hide main list comment":           "",
		"other approve comment hide main list":           "",
		"other approve hide main merge":                  "",
		"other approve main list comment":                "",
		"other hide main approve list":                   "+ann",
		"other approve hide main list approve":           "+ann",
		"main list other approve hide main":              "",
		"main list comment hide other approve hide main": "",
		"main list other approve hide main merge":        "",
	} {
		t.Run(story, func(t *testing.T) {
			t.Parallel()
			standIn, steps := forgetest.New(t, forge.Gitea), strings.Fields(story)
			client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1", Target: steps[0]})
			var listed time.Time
			for _, step := range steps[1:] {
				switch step {
				case "list":
					listed = forgetest.OnlyRequest(t, client).HeadSeen
				case "approve":
					standIn.Approve(n, "ann")
				case "comment":
					standIn.Comment(n, "bob", "Ready?")
				case "hide":
					standIn.CommentOnLines(n, 10*forgetest.PageSize)
				case "bury":
					standIn.CommentOnLines(n, 100*forgetest.PageSize)
				case "merge":
					standIn.Merge(n, "m1")
				default:
					standIn.Retarget(n, step)
				}
			}
			request, err := client.Request(t.Context(), n)
			assert.NoError(t, err)
			request.HeadSeen = listed
			assert.Equal(t, forgetest.Verdicts(t, client, request), want)
		})
	}
}

func TestChangeOfTargetOnGiteaIsFoundWhenADeletionMovesItToAnEarlierPage(t *testing.T) {
	const retarget = `{"id": 2, "type": "change_target_branch", "new_ref": "other", "created_at": "2023-12-31T00:00:00Z"}`
	for moved, want := range map[string]string{"": "+ann", retarget: ""} {
		var deleted atomic.Bool
		client := forgetest.Serve(t, forge.Gitea, func(w http.ResponseWriter, r *http.Request) {
			var items string
			switch r.URL.Path[strings.LastIndex(r.URL.Path, "/")+1:] + r.FormValue("page") {
			case "reviews1":
				items = reviewJSON(7, "ann", "APPROVED", true)
			case "timeline1":
				if deleted.Swap(true) {
					items = moved
				}
			case "timeline2":
				items = `{"id": 3, "type": "review", "review_id": 7, "created_at": "2024-01-01T00:00:00Z"}`
			}
			_, _ = fmt.Fprintf(w, "[%s]", items)
		})
		assert.Equal(t, forgetest.Verdicts(t, client, forge.Request{Number: 1, Head: "h1", HeadSeen: time.Unix(1, 0)}), want)
	}
}

func TestApprovalOnGiteaDoesNotCountForARequestThatMergedElsewhereSinceItWasListed(t *testing.T) {
	standIn := forgetest.New(t, forge.Gitea)
	client, n := standIn.Connect(t), standIn.Open(forgetest.Request{Head: "h1"})
	listed := forgetest.OnlyRequest(t, client)
	standIn.Retarget(n, "other")
	standIn.Approve(n, "ann")
	standIn.Merge(n, "m1")
	assert.Equal(t, forgetest.Verdicts(t, client, listed), "")
}
