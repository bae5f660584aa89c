package identity

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/time/rate"

	"configsync/internal/identity/identitytest"
	"configsync/internal/testenv"
)

func rewrite(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func publicKeyFiles(t *testing.T, p *identitytest.Provider) (jwks, asPEM string) {
	t.Helper()
	set, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{p.PublicKey()}})
	if err != nil {
		t.Fatal(err)
	}
	der, err := x509.MarshalPKIXPublicKey(p.PublicKey().Key)
	if err != nil {
		t.Fatal(err)
	}
	return string(set), string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))
}

func TestKeysFileServesWithoutTheProviderAndCanBeReplaced(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	p := identitytest.NewProvider(t)
	p.SetDown(true)
	jwks, _ := publicKeyFiles(t, p)
	file, old := tempFile(t, "\uFEFF"+jwks+"\r\n"), request(bearer(p.Token(nil)))
	a := newAuthenticator(t, bearerSettings(p, func(s *ProviderSettings) { s.KeysFile = file }))
	expect(t, a, old, "corp:someone")

	p.Rotate()
	fresh := request(bearer(p.Token(nil)))
	expect(t, a, fresh, refused)
	_, asPEM := publicKeyFiles(t, p)
	rewrite(t, file, asPEM[:len(asPEM)/2])
	if a.providers[0].keysFile.load() == nil {
		t.Error("half a file loads")
	}
	expect(t, a, old, "corp:someone")
	rewrite(t, file, strings.ReplaceAll(asPEM, "\n", "\r\n"))
	eventually(t, "the new key serves", func() bool { return outcome(a.Authenticate(fresh)) == "corp:someone" })
	expect(t, a, old, refused)
}

func TestUnusableKeyAndTokenFilesAreRefusedAtTheStart(t *testing.T) {
	p := identitytest.NewProvider(t)
	jwks, _ := publicKeyFiles(t, p)
	_, private := identitytest.NewCA(t).ServerFiles()
	for want, change := range map[string]func(*ProviderSettings){
		"not a key set":       func(s *ProviderSettings) { s.KeysFile = tempFile(t, "") },
		"holds no public key": func(s *ProviderSettings) { s.KeysFile = tempFile(t, `{"keys":[{"kty":"oct","k":"c2VjcmV0"}]}`) },
		"holds a PRIVATE KEY": func(s *ProviderSettings) { s.KeysFile = private },
		"never contacted":     func(s *ProviderSettings) { s.KeysFile, s.TokenFile = tempFile(t, jwks), tempFile(t, "x") },
		"is empty":            func(s *ProviderSettings) { s.TokenFile = tempFile(t, "\n") },
	} {
		if _, err := New(bearerSettings(p, change), nil, slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func TestTokenFileOpensGuardedDiscoveryAndCanBeRotated(t *testing.T) {
	testenv.Long(t)
	p, file := identitytest.NewProvider(t), tempFile(t, "first\n")
	p.Guard("first")
	expect(t, newAuthenticator(t, bearerSettings(p, func(*ProviderSettings) {})), request(bearer(p.Token(nil))), unavailable)
	a := newAuthenticator(t, bearerSettings(p, func(s *ProviderSettings) { s.TokenFile = file }))
	keysOf(a).fetches.SetLimit(rate.Inf)
	expect(t, a, request(bearer(p.Token(nil))), "corp:someone")
	p.Guard("second")
	p.Rotate()
	expect(t, a, request(bearer(p.Token(nil))), unavailable)
	rewrite(t, file, "second")
	expect(t, a, request(bearer(p.Token(nil))), "corp:someone")
}

func TestATokenDoesNotFollowARedirectToAnotherHost(t *testing.T) {
	echo := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if to := r.FormValue("to"); to != "" {
			http.Redirect(w, r, to, http.StatusFound)
		} else {
			_, _ = w.Write([]byte(r.Header.Get("Authorization")))
		}
	})
	own, other := httptest.NewServer(echo), httptest.NewServer(echo)
	defer own.Close()
	defer other.Close()
	client, _ := newProviderClient("", nil)
	for to, want := range map[string]string{own.URL: "Bearer hush", other.URL: "", other.URL + "?to=" + other.URL: "", other.URL + "?to=" + own.URL: ""} {
		if shown, err := get(t.Context(), withBearer(client, "hush"), own.URL+"?to="+to); err != nil || string(shown) != want {
			t.Errorf("%s was shown %q: %v", to, shown, err)
		}
	}
}

func TestClientSecretCanBeRotated(t *testing.T) {
	p, file := identitytest.NewProvider(t), tempFile(t, "withdrawn")
	a := newAuthenticator(t, browserSettings(p, file))
	for _, want := range []string{refused, "corp:someone"} {
		answer, cookie := visit(t, a)
		if actor, _, err := a.FinishSignIn(callback(answer), cookie); outcome(actor, err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
		rewrite(t, file, identitytest.ClientSecret)
	}
}

func TestProvidersAuthorityCanBeReplaced(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	old, renewed := identitytest.NewCA(t), identitytest.NewCA(t)
	pair, err := tls.LoadX509KeyPair(renewed.ServerFiles())
	if err != nil {
		t.Fatal(err)
	}
	provider := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	provider.TLS, provider.Config.ErrorLog = &tls.Config{Certificates: []tls.Certificate{pair}}, slog.NewLogLogger(slog.DiscardHandler, slog.LevelInfo)
	provider.StartTLS()
	defer provider.Close()
	client, err := newProviderClient(old.File, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	trusts := func() bool { _, err := get(t.Context(), client, provider.URL); return err == nil }
	if trusts() {
		t.Fatal("another authority is trusted")
	}
	if err := os.Rename(renewed.File, old.File); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the new authority is trusted", trusts)
}
