package e2e

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"configsync/internal/identity/identitytest"
	"configsync/internal/servertest"
)

const sampleSettings = "../packaging/server.yaml"

func expectHealth(t *testing.T, result servertest.Result, status int, text string) {
	t.Helper()
	if result.Status != status || !strings.Contains(result.Stdout, text) {
		t.Errorf("got %+v, want status %d and %q", result, status, text)
	}
}

func TestHealthcheckFollowsAServerWithTheSampleSettings(t *testing.T) {
	server := servertest.New(t, "--config", sampleSettings)
	expectHealth(t, server.Run("healthcheck"), 1, "no server is running")
	server.Start()
	server.Admin().Sync()
	expectHealth(t, server.Run("healthcheck", "--ready"), 0, "healthy")
	server.Kill()
	expectHealth(t, server.Run("healthcheck"), 1, "connection refused")
}

func TestHealthcheckOverTLSTellsAliveFromReady(t *testing.T) {
	cert, key := identitytest.NewCA(t).ServerFiles()
	server := servertest.Start(t, "--tls-cert-file", cert, "--tls-key-file", key, "--repo", filepath.Join(t.TempDir(), "missing.git"))
	expectHealth(t, server.Run("healthcheck"), 0, "healthy")
	expectHealth(t, server.Run("healthcheck", "--ready"), 1, "503")
}

func TestHealthcheckAsksThisReplicaNotThePublicName(t *testing.T) {
	answering := func(status int) *httptest.Server {
		server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
		t.Cleanup(server.Close)
		return server
	}
	other, own, dir := answering(http.StatusOK), answering(http.StatusBadGateway), t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "server.url"), []byte(strings.Replace(other.URL, "127.0.0.1", "localhost", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	everyAddress := strings.TrimPrefix(own.URL, "https://127.0.0.1")
	expectHealth(t, servertest.Finish(t, servertest.Command(t, "healthcheck", "--data-dir", dir, "--listen", everyAddress)), 1, own.URL+"/healthz answers 502")
}

func TestEveryExampleInTheSampleSettingsIsUnderstood(t *testing.T) {
	sample, err := os.ReadFile(sampleSettings)
	if err != nil {
		t.Fatal(err)
	}
	all := filepath.Join(t.TempDir(), "server.yaml")
	if err := os.WriteFile(all, regexp.MustCompile(`(?m)^# `).ReplaceAll(sample, nil), 0o600); err != nil {
		t.Fatal(err)
	}
	// healthcheck reads the whole file as serve does, but opens nothing that it names.
	expectHealth(t, servertest.Finish(t, servertest.Command(t, "healthcheck", "--config", all, "--data-dir", t.TempDir())), 1, "no server is running")
}
