package identity

import (
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"configsync/internal/identity/identitytest"
	"configsync/internal/testenv"
)

const noHandshake = "no handshake"

func tlsSettings(ca *identitytest.CA) Settings {
	cert, key := ca.ServerFiles()
	return Settings{TLSCertFile: cert, TLSKeyFile: key, TLSClientCAFile: ca.File}
}

// serveTLS gives a function that asks a real server who the client is.
func serveTLS(t *testing.T, settings Settings) func(client *http.Client, headers ...string) string {
	a := newAuthenticator(t, settings)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{TLSConfig: a.TLSConfig(), ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)}
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		actor, err := a.Authenticate(r)
		_, _ = fmt.Fprint(w, outcome(actor, err))
		if actor.Certificate != nil {
			_, _ = fmt.Fprint(w, " ", *actor.Certificate)
		}
	})
	go func() { _ = server.ServeTLS(listener, "", "") }()
	t.Cleanup(func() { _ = server.Close() })
	return func(client *http.Client, headers ...string) string {
		response, err := client.Do(&http.Request{URL: &url.URL{Scheme: "https", Host: listener.Addr().String()}, Header: request(headers...).Header})
		if err != nil {
			return noHandshake
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return string(body)
	}
}

func TestCertificateGivesOnlyTheAccessOfItsHolder(t *testing.T) {
	ca := identitytest.NewCA(t)
	settings := tlsSettings(ca)
	settings.Certificates.Users = map[string]string{"laptop": "alice"}
	ask := serveTLS(t, settings)
	name := pkix.Name{CommonName: "laptop"}
	for title, c := range map[string]struct {
		shown        tls.Certificate
		header, want string
	}{
		"none":             {want: ""},
		"none, a token":    {header: bearer("token-alice"), want: "alice"},
		"named admin":      {shown: ca.ClientCertificate("admin", "ops"), want: "cert:admin {[admin] [ops]}"},
		"mapped":           {shown: ca.ClientCertificate("laptop"), want: "alice {[laptop] []}"},
		"with a token":     {ca.ClientCertificate("ci"), bearer("token-admin"), "admin {[ci] []}"},
		"a wrong token":    {ca.ClientCertificate("ci"), bearer("x"), refused},
		"another's token":  {ca.ClientCertificate("laptop"), bearer("token-admin"), refused},
		"a URI for a name": {shown: ca.Issue(&x509.Certificate{URIs: []*url.URL{{Scheme: "spiffe", Host: "example.org", Path: "/ci"}}}), want: "cert:spiffe://example.org/ci {[] []}"},
		"nameless":         {shown: ca.ClientCertificate("", "ops"), want: refused},
		"foreign":          {shown: identitytest.NewCA(t).ClientCertificate("laptop"), want: noHandshake},
		"expired":          {shown: ca.Issue(&x509.Certificate{Subject: name, NotAfter: time.Now().Add(-time.Hour)}), want: noHandshake},
		"for servers":      {shown: ca.Issue(&x509.Certificate{Subject: name, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}}), want: noHandshake},
	} {
		if c.header == "" {
			c.header = "Accept: */*"
		}
		if got := ask(ca.Client(c.shown), c.header); got != c.want {
			t.Errorf("%s: got %q, want %q", title, got, c.want)
		}
	}
}

func TestProxysCertificateSignsInNobody(t *testing.T) {
	ca := identitytest.NewCA(t)
	settings := tlsSettings(ca)
	settings.TrustedProxies = []string{"127.0.0.1"}
	if got := serveTLS(t, settings)(ca.Client(ca.ClientCertificate("proxy"))); got != "" {
		t.Fatal(got)
	}
}

func TestOpenConnectionDoesNotOutliveItsCertificate(t *testing.T) {
	ca := identitytest.NewCA(t)
	a, r := newAuthenticator(t, tlsSettings(ca)), request()
	chain := []*x509.Certificate{ca.ClientCertificate("ci").Leaf, a.tls.current().authorities[0]}
	r.TLS = &tls.ConnectionState{PeerCertificates: chain[:1], VerifiedChains: [][]*x509.Certificate{chain}}
	expect(t, a, r, "cert:ci")
	chain[0].NotAfter = time.Now().Add(-time.Second)
	expect(t, a, r, refused)
}

func TestRenewedFilesArePickedUp(t *testing.T) {
	testenv.Long(t)
	old, renewed := identitytest.NewCA(t), identitytest.NewCA(t)
	settings, next := tlsSettings(old), tlsSettings(renewed)
	ask, connected := serveTLS(t, settings), old.Client(old.ClientCertificate("ci"))
	if got := ask(connected); !strings.HasPrefix(got, "cert:ci") {
		t.Fatal(got)
	}
	replace(t, next.TLSCertFile, settings.TLSCertFile)
	replace(t, next.TLSKeyFile, settings.TLSKeyFile)
	replace(t, next.TLSClientCAFile, settings.TLSClientCAFile)
	client := renewed.Client(renewed.ClientCertificate("ci"))
	eventually(t, "the new files serve", func() bool { return strings.HasPrefix(ask(client), "cert:ci") })
	if got := ask(connected); got != refused {
		t.Errorf("a connection under the withdrawn authority gave %q", got)
	}
}

func TestHalfRenewedFilesKeepTheOldOnesServing(t *testing.T) {
	ca := identitytest.NewCA(t)
	settings := tlsSettings(ca)
	ask := serveTLS(t, settings)
	replace(t, tlsSettings(identitytest.NewCA(t)).TLSCertFile, settings.TLSCertFile)
	if got := ask(ca.Client(tls.Certificate{}), bearer("token-alice")); got != "alice" {
		t.Fatal(got)
	}
}

func replace(t *testing.T, from, to string) {
	t.Helper()
	if err := os.Rename(from, to); err != nil {
		t.Fatal(err)
	}
}
