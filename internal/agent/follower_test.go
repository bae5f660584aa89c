package agent

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"configsync/internal/client"
	"configsync/internal/fleet"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

// balancer stands where a proxy would. It gives the answers that a healthy server never does, and holds no request.
type balancer struct {
	answer atomic.Pointer[http.HandlerFunc]
	report atomic.Pointer[store.AgentReport]
	asked  atomic.Int64
}

func (b *balancer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodGet {
		b.asked.Add(1)
		(*b.answer.Load())(w, r)
	} else if report := new(store.AgentReport); json.NewDecoder(r.Body).Decode(report) == nil {
		b.report.Store(report)
	}
}

func (b *balancer) answers(with http.HandlerFunc) { b.answer.Store(&with) }

func (b *balancer) awaitReport(t *testing.T, of client.Policy, says string) {
	t.Helper()
	testenv.Eventually(t, fmt.Sprintf("the agent reports %q with %q", of.Data, says), func() bool {
		report := b.report.Load()
		return report != nil && report.Digest == of.Digest && strings.Contains(report.Error, says) && (says == "") == (report.Error == "")
	})
}

func serving(policy client.Policy) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set(fleet.DigestHeader, policy.Digest)
		w.Header().Set(fleet.ActivationHeader, fmt.Sprint(policy.Activation.Number))
		w.Header().Set(fleet.ActivatedAtHeader, policy.Activation.At.Format(time.RFC3339))
		_, _ = w.Write(policy.Data)
	}
}

func newAgent(h *host, first client.Policy) (*Agent, *balancer) {
	b := new(balancer)
	b.answers(serving(first))
	web := httptest.NewServer(b)
	h.Cleanup(web.Close)
	server, err := client.New(web.URL, "", "")
	check(h.T, err)
	return &Agent{Server: server, Name: "host", Targets: []Target{{"nova", h.path}}, Log: slog.New(slog.DiscardHandler)}, b
}

func run(t *testing.T, a *Agent) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { a.Run(ctx) })
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
}

func TestOnlyAWholeFileFromConfigsyncIsWritten(t *testing.T) {
	h, good := newHost(t), policyAt(1, "a: '!'\nb: '!'\n")
	a, b := newAgent(h, good)
	h.expect(good, true)
	half := policyAt(2, "a: '@'\nb: '!'\n")
	half.Data = half.Data[:7]
	for name, answer := range map[string]http.HandlerFunc{
		"half a file":     serving(half),
		"a sign-in page":  func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("<html>")) },
		"an empty answer": func(http.ResponseWriter, *http.Request) {},
		"an unasked 304":  func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNotModified) },
		"a redirect":      func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/login", http.StatusFound) },
		"a 404":           http.NotFound,
	} {
		b.answers(answer)
		if results, err := a.Once(t.Context()); err == nil || len(results) > 0 || b.report.Load().Error == "" {
			t.Errorf("%s gives %v, %v", name, results, err)
		}
		h.holds(string(good.Data))
	}
}

func TestALaggingReplicaIsNotFollowed(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	h, began := newHost(t), time.Now()
	a, b := newAgent(h, policyAt(5, "new"))
	run(t, a)
	b.awaitReport(t, policyAt(5, "new"), "")
	b.answers(serving(policyAt(4, "old")))
	b.awaitReport(t, policyAt(5, "new"), "offers activation 4")
	h.holds("new")
	// A pin brings the old file back under a later number.
	b.answers(serving(policyAt(6, "old")))
	b.awaitReport(t, policyAt(6, "old"), "")
	h.holds("old")
	if asked, took := b.asked.Load(), time.Since(began); asked > 8+int64(took/time.Second) {
		t.Errorf("%d requests in %v", asked, took)
	}
}

func TestAnEditIsUndoneWhileTheServerFails(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	h, policy := newHost(t), policyAt(1, "a")
	a, b := newAgent(h, policy)
	run(t, a)
	b.awaitReport(t, policy, "")
	b.answers(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
	b.awaitReport(t, policy, "502")
	check(t, os.WriteFile(h.path, []byte("b"), 0o600))
	testenv.Eventually(t, "the edit is reported", func() bool { return !b.report.Load().Restored.IsZero() })
	h.holds("a")
}

func TestAFailedWriteAndAFailedCommandAreTriedAgain(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	h, policy, later := newHost(t), policyAt(1, "a"), filepath.Join(t.TempDir(), "policy.d")
	a, b := newAgent(h, policy)
	a.Targets = append(a.Targets, Target{"nova", filepath.Join(later, "second.yaml")})
	flag := filepath.Join(t.TempDir(), "works")
	a.Command = &Command{args: []string{"test", "-e", flag}, timeout: time.Hour}
	run(t, a)
	b.awaitReport(t, client.Policy{}, "no such file")
	h.holds("a")
	check(t, os.Mkdir(later, 0o700))
	b.awaitReport(t, policy, "exit status 1")
	check(t, os.WriteFile(flag, nil, 0o600))
	b.awaitReport(t, policy, "")
}
