package e2e

import (
	"net/http"
	"strings"
	"testing"

	"configsync/internal/servertest"
)

// Host is the server's own address here, as it is behind a proxy that changes it.
func TestPublicURLIsTheServersOwnOrigin(t *testing.T) {
	browser := servertest.Start(t, "--public-url", "https://Config.Example.org:443/").Admin()
	for origin, refused := range map[string]bool{
		"https://config.example.org":      false,
		"http://config.example.org":       true,
		"https://config.example.org:8443": true,
		"https://other.example.org":       true,
		"null":                            true,
	} {
		browser.Header = http.Header{"Origin": {origin}}
		for _, path := range []string{"/api/v1/sync", "/ui/sync"} {
			answer := browser.Do("POST", path, "")
			if refused != strings.Contains(answer.Body, "from another site") || refused != (answer.Status >= http.StatusBadRequest) {
				t.Errorf("%s from %s: %d %.300s", path, origin, answer.Status, answer.Body)
			}
		}
	}
}
