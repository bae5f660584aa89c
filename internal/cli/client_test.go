package cli

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
)

func runAgainst(t *testing.T, handler http.HandlerFunc, args ...string) error {
	t.Helper()
	server := httptest.NewServer(handler)
	defer server.Close()
	t.Setenv("CONFIGSYNC_URL", server.URL)
	t.Setenv("CONFIGSYNC_TOKEN", "")
	root := rootCommand()
	root.SetOut(io.Discard)
	root.SetArgs(args)
	return root.ExecuteContext(t.Context())
}

func TestARedirectedWriteIsNoSuccess(t *testing.T) {
	err := runAgainst(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			http.Redirect(w, r, "/moved", http.StatusMovedPermanently)
		}
	}, "group", "delete", "ops", "--data-dir", t.TempDir())
	if err == nil || !strings.Contains(err.Error(), "redirected") {
		t.Errorf("got %v", err)
	}
}

func TestTheAdminsTokenGoesOnlyToTheServerThatWroteIt(t *testing.T) {
	dir := t.TempDir()
	own := httptest.NewServer(http.NotFoundHandler())
	defer own.Close()
	if err := errors.Join(replaceFile(filepath.Join(dir, adminTokenFile), "hush"), replaceFile(filepath.Join(dir, serverURLFile), own.URL)); err != nil {
		t.Fatal(err)
	}
	err := runAgainst(t, func(w http.ResponseWriter, r *http.Request) {
		if shown := r.Header.Get("Authorization"); shown != "" {
			t.Errorf("another server was shown %q", shown)
		}
		w.WriteHeader(http.StatusUnauthorized)
	}, "status", "--data-dir", dir)
	if answer, ok := errors.AsType[*answerError](err); !ok || answer.status != http.StatusUnauthorized {
		t.Errorf("got %v", err)
	}
}
