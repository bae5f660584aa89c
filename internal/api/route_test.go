package api

import (
	"net/http"
	"strings"
	"testing"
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
