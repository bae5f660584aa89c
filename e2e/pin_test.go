package e2e

import (
	"net/http"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/reconcile"
	"configsync/internal/testenv"
)

func TestPinHoldsThroughPollsWebhooksAndACrashAndIsShown(t *testing.T) {
	repo := newRota(t, 5, 4)
	server, admin := repo.start("--schedule", "@every 1s", "--keep-revisions", "2")
	repo.moveTo(1)
	admin.Sync()
	repo.takeDown()
	repo.run(server, "pin", repo.commits[0][:7])
	repo.serves(admin, 0)
	repo.mend()
	holdsUpTo := func(tip int) {
		t.Helper()
		testenv.Eventually(t, "the new commit is shown", func() bool { return repo.status(admin).Fetched.Revision == repo.commits[tip] })
		repo.serves(admin, 0)
	}

	repo.moveTo(2)
	holdsUpTo(2)
	server.Kill()
	server.Args = append(server.Args, "--schedule", "@every 1h")
	server.Start()
	repo.serves(admin, 0)
	admin.Sync()
	for _, tip := range []int{3, 4} {
		repo.moveTo(tip)
		repo.deliverWebhook(server)
		holdsUpTo(tip)
	}
	if status := repo.status(admin); !status.Pinned || status.Pin.By != "admin" || status.Accepted != repo.commits[3] || status.Rejected == nil {
		t.Errorf("got %+v", status)
	}
	if shown := server.Run("status").Stdout; !strings.Contains(strings.ToLower(shown), "pinned") {
		t.Errorf("the status does not show the pin:\n%s", shown)
	}
	if !strings.Contains(admin.Do("GET", "/metrics", "").Body, "\nconfigsync_pinned 1\n") {
		t.Error("the metrics do not show the pin")
	}
	repo.takeDown()
	repo.run(server, "unpin")
	repo.serves(admin, 3)
}

func TestPinByRecoverLetsTheAdminBackIn(t *testing.T) {
	repo := newRota(t, 1)
	server, admin := repo.start()
	repo.Pull("main")
	lockout := repo.Push("Lock everybody out", gittest.Files{
		"policies/policy.d/lockout.yaml": "is_admin: '!'\nis_service: '!'\n'configsync.status:get': '!'\n",
	})
	admin.Sync()
	admin.Do("GET", "/api/v1/status", "").Expect(http.StatusForbidden)
	admin.Do("PUT", "/api/v1/pin", `{"revision":"`+repo.commits[0]+`"}`).Expect(http.StatusForbidden)

	repo.run(server, "recover", "pin", repo.commits[0][:7])
	repo.comesToServe(admin, 0)
	if status := repo.status(admin); !status.Pinned || status.Accepted != lockout {
		t.Errorf("got %+v", status)
	}
	if trail := admin.Do("GET", "/api/v1/audit?action=configsync.recover:pin", "").Expect(http.StatusOK).Body; !strings.Contains(trail, "pinned "+repo.commits[0]) {
		t.Errorf("the audit trail has %s", trail)
	}
}

func TestPinRidesOutStalenessWhichOtherwiseFailsClosedUntilAFetch(t *testing.T) {
	t.Parallel()
	repo := newRota(t, 2)
	server, admin := repo.start("--schedule", "@every 1s", "--max-staleness", "4s")
	repo.takeDown()
	admin.Sync() // No fetch that could still succeed is under way now.
	repo.comesToRefuse(admin)
	admin.Do("GET", "/manage/project", "").Expect(http.StatusServiceUnavailable)
	server.As("").Do("GET", "/readyz", "").Expect(http.StatusServiceUnavailable)
	server.As("").Do("POST", "/api/v1/sync", "").Expect(http.StatusUnauthorized)
	admin.Sync()
	if status := repo.status(admin); status.State != reconcile.Degraded || status.Serving || status.LastFetchAgeSeconds < 4 {
		t.Errorf("got %+v", status)
	}
	repo.pin(admin, 0)
	repo.serves(admin, 0)
	admin.Do("DELETE", "/api/v1/pin", "").Expect(http.StatusOK)
	repo.serves(admin, -1)
	repo.moveTo(1)
	repo.mend()
	repo.comesToServe(admin, 1)
}
