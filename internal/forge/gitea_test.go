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

// verdictsOf reads the reviews of head h1 from a Gitea.
func verdictsOf(t *testing.T, reviews ...string) string {
	client := forgetest.Serve(t, forge.Gitea, func(w http.ResponseWriter, r *http.Request) {
		var items string
		if strings.HasSuffix(r.URL.Path, "/reviews") && r.FormValue("page") == "1" {
			items = strings.Join(reviews, ",")
		}
		_, _ = fmt.Fprintf(w, "[%s]", items)
	})
	return forgetest.Verdicts(t, client, forge.Request{Number: 1, Head: "h1"})
}

func reviewJSON(id int, login, state string, official bool) string {
	return fmt.Sprintf(`{"id": %d, "user": {"id": 1, "login": %q}, "state": %q, "official": %t, "commit_id": "h1", "submitted_at": "2024-01-01T00:00:00Z"}`,
		id, login, state, official)
}

func TestAskingAgainForAReviewOnGiteaDoesNotLiftARequestForChanges(t *testing.T) {
	assert.Equal(t, verdictsOf(t,
		reviewJSON(1, "rex", "REQUEST_CHANGES", false), reviewJSON(2, "rex", "REQUEST_REVIEW", true),
		reviewJSON(3, "ann", "APPROVED", false), reviewJSON(4, "ann", "REQUEST_REVIEW", true),
		reviewJSON(5, "stranger", "REQUEST_CHANGES", false),
	), "-rex")
}

func TestRejectionOnGiteaStaysWhereTheTimelineCannotBeRead(t *testing.T) {
	assert.Equal(t, verdictsOf(t, reviewJSON(1, "rex", "REQUEST_CHANGES", false), reviewJSON(3, "rex", "COMMENT", false)), "-rex")
}
