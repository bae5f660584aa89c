package e2e

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

func TestAFailedLoginLeavesNoToken(t *testing.T) {
	testenv.Long(t)
	server := servertest.Start(t)
	admin := server.Admin()
	admin.Sync()
	admin.Do("POST", "/manage/user/ana", `{"password":"a long password"}`).Expect(http.StatusCreated)
	tokens := func() int { return strings.Count(admin.Do("GET", "/api/v1/tokens?username=ana", "").Body, `"id"`) }
	backend, err := url.Parse(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	// behind gives the address of a proxy that lets through the requests for which passes is true.
	behind := func(passes func(*http.Request) bool) string {
		forward := httputil.NewSingleHostReverseProxy(backend)
		proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if passes(r) {
				forward.ServeHTTP(w, r)
			} else {
				w.WriteHeader(http.StatusBadGateway)
			}
		}))
		t.Cleanup(proxy.Close)
		return proxy.URL
	}
	l := laptop{t: t, home: t.TempDir()}
	fails := func(address, message string, left int) {
		t.Helper()
		if l.run("a long password\n", 2, message, "login", address, "--username", "ana"); tokens() != left {
			t.Fatalf("after %q she has %d tokens, want %d", message, tokens(), left)
		}
	}

	fails(behind(func(r *http.Request) bool { return r.URL.Path != "/api/v1/whoami" }), "HTTP 502", 0)
	fails(behind(func(r *http.Request) bool {
		if strings.HasPrefix(r.Header.Get("Authorization"), "Bearer") {
			r.Header.Del("Authorization")
		}
		return true
	}), "did not see the token", 0)
	if err := os.WriteFile(filepath.Join(l.home, ".config"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	fails(server.URL, "not a directory", 0)
	fails(behind(func(r *http.Request) bool { return r.Method == http.MethodPost }), "may still work", 1)
}
