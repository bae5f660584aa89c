package e2e

import (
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
