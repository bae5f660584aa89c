package gittest

import (
	"io"
	"net/http"
	"net/http/cgi"
	"net/http/httptest"
	"path/filepath"
)

// Handler serves the remote through git http-backend at /config.git, for fetch and push.
// Wrap it to add passwords or faults.
func (r *Remote) Handler() http.Handler {
	return &cgi.Handler{
		Path:   r.program,
		Args:   []string{"http-backend"},
		Dir:    filepath.Dir(r.URL),
		Env:    append(Env(), "GIT_PROJECT_ROOT="+filepath.Dir(r.URL), "GIT_HTTP_EXPORT_ALL=1", "REMOTE_USER=test"),
		Stderr: io.Discard,
	}
}

// Serve serves Handler on loopback until the test ends, and gives the repository's URL.
func (r *Remote) Serve() string {
	server := httptest.NewServer(r.Handler())
	r.t.Cleanup(server.Close)
	return server.URL + "/config.git"
}
