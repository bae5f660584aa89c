package e2e

import (
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/identity/identitytest"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

func writeSettingsFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "settings.yaml")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func signedInAs(client servertest.Client) string {
	answer := client.Do("GET", "/api/v1/whoami", "")
	if answer.Status != http.StatusOK {
		return http.StatusText(answer.Status)
	}
	return servertest.Decode[struct{ Username string }](answer).Username
}

func withoutSignature(token string) string {
	return base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + strings.Split(token, ".")[1] + "."
}

func TestOutsideIdentitiesGetOnlyTheirOwnAccess(t *testing.T) {
	testenv.Long(t)
	type claims = identitytest.Claims
	corp, down, iap := identitytest.NewProvider(t), identitytest.NewProvider(t), identitytest.NewIAP(t)
	down.SetDown(true)
	settings := writeSettingsFile(t, fmt.Sprintf(`
oidc:
  - {name: corp, issuer: %s, audience: configsync, users: {subject-7: ana}}
  - {name: down, issuer: %s, audience: configsync}
iap: {audience: configsync, keys-url: %s}
`, corp.URL, down.URL, iap.KeysURL))
	server, _ := serveRules(t, gittest.Files{
		"policies/policy.yaml":  "'managesf.backup:create': 'group:ops'\n'configsync.token:manage': 'rule:authenticated_api'\n",
		"resources/groups.yaml": "resources:\n  groups:\n    ops: {members: [olga@example.com]}\n",
		"policies/access.toml": `[global.access_policy]
default_allow = true
rules = ["request.action == 'managesf.config:get' && !(identity.oidc != null && identity.oidc.provider_name == 'corp' && identity.oidc.claims['team'] == 'sre')"]
`}, "--config", settings)
	server.Admin().AddUser("ana")
	throughIAP := func(assertion string) servertest.Client {
		client := server.As("")
		client.Header = http.Header{"X-Goog-Iap-Jwt-Assertion": {assertion}}
		return client
	}

	for _, way := range []struct {
		name     string
		provider *identitytest.Provider
		show     func(string) servertest.Client
	}{{"corp", corp, server.As}, {"iap", iap, throughIAP}} {
		good := way.provider.Token(claims{"sub": "admin"})
		if got := signedInAs(way.show(good)); got != way.name+":admin" {
			t.Fatalf("%s: the subject admin is %q", way.name, got)
		}
		way.show(good).Do("GET", "/api/v1/status", "").Expect(http.StatusOK)
		way.show(good).Do("GET", "/api/v1/audit", "").Expect(http.StatusForbidden)
		way.show(good).Do("POST", "/api/v1/tokens", "").Expect(http.StatusForbidden)
		way.show(good).Do("PUT", "/manage/htpasswd", "").Expect(http.StatusForbidden)
		for fault, token := range map[string]string{
			"another audience": way.provider.Token(claims{"aud": "another"}),
			"another issuer":   way.provider.Token(claims{"iss": way.provider.URL + "/another"}),
			"expired":          way.provider.Token(claims{"exp": time.Now().Add(-time.Hour).Unix()}),
			"alg none":         withoutSignature(good),
		} {
			if answer := way.show(token).Do("GET", "/manage/project", ""); answer.Status != http.StatusUnauthorized {
				t.Errorf("%s, %s: %d %s", way.name, fault, answer.Status, answer.Body)
			}
		}
		way.provider.Rotate()
		if fresh, old := signedInAs(way.show(way.provider.Token(nil))), signedInAs(way.show(good)); fresh != way.name+":someone" || old != "Unauthorized" {
			t.Errorf("%s: after a rotation the new key gives %q and the old one %q", way.name, fresh, old)
		}
	}

	if got := signedInAs(server.As(corp.Token(claims{"sub": "subject-7"}))); got != "ana" {
		t.Errorf("the mapped subject is %q", got)
	}
	server.As(down.Token(nil)).Do("GET", "/api/v1/whoami", "").Expect(http.StatusServiceUnavailable)
	for verified, status := range map[bool]int{true: http.StatusNoContent, false: http.StatusForbidden} {
		server.As(corp.Token(claims{"email": "olga@example.com", "email_verified": verified})).Do("POST", "/manage/backup", "").Expect(status)
	}
	for team, status := range map[any]int{"sre": http.StatusOK, "sales": http.StatusForbidden, nil: http.StatusForbidden} {
		server.As(corp.Token(claims{"team": team})).Do("GET", "/manage/config", "").Expect(status)
	}
}

