package identity

import (
	"context"
	"encoding/base64"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"configsync/internal/refusal"
)

// directory has the users admin and alice, with the credentials token-NAME, session-NAME and password-NAME.
type directory struct{ passwordChecks atomic.Int64 }

func (d *directory) ByName(_ context.Context, name string) (Actor, error) {
	return d.find(name, "", "")
}

func (d *directory) ByToken(_ context.Context, token string) (Actor, error) {
	return d.find(token, "token-", ByToken)
}

func (d *directory) BySession(_ context.Context, cookie string) (Actor, error) {
	return d.find(cookie, "session-", BySession)
}

func (d *directory) ByPassword(_ context.Context, name, password string) (Actor, error) {
	d.passwordChecks.Add(1)
	if password != "password-"+name {
		password = ""
	}
	return d.find(password, "password-", ByPassword)
}

func (*directory) find(credential, prefix string, method Method) (Actor, error) {
	switch name, ok := strings.CutPrefix(credential, prefix); {
	case ok && name == "admin":
		return Actor{Name: name, UserID: 1, Method: method}, nil
	case ok && name == "alice":
		return Actor{Name: name, UserID: 2, Method: method}, nil
	case ok && name == "outage":
		return Actor{}, refusal.New(refusal.Unavailable, "the database is down")
	}
	return Actor{}, refusal.New(refusal.Unauthenticated, "no")
}

func newAuthenticator(t testing.TB, settings Settings) *Authenticator {
	t.Helper()
	a, err := New(settings, &directory{}, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// request makes a request from 192.0.2.1 with headers written as "Name: value".
func request(headers ...string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Add(name, value)
	}
	return r
}

func from(address string, r *http.Request) *http.Request {
	r.RemoteAddr = address
	return r
}

func bearer(token string) string { return "Authorization: Bearer " + token }

func basic(name, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))
}

// outcome is the actor's name, or "!" and the kind of refusal.
func outcome(actor Actor, err error) string {
	if refused, ok := err.(*refusal.Error); ok && actor.Anonymous() { //nolint:errorlint // refusals must not be wrapped
		return "!" + string(refused.Kind)
	}
	if err != nil {
		return "error: " + err.Error()
	}
	return actor.Name
}

const (
	refused     = "!unauthenticated"
	limited     = "!rate_limited"
	unavailable = "!unavailable"
)

func expect(t *testing.T, a *Authenticator, r *http.Request, want string) Actor {
	t.Helper()
	actor, err := a.Authenticate(r)
	if got := outcome(actor, err); got != want {
		t.Errorf("got %q (%v), want %q", got, err, want)
	}
	return actor
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never happened: " + what)
		}
	}
}

func tempFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
