package forge_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"configsync/internal/forge"
)

// giteaVerdicts reads the reviews of head h1 from a Gitea whose timeline is empty on every page that is named.
func giteaVerdicts(t *testing.T, unpagedTimeline string, reviews ...string) string {
	client := serve(t, forge.Gitea, func(w http.ResponseWriter, r *http.Request) {
		var items string
		if strings.HasSuffix(r.URL.Path, "/reviews") && r.FormValue("page") == "1" {
			items = strings.Join(reviews, ",")
		} else if r.FormValue("page") == "" {
			items = unpagedTimeline
		}
		_, _ = fmt.Fprintf(w, "[%s]", items)
	})
	return verdicts(t, client, forge.Request{Number: 1, Head: "h1"})
}

func giteaReview(id int, login, state string, official bool) string {
	return fmt.Sprintf(`{"id": %d, "user": {"id": 1, "login": %q}, "state": %q, "official": %t, "commit_id": "h1", "submitted_at": "2024-01-01T00:00:00Z"}`,
		id, login, state, official)
}

func TestAskingAgainForAReviewOnGiteaDoesNotLiftARequestForChanges(t *testing.T) {
	equal(t, giteaVerdicts(t, "",
		giteaReview(1, "rex", "REQUEST_CHANGES", false), giteaReview(2, "rex", "REQUEST_REVIEW", true),
		giteaReview(3, "ann", "APPROVED", false), giteaReview(4, "ann", "REQUEST_REVIEW", true),
		giteaReview(5, "stranger", "REQUEST_CHANGES", false),
	), "-rex")
}

func TestChangeOfTargetOnGiteaIsFoundBehindPagesOfHiddenComments(t *testing.T) {
	approval := giteaReview(1, "ann", "APPROVED", true)
	equal(t, giteaVerdicts(t, "", approval), "+ann")
	equal(t, giteaVerdicts(t, `{"type": "change_target_branch", "created_at": "2024-01-02T00:00:00Z"}`, approval), "")
}
