package api

import (
	"net/http"
	"strings"
	"testing"

	"configsync/internal/identity"
)

func TestARouteThatIsUnguardedOrUndescribedCannotBeRegistered(t *testing.T) {
	described := answers{http.StatusNoContent: nil}
	for want, entry := range map[string]route{
		"names no action":     {summary: "A route.", answers: described},
		"ignores credentials": {action: "configsync.status:get", signIn: asAnonymous, summary: "A route.", answers: described},
		"is not described":    {action: public, summary: "A route."},
	} {
		entry.method, entry.path = http.MethodGet, "/new"
		if _, err := newRouter(nil, nil, nil, []route{entry}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnswersAndErrorsAreNeitherCachedNorSniffed(t *testing.T) {
	site := newManageSite(t, identity.Settings{})
	for line, status := range map[string]int{
		"GET /manage/group": http.StatusOK, "GET /manage/group/none": http.StatusNotFound, "GET /no/route": http.StatusNotFound,
	} {
		header := site.expect(site.admin, line, status, "").Header()
		if header.Get("Cache-Control") != "no-store" || header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("%s has the headers %v", line, header)
		}
	}
}
