package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/reconcile"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

// rota is a config repo behind git http-backend, with a ready-made line of commits to move main along.
// Each good commit allows one of four users in turn, and needs two of its files for that, so an
// answer shows whether one whole revision gave it.
type rota struct {
	*gittest.Remote
	t       *testing.T
	address string
	commits []string
	bad     []int
	// fault, if set, answers in place of the remote.
	fault atomic.Pointer[http.HandlerFunc]
}

const rotaUsers = 4

// newRota leaves main at commit 0. The bad commits would allow everyone, and fail their tests.
func newRota(t *testing.T, count int, bad ...int) *rota {
	r := &rota{Remote: gittest.New(t), t: t, bad: bad}
	var script strings.Builder
	for i := range count {
		rule := fmt.Sprintf("(user:u%d or user:u%d) and not rule:barred", i%rotaUsers, (i+1)%rotaUsers)
		if slices.Contains(bad, i) {
			rule = "@"
		}
		fmt.Fprintf(&script, "commit refs/rota\ncommitter T <t@example.org> %d +0000\ndata 0\n", 1700000000+i)
		for _, file := range [][2]string{
			{"policy.yaml", fmt.Sprintf("'rota:take': '%s'\nbarred: '!'\n", rule)},
			{"policy.d/barred.yaml", fmt.Sprintf("barred: 'user:u%d'\n", (i+1)%rotaUsers)},
			{"policy.tests.yaml", "version: 1\ncases:\n  - {id: stranger, actor: eve, action: 'rota:take', expect: deny}\n"},
		} {
			fmt.Fprintf(&script, "M 100644 inline policies/%s\ndata %d\n%s\n", file[0], len(file[1]), file[1])
		}
	}
	r.Feed(script.String(), "--git-dir", r.URL, "fast-import", "--quiet")
	r.commits = strings.Fields(r.Bare("rev-list", "--reverse", "refs/rota"))
	r.moveTo(0)

	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if fault := r.fault.Load(); fault != nil {
			(*fault)(w, request)
		} else {
			r.Handler().ServeHTTP(w, request)
		}
	}))
	t.Cleanup(server.Close)
	r.address = server.URL + "/config.git"
	return r
}

func (r *rota) moveTo(commit int) {
	r.t.Helper()
	draft := filepath.Join(r.URL, "draft")
	if err := os.WriteFile(draft, []byte(r.commits[commit]+"\n"), 0o600); err != nil {
		r.t.Fatal(err)
	}
	if err := os.Rename(draft, filepath.Join(r.URL, "refs/heads/main")); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rota) answerWith(fault http.HandlerFunc) { r.fault.Store(&fault) }

