package servertest

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/store"
)

// Client calls a server as one caller, and follows it across restarts.
type Client struct {
	server *Server
	// Token is empty for an anonymous caller.
	Token string
	// Header is added to each request.
	Header http.Header
}

// Answer is what a server answered.
type Answer struct {
	t       testing.TB
	Request *http.Request
	Status  int
	Header  http.Header
	Body    string
}

// As gives a client that shows a token, or with "" none.
func (s *Server) As(token string) Client { return Client{server: s, Token: token} }

// Admin gives a client with the token that the first start wrote.
func (s *Server) Admin() Client {
	s.t.Helper()
	token, err := os.ReadFile(filepath.Join(s.DataDir, "admin.token"))
	if err != nil {
		s.t.Fatal(err)
	}
	return s.As(strings.TrimSpace(string(token)))
}

// Try makes a request, and may be used from any goroutine. It follows no redirect.
func (c Client) Try(method, path, body string) (Answer, error) {
	request, err := http.NewRequest(method, c.server.URL+path, strings.NewReader(body))
	if err != nil {
		return Answer{}, err
	}
	if c.Header != nil {
		request.Header = c.Header.Clone()
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := c.server.transport.RoundTrip(request)
	if err != nil {
		return Answer{}, err
	}
	defer response.Body.Close()
	read, err := io.ReadAll(response.Body)
	return Answer{c.server.t, request, response.StatusCode, response.Header, string(read)}, err
}

// Do is Try for a server that must answer.
func (c Client) Do(method, path, body string) Answer {
	c.server.t.Helper()
	answer, err := c.Try(method, path, body)
	if err != nil {
		c.server.t.Fatal(err)
	}
	return answer
}

// Sync runs config-update.
func (c Client) Sync() store.Job {
	c.server.t.Helper()
	return Decode[store.Job](c.Do(http.MethodPost, "/api/v1/sync", "").Expect(http.StatusOK))
}

// AddUser makes a user whose address is at example.com, and gives a client for them.
func (c Client) AddUser(name string) Client {
	c.server.t.Helper()
	c.Do(http.MethodPost, "/manage/services_users", `{"username":"`+name+`","email":"`+strings.ToLower(name)+`@example.com"}`).Expect(http.StatusCreated)
	return c.SignInAs(name)
}

// SignInAs makes a token for a user, and gives a client for them.
func (c Client) SignInAs(name string) Client {
	c.server.t.Helper()
	made := c.Do(http.MethodPost, "/api/v1/tokens", `{"username":"`+name+`"}`).Expect(http.StatusCreated)
	return c.server.As(Decode[struct{ Token string }](made).Token)
}

// Expect ends the test unless the answer has that status.
func (a Answer) Expect(status int) Answer {
	a.t.Helper()
	if a.Status != status {
		a.t.Fatalf("%s %s: status %d, want %d: %s", a.Request.Method, a.Request.URL.Path, a.Status, status, a.Body)
	}
	return a
}

// Revision names the commit that decided the request.
func (a Answer) Revision() string { return a.Header.Get("X-Config-Revision") }

// Decode reads an answer's JSON.
func Decode[T any](a Answer) (value T) {
	a.t.Helper()
	if err := json.Unmarshal([]byte(a.Body), &value); err != nil {
		a.t.Fatalf("%s %s: %v: %s", a.Request.Method, a.Request.URL.Path, err, a.Body)
	}
	return value
}
