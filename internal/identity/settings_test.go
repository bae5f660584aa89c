package identity

import (
	"log/slog"
	"math"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"configsync/internal/identity/identitytest"
)

func expectRefusal(t *testing.T, settings Settings, want string) {
	t.Helper()
	_, err := New(settings, &directory{}, slog.New(slog.DiscardHandler))
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestOpenOrUselessFileSettingsAreRefused(t *testing.T) {
	const corp = "name: corp, issuer: 'https://id.example', audience: a"
	for text, want := range map[string]string{
		"oidc: [{" + corp + ", required-claims: {hd: x, team: [1, b]}, users: {7: alice}}]":                 "",
		"oidc: [{name: ci, type: github-actions, audience: a, required-claims: {repository_owner_id: 65}}]": "",
		"oidc: [{name: ci, type: github-actions, audience: a}]":                                             "repository_owner_id",
		"oidc: [{name: ci, type: github-actions, audience: a, required-claims: {ref: main}}]":               "repository_owner_id",
		"oidc: [{name: ci, issuer: '" + githubActionsIssuer + "', audience: a}]":                            "repository_owner_id",
		"oidc: [{name: g, issuer: 'https://accounts.google.com', audience: a}]":                             "anyone",
		"oidc: [{name: g, issuer: 'https://gitlab.com', audience: a}]":                                      "anyone",
		"oidc: [{name: g, issuer: 'https://id.example'}]":                                                   "nobody can sign in",
		"oidc: [{name: g, issuer: 'http://id.example', audience: a}]":                                       "https",
		"oidc: [{name: 'a:b', issuer: 'https://id.example', audience: a}]":                                  "lower-case",
		"oidc: [{name: cert, issuer: 'https://id.example', audience: a}]":                                   "reserved",
		"oidc: [{" + corp + "}, {" + corp + "}]":                                                            "two providers",
		"oidc: [{" + corp + ", required_claims: {hd: x}}]":                                                  `"required_claims" is unknown`,
		"oidc: [{" + corp + ", required-claims: {hd: }}]":                                                   "no value",
		"oidc: [{" + corp + ", type: github}]":                                                              "unknown",
		"oidc: [{" + corp + ", only-mapped: true}]":                                                         "nobody",
		"oidc: [{" + corp + ", users: {x: 'corp:y'}}]":                                                      "local user",
		"oidc: [{" + corp + ", users-by-email: {a@b.c: alice, A@b.c: admin}}]":                              "twice",
		"oidc: [{" + corp + ", client-id: c}]":                                                              "redirect-url",
		"oidc: [{" + corp + ", ca-file: /nonexistent}]":                                                     "ca-file",
		"iap: {users: {x: alice}}":                                                                          "--iap-audience",
		"iap: {audience: a, keys-url: 'http://keys.example'}":                                               "https",
		"iap: {audiense: a}":                "unknown",
		"certificates: {users: {x: alice}}": "--tls-client-ca-file",
	} {
		t.Run(text, func(t *testing.T) {
			var settings Settings
			if err := yaml.Unmarshal([]byte(text), &settings); err != nil {
				t.Fatal(err)
			}
			expectRefusal(t, settings, want)
		})
	}
}

func TestOpenOrUselessFlagsAreRefused(t *testing.T) {
	for _, listen := range []string{"", ":8080", "0.0.0.0:8080", "[::]:8080", "192.0.2.1:80", "localhost.example:80"} {
		expectRefusal(t, Settings{DevIdentity: "admin", Listen: listen}, "loopback")
	}
	expectRefusal(t, Settings{DevIdentity: "admin", Listen: "[::1]:80", TrustedProxies: []string{"::1"}}, "--trusted-proxies")
	expectRefusal(t, Settings{DevIdentity: "admin", Listen: "localhost:80", IAPAudience: "a"}, "IAP")
	expectRefusal(t, Settings{TrustedProxies: []string{"0.0.0.0/0"}}, "every caller")
	expectRefusal(t, Settings{TrustedProxies: []string{"proxy.example"}}, "neither")
	expectRefusal(t, Settings{RateLimit: -1}, "--rate-limit")
	expectRefusal(t, Settings{DecisionRateLimit: math.NaN()}, "--decision-rate-limit")

	ca := identitytest.NewCA(t)
	cert, key := ca.ServerFiles()
	expectRefusal(t, Settings{TLSCertFile: cert}, "together")
	expectRefusal(t, Settings{TLSClientCAFile: ca.File}, "without TLS")
	expectRefusal(t, Settings{TLSCertFile: ca.File, TLSKeyFile: key}, "does not match")
	expectRefusal(t, Settings{TLSCertFile: cert, TLSKeyFile: key, TLSClientCAFile: key}, "no PEM certificate")
}