func TestClientCertificatesSignInAndReachAccessRules(t *testing.T) {
	ca, remote := identitytest.NewCA(t), gittest.New(t)
	remote.Push("Start", gittest.Files{"policies/access.toml": `[global.access_policy]
default_allow = true
rules = ["request.action == 'managesf.config:get' && !identity.certificate.organizations.contains('operators')"]
`})
	certFile, keyFile := ca.ServerFiles()
	server := servertest.Start(t, "--repo", remote.URL, "--config", writeSettingsFile(t, fmt.Sprintf(
		"tls-cert-file: %q\ntls_key_file: %q\ntls-client-ca-file: %q\ncertificates:\n  users: {laptop: admin}\n", certFile, keyFile, ca.File)))
	if result := server.Run("sync"); result.Status != 2 || !strings.Contains(result.Stderr, "certificate") {
		t.Errorf("the CLI trusts an unknown authority: %+v", result)
	}
	if result := server.Run("CONFIGSYNC_CA_FILE="+ca.File, "sync"); result.Status != 0 {
		t.Fatalf("%+v", result)
	}
	get := func(shown tls.Certificate, path string) string {
		response, err := ca.Client(shown).Get(server.URL + path)
		if err != nil {
			return "no answer"
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		return fmt.Sprint(response.Status, " ", string(body), err)
	}
	for _, c := range []struct {
		shown      tls.Certificate
		path, want string
	}{
		{tls.Certificate{}, "/api/v1/status", "401 Unauthorized"},
		{tls.Certificate{}, "/.well-known/authzen-configuration", `"https://127.0.0.1:`},
		{ca.ClientCertificate("admin"), "/api/v1/whoami", `"cert:admin"`},
		{ca.ClientCertificate("admin"), "/api/v1/audit", "403 Forbidden"},
		{ca.ClientCertificate("laptop"), "/api/v1/audit", "200 OK"},
		{ca.ClientCertificate("laptop"), "/manage/config", "403 Forbidden"},
		{ca.ClientCertificate("robot", "operators"), "/manage/config", "200 OK"},
		{identitytest.NewCA(t).ClientCertificate("laptop", "operators"), "/api/v1/whoami", "no answer"},
	} {
		if got := get(c.shown, c.path); !strings.Contains(got, c.want) {
			t.Errorf("%s: %.300s, want %s", c.path, got, c.want)
		}
	}
}

func TestAccessRulesSeeTheRealAddressAndNeverOverrideADenial(t *testing.T) {
	server, _ := serveRules(t, gittest.Files{"policies/access.toml": `[global.access_policy]
rules = [
  "identity.client_ip == '127.0.0.1' && request.action != 'managesf.config:get'",
  "identity.client_ip == '192.0.2.7'",
]
`})
	admin := server.Admin()
	admin.AddUser("bob").Do("PUT", "/manage/project/x", "").Expect(http.StatusForbidden)
	server.As("").Do("GET", "/api/v1/status", "").Expect(http.StatusUnauthorized)
	forwardedFor := func(hops string) servertest.Answer {
		client := admin
		client.Header = http.Header{"X-Forwarded-For": {hops}, "X-Real-Ip": {"192.0.2.7"}}
		return client.Do("GET", "/manage/config", "")
	}
	forwardedFor("192.0.2.7").Expect(http.StatusForbidden)

	server.Stop()
	server.Args = append(server.Args, "--trusted-proxies", "127.0.0.1")
	server.Start()
	forwardedFor("192.0.2.7").Expect(http.StatusOK)
	forwardedFor("192.0.2.7, 192.0.2.8").Expect(http.StatusForbidden)
}

func TestDevIdentityMakesEveryLocalRequestOneUser(t *testing.T) {
	server := servertest.Start(t, "--dev-identity", "admin")
	anyone := server.As("")
	anyone.Sync()
	anyone.Do("PUT", "/manage/project/x", "").Expect(http.StatusCreated)
	for name, value := range map[string]string{"X-Forwarded-For": "192.0.2.7", "Sec-Fetch-Site": "cross-site"} {
		anyone.Header = http.Header{name: {value}}
		anyone.Do("PUT", "/manage/project/y", "").Expect(http.StatusForbidden)
	}
}
