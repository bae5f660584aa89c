package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/reconcile"
	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// listener takes signed notifications as their receivers do: it checks each, and ignores an id that it has seen.
type listener struct {
	t        *testing.T
	settings string
	down     atomic.Bool
	mu       sync.Mutex
	seen     map[string]bool
	unread   []notification
}

type notification struct {
	Type store.EventType
	Data store.EventData
}

func listen(t *testing.T) *listener {
	const secret = "whsec_b25seSBhIHRlc3Qgc2lnbnMgd2l0aCB0aGlzIGtleSE="
	verifier, err := standardwebhooks.NewWebhook(secret)
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	l := &listener{t: t, settings: filepath.Join(dir, "settings.yaml"), seen: map[string]bool{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil || l.down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		var got notification
		if verifier.Verify(body, r.Header) != nil || json.Unmarshal(body, &got) != nil {
			t.Errorf("%v does not sign %s", r.Header, body)
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		if id := r.Header.Get("webhook-id"); !l.seen[id] {
			l.seen[id], l.unread = true, append(l.unread, got)
		}
	}))
	t.Cleanup(server.Close)
	for name, text := range map[string]string{
		"secret": secret, "settings.yaml": fmt.Sprintf("notify:\n- {name: audit, url: %q, secret-file: %q}\n", server.URL, filepath.Join(dir, "secret")),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return l
}

// hears waits for the next event of a type whose JSON holds some words. It drops all those before it.
func (l *listener) hears(kind store.EventType, words string) (data store.EventData) {
	l.t.Helper()
	testenv.Eventually(l.t, "the receiver hears "+string(kind)+" with "+words, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		i := slices.IndexFunc(l.unread, func(n notification) bool {
			text, _ := json.Marshal(n.Data)
			return n.Type == kind && strings.Contains(string(text), words)
		})
		if i >= 0 {
			data, l.unread = l.unread[i].Data, l.unread[i+1:]
		}
		return i >= 0
	})
	return data
}

func TestEachEventIsToldAndNoneIsLostToACrash(t *testing.T) {
	const file = "policies/services/nova/policy.yaml"
	l := listen(t)
	server, remote := serveRules(t, gittest.Files{file: "boot: role:admin\n"}, "--config", l.settings,
		"--notify-degraded-after", "0s", "--notify-pin-after", "0s", "--notify-agent-after", "0s")
	admin, first := server.Admin(), remote.Tip("main")
	l.hears(store.RevisionLive, first)

	l.down.Store(true)
	second := pushRules(t, server, remote, gittest.Files{file: "boot: role:admin or role:member\n"})
	server.Kill()
	if result := server.Run("recover", "pin", first); result.Status != 0 {
		t.Fatalf("%+v", result)
	}
	server.Start()
	if got := admin.Do("GET", "/metrics", "").Body; !strings.Contains(got, `notifications_pending{receiver="audit"}`) || strings.Contains(got, `"audit"} 0`) {
		t.Errorf("no backlog shows in %s", got)
	}
	l.down.Store(false)
	if got := l.hears(store.RevisionLive, `"effect":"wider"`); got.Revision != second || got.Previous != first || !strings.Contains(got.DiffText, "role:member") {
		t.Errorf("got %+v", got)
	}
	l.hears(store.PinSet, first)
	if got := l.hears(store.RevisionLive, `"effect":"narrower"`); got.Revision != first || got.Cause != "pin" {
		t.Errorf("got %+v", got)
	}
	l.hears(store.PinForgotten, first)
	admin.Do("DELETE", "/api/v1/pin", "")
	l.hears(store.PinLifted, first)
	l.hears(store.RevisionLive, `"cause":"unpin"`)

	if result := server.Run("agent", "--once", "--name", "compute-1", "--write", "nova="+filepath.Join(t.TempDir(), "policy.yaml")); result.Status != 0 {
		t.Fatalf("%+v", result)
	}
	bad := remote.Push("Break it", gittest.Files{file: "boot: role:admin or\n"})
	admin.Sync()
	if got := l.hears(store.CommitRejected, bad); len(got.Diagnostics) == 0 || got.Diagnostics[0].File != file || got.Subject != "Break it" {
		t.Errorf("got %+v", got)
	}
	l.hears(store.ServerDegraded, "was rejected")
	pushRules(t, server, remote, gittest.Files{file: "boot: role:reader\n"})
	l.hears(store.AgentBehind, "compute-1")
	remote.Push("Break it again", gittest.Files{file: "boot: or\n"})
	admin.Sync()
	l.hears(store.CommitRejected, "Break it again")
	l.hears(store.ServerDegraded, "was rejected")
	pushRules(t, server, remote, gittest.Files{file: "boot: role:reader\n"})
	l.hears(store.ServerRecovered, "")
}

func TestADatabaseThatIsDownOrReadOnlyIsToldOfWithoutIt(t *testing.T) {
	l, database := listen(t), storetest.StartPostgres(t)
	address := database.URL(t)
	server, remote := serveRules(t, gittest.Files{"policies/policy.yaml": "a: '@'\n"}, "--config", l.settings,
		"--database", address, "--notify-degraded-after", "0s")
	l.hears(store.RevisionLive, "")
	database.Stop(t)
	l.hears(store.ServerDegraded, "the database is unavailable")
	database.Start(t)
	l.hears(store.ServerRecovered, `"replica"`)
	// The lead is taken again a little later. Until then the state is still degraded, and a new trouble would be no news.
	raw := storetest.Raw(t, store.Options{URL: address})
	testenv.Eventually(t, "the replica leads, and no alert is raised", func() bool {
		var alerts int
		return server.Run("sync").Status == 0 && server.Run("status").Status == 0 &&
			raw.QueryRowContext(t.Context(), `SELECT count(*) FROM alerts`).Scan(&alerts) == nil && alerts == 0
	})

	database.Exec(t, `ALTER SYSTEM SET default_transaction_read_only = on`, `SELECT pg_reload_conf()`)
	l.hears(store.ServerDegraded, `"replica"`)
	testenv.Eventually(t, "status blames the database, and not --repo", func() bool {
		status := servertest.Decode[reconcile.Status](server.Admin().Do("GET", "/api/v1/status", ""))
		return strings.HasSuffix(status.Reason, "it is read-only") && status.Serving
	})
	database.Exec(t, `ALTER SYSTEM RESET default_transaction_read_only`, `SELECT pg_reload_conf()`)
	l.hears(store.ServerRecovered, `"replica"`)
	revision := remote.Push("Revoke", gittest.Files{"policies/policy.yaml": "a: '!'\n"})
	testenv.Eventually(t, "a sync works", func() bool { return server.Run("sync").Status == 0 })
	l.hears(store.RevisionLive, revision)
}
