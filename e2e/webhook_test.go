package e2e

import (
	"bufio"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/servertest"
)

const webhookPath = "/api/v1/hooks/git"

type webhookDelivery struct {
	sender, query string
	header        http.Header
}

// webhookDeliveries gives what each forge sends when it has that secret.
func webhookDeliveries(secret, body string) []webhookDelivery {
	var signature string
	if secret != "" {
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write([]byte(body))
		signature = hex.EncodeToString(mac.Sum(nil))
	}
	return []webhookDelivery{
		{"GitHub", "", http.Header{"X-Hub-Signature-256": {"sha256=" + signature}}},
		{"Gitea", "", http.Header{"X-Gitea-Signature": {signature}}},
		{"Forgejo", "", http.Header{"X-Forgejo-Signature": {signature}}},
		{"GitLab", "", http.Header{"X-Gitlab-Token": {secret}}},
		{"Gerrit", "?token=" + url.QueryEscape(secret), nil},
	}
}

func (d webhookDelivery) send(s *servertest.Server, body string) servertest.Answer {
	forge := s.As("")
	forge.Header = d.header
	return forge.Do("POST", webhookPath+d.query, body)
}

// webhookByHand sends the start of a request, which no HTTP client would leave unfinished, and gives the status.
func webhookByHand(t *testing.T, s *servertest.Server, length int, body string) int {
	t.Helper()
	connection, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	defer connection.Close()
	// The server may answer, and hang up, before it has read everything.
	_, _ = fmt.Fprintf(connection, "POST %s HTTP/1.1\r\nHost: localhost\r\nX-Gitlab-Token: %s\r\nContent-Length: %d\r\n\r\n%s", webhookPath, rotaSecret, length, body)
	_ = connection.(*net.TCPConn).CloseWrite()
	response, err := http.ReadResponse(bufio.NewReader(connection), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode
}

func TestWebhookOfEachForgePromptsAFetchAndABadOneNeverDoes(t *testing.T) {
	const body, limit = `{"ref":"refs/heads/main","after":"nothing here is believed"}`, 4 << 20
	repo := newRota(t, 7)
	server, admin := repo.start("--log-level", "debug")

	repo.moveTo(1)
	for _, secret := range []string{"", "another secret", rotaSecret + "x"} {
		for _, delivery := range webhookDeliveries(secret, body) {
			delivery.send(server, body).Expect(http.StatusUnauthorized)
		}
	}
	for _, signed := range webhookDeliveries(rotaSecret, body)[:3] {
		signed.send(server, body[:len(body)/2]).Expect(http.StatusUnauthorized)
	}
	admin.Do("POST", webhookPath, body).Expect(http.StatusUnauthorized)
	if partial, oversized := webhookByHand(t, server, len(body), body[:10]), webhookByHand(t, server, limit+1, strings.Repeat(" ", limit+1)); partial != 400 || oversized != 413 {
		t.Errorf("a partial delivery gets %d, an oversized one %d", partial, oversized)
	}
	// A job that one of them had started would have taken the commit, or be answering this call too.
	if job := admin.Sync(); job.Previous != repo.commits[0] {
		t.Fatalf("a refused delivery started a job: %+v", job)
	}

	for i, delivery := range webhookDeliveries(rotaSecret, body) {
		t.Log(delivery.sender)
		repo.moveTo(2 + i)
		delivery.send(server, body).Expect(http.StatusAccepted)
		repo.comesToServe(admin, 2+i)
	}
	said := server.Log() + admin.Do("GET", "/api/v1/audit", "").Expect(http.StatusOK).Body + admin.Do("GET", "/metrics", "").Expect(http.StatusOK).Body
	if strings.Contains(said, rotaSecret) || strings.Contains(said, url.QueryEscape(rotaSecret)) {
		t.Error("the secret is in the log, the audit trail or the metrics")
	}

	server.Stop()
	server.Env = nil
	server.Start()
	for _, secret := range []string{"", rotaSecret} {
		for _, delivery := range webhookDeliveries(secret, body) {
			delivery.send(server, body).Expect(http.StatusNotFound)
		}
	}
}

func TestWebhookSecretInAFileIsRotatedWithoutARestart(t *testing.T) {
	file := filepath.Join(t.TempDir(), "secret")
	write := func(secret string) {
		if err := os.WriteFile(file, []byte(secret+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("old")
	server, _ := newRota(t, 1).start("--webhook-secret-file", file)
	webhookDeliveries("old", "{}")[0].send(server, "{}").Expect(http.StatusAccepted)
	write("new")
	webhookDeliveries("old", "{}")[0].send(server, "{}").Expect(http.StatusUnauthorized)
	webhookDeliveries("new", "{}")[0].send(server, "{}").Expect(http.StatusAccepted)
}
