package e2e

import (
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"configsync/internal/servertest"
)

func TestStatusWaitsForAServerThatHasNotStarted(t *testing.T) {
	t.Parallel()
	server := servertest.New(t)
	expectResult(t, server.Run("status", "--wait", "1ms"), 2, "its log says why it is not up after 1ms; no server found")
	expectResult(t, server.Run("CONFIGSYNC_TOKEN=", "status", "--wait", "1h"), 2, "set but empty")

	waiting := servertest.Command(t, "status", "--wait", "2m", "--data-dir", server.DataDir)
	if err := waiting.Start(); err != nil {
		t.Fatal(err)
	}
	server.Start()
	if err := waiting.Wait(); err != nil {
		t.Error(err)
	}
}

func TestStatusWaitsOnOneConnection(t *testing.T) {
	t.Parallel()
	var requests, connections atomic.Int32
	restarting := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) < 8 {
			w.WriteHeader(http.StatusServiceUnavailable)
		} else {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	restarting.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	restarting.Start()
	t.Cleanup(restarting.Close)
	expectResult(t, servertest.New(t).Run("CONFIGSYNC_URL="+restarting.URL, "status", "--wait", "5m"), 2, "HTTP 401")
	if connections.Load() != 1 {
		t.Errorf("%d requests took %d connections", requests.Load(), connections.Load())
	}
}