func (r *rota) takeDown() {
	r.answerWith(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
}

func (r *rota) mend() { r.fault.Store(nil) }

// holdPack lets the next pack be sent up to a share of its bytes, which is reported on held.
// The rest follows once release is closed. Later fetches go through.
func (r *rota) holdPack(share float64) (held <-chan struct{}, release chan<- struct{}) {
	reached, released := make(chan struct{}), make(chan struct{})
	var taken atomic.Bool
	r.answerWith(func(w http.ResponseWriter, request *http.Request) {
		if request.Method != http.MethodPost || taken.Swap(true) {
			r.Handler().ServeHTTP(w, request)
			return
		}
		answer := httptest.NewRecorder()
		r.Handler().ServeHTTP(answer, request)
		pack := answer.Body.Bytes()
		cut := int(share * float64(len(pack)))
		w.Header().Set("Content-Type", answer.Header().Get("Content-Type"))
		w.Header().Set("Content-Length", fmt.Sprint(len(pack)))
		// The server under test may be gone by now.
		_, _ = w.Write(pack[:cut])
		_ = http.NewResponseController(w).Flush()
		close(reached)
		select {
		case <-released:
			_, _ = w.Write(pack[cut:])
		case <-request.Context().Done():
		}
	})
	return reached, released
}

func (r *rota) await(what string, event <-chan struct{}) {
	r.t.Helper()
	select {
	case <-event:
	case <-time.After(2 * time.Minute):
		r.t.Fatalf("gave up waiting until %s", what)
	}
}

// follower prepares a server for the repo.
func (r *rota) follower(args ...string) *servertest.Server {
	s := servertest.New(r.t, append([]string{"--repo", r.address, "--rate-limit", "0"}, args...)...)
	s.Env = []string{"CONFIGSYNC_WEBHOOK_SECRET=" + rotaSecret}
	return s
}

// start gives a server that serves commit 0, and its admin.
func (r *rota) start(args ...string) (*servertest.Server, servertest.Client) {
	r.t.Helper()
	s := r.follower(args...)
	s.Start()
	r.comesToServe(s.Admin(), 0)
	return s, s.Admin()
}

const rotaSecret = "the-webhook's-secret"

func (r *rota) deliverWebhook(s *servertest.Server) {
	r.t.Helper()
	forge := s.As("")
	forge.Header = http.Header{"X-Gitlab-Token": {rotaSecret}}
	forge.Do("POST", "/api/v1/hooks/git", "{}").Expect(http.StatusAccepted)
}

// ask has a server decide for each user, and gives the commit that the answer names, or -1 for a
// status other than 200. The test fails if the answer is not that commit's. Any goroutine may ask.
func (r *rota) ask(c servertest.Client) (commit, status int, err error) {
	answer, err := c.Try("POST", "/access/v1/evaluations", `{"action":{"name":"rota:take"},"resource":{"type":"shift","id":"1"},"evaluations":[
		{"subject":{"type":"user","id":"u0"}},{"subject":{"type":"user","id":"u1"}},{"subject":{"type":"user","id":"u2"}},{"subject":{"type":"user","id":"u3"}}]}`)
	if err != nil || answer.Status != http.StatusOK {
		return -1, answer.Status, err
	}
	var batch struct {
		Evaluations []struct {
			Decision bool
			Context  struct{ Revision string }
		}
	}
	commit = slices.Index(r.commits, answer.Revision())
	right := json.Unmarshal([]byte(answer.Body), &batch) == nil && len(batch.Evaluations) == rotaUsers && commit >= 0 && !slices.Contains(r.bad, commit)
	for user, each := range batch.Evaluations {
		right = right && each.Decision == (user == commit%rotaUsers) && each.Context.Revision == answer.Revision()
	}
	if !right {
		r.t.Errorf("a wrong answer in the name of commit %d: %s", commit, answer.Body)
	}
	return commit, answer.Status, nil
}

func (r *rota) serves(c servertest.Client, want int) {
	r.t.Helper()
	if commit, status, err := r.ask(c); commit != want {
		r.t.Fatalf("commit %d is served, not %d: status %d, %v", commit, want, status, err)
	}
}

func (r *rota) comesToServe(c servertest.Client, want int) {
	r.t.Helper()
	testenv.Eventually(r.t, fmt.Sprintf("commit %d is served", want), func() bool {
		commit, _, _ := r.ask(c)
		return commit == want
	})
}

func (r *rota) comesToRefuse(c servertest.Client) {
	r.t.Helper()
	testenv.Eventually(r.t, "decisions get 503", func() bool {
		_, status, _ := r.ask(c)
		return status == http.StatusServiceUnavailable
	})
}

func (r *rota) status(c servertest.Client) reconcile.Status {
	r.t.Helper()
	return servertest.Decode[reconcile.Status](c.Do("GET", "/api/v1/status", "").Expect(http.StatusOK))
}

func (r *rota) pin(c servertest.Client, commit int) {
	r.t.Helper()
	c.Do("PUT", "/api/v1/pin", `{"revision":"`+r.commits[commit]+`"}`).Expect(http.StatusOK)
}

// run runs a command of the program that must succeed, and gives its output.
func (r *rota) run(s *servertest.Server, args ...string) string {
	r.t.Helper()
	result := s.Run(args...)
	if result.Status != 0 {
		r.t.Fatalf("%v: %+v", args, result)
	}
	return result.Stdout
}
