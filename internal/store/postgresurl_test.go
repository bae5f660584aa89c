package store_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// likeLibpq requires that we, and psql too, accept a URL, or with a reason that both refuse it.
func likeLibpq(t *testing.T, address, reason string) {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{URL: address})
	if err == nil {
		must(t, db.Close())
	}
	if (err == nil) != (reason == "") || err != nil && !strings.Contains(err.Error(), reason) {
		t.Errorf("%s: got %v, want %q", address, err, reason)
	}
	psql := exec.Command(testenv.Program(t, "psql", "postgresql"), "-Xwc", "SELECT 1", address)
	if output, err := psql.CombinedOutput(); (err == nil) != (reason == "") {
		t.Errorf("%s: psql gives %v: %s", address, err, output)
	}
}

func ownServer(t *testing.T) *storetest.Postgres {
	server := storetest.StartPostgres(t)
	server.Exec(t, `CREATE USER "ana@corp" SUPERUSER PASSWORD 'a#b?c'`)
	return server
}

func TestAURLIsReadAsLibpqReadsIt(t *testing.T) {
	server := ownServer(t)
	_, port, _ := strings.Cut(server.Address, ":")
	const base = "postgres://ana%40corp:a%23b%3Fc@127.0.0.1:PORT/postgres?"
	for address, reason := range map[string]string{
		base + "keepalives=1&keepalives_idle=30&keepalives_interval=5&keepalives_count=3&tcp_user_timeout=9000":      "",
		base + "keepalives=0&gssencmode=disable&sslcompression=0&gsslib=gssapi&replication=false&requirepeer=nobody": "",
		base + "gssencmode=prefer&client_encoding=auto&fallback_application_name=x&target_session_attrs=any":         "",
		base + "requiressl=0&ssl_min_protocol_version=TLSv1.2&options=-c%20statement_timeout%3D60s":                  "",
		"postgresql://ana%40corp:a#b?c@127.0.0.1:PORT/postgres":                                                      "",
		"postgres:///postgres?hostaddr=127.0.0.1&port=PORT&user=ana@corp&password=a#b?c":                             "",
		"postgres://ana%40corp:a#b?c@db.invalid:PORT/postgres?hostaddr=127.0.0.1":                                    "",
		"postgres://ana%40corp:a#b?c@%2Fno%2Fsuch%2Ffolder,127.0.0.1:PORT/postgres":                                  "",

		base + "keepalives_idle=soon":          "keepalives_idle must be a whole number",
		base + "gssencmode=require":            "GSSAPI encryption is not supported",
		base + "requiressl=1":                  "TLS",
		base + "hostaddr=db":                   "hostaddr must be numeric",
		base + "ssl_min_protocol_version=SSL3": "ssl_min_protocol_version must be",
		base + "keepalive=1":                   `"keepalive"`,
	} {
		likeLibpq(t, strings.ReplaceAll(address, "PORT", port), reason)
	}
}

func TestTheServersCertificateIsCheckedAsLibpqChecksIt(t *testing.T) {
	server, dir := ownServer(t), t.TempDir()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	encode := func(kind string) func([]byte, error) []byte {
		return func(der []byte, err error) []byte {
			must(t, err)
			return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
		}
	}
	before, after := time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	authority := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "authority"}, NotBefore: before, NotAfter: after, SubjectKeyId: []byte{1},
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	}
	leaf := &x509.Certificate{SerialNumber: big.NewInt(2), Subject: pkix.Name{CommonName: "db"}, DNSNames: []string{"db.invalid"}, NotBefore: before, NotAfter: after}
	revoking := func(serial int64) []byte {
		return encode("X509 CRL")(x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
			Number: big.NewInt(1), ThisUpdate: before, NextUpdate: after,
			RevokedCertificateEntries: []x509.RevocationListEntry{{SerialNumber: big.NewInt(serial), RevocationTime: before}},
		}, authority, key))
	}
	for name, content := range map[string][]byte{
		"ca": encode("CERTIFICATE")(x509.CreateCertificate(rand.Reader, authority, authority, key.Public(), key)), "others": revoking(3), "ours": revoking(2),
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	server.Put(t, "server.crt", encode("CERTIFICATE")(x509.CreateCertificate(rand.Reader, leaf, authority, key.Public(), key)))
	server.Put(t, "server.key", encode("PRIVATE KEY")(x509.MarshalPKCS8PrivateKey(key)))
	server.Exec(t, `ALTER SYSTEM SET ssl = on`, `ALTER SYSTEM SET ssl_max_protocol_version = 'TLSv1.2'`)
	server.Restart(t)

	_, port, _ := strings.Cut(server.Address, ":")
	base := "postgres://ana%40corp:a#b?c@db.invalid:" + port + "/postgres?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=" + dir + "/ca"
	for parameters, reason := range map[string]string{
		"":                                  "",
		"&sslcrl=" + dir + "/others":        "",
		"&sslcrl=" + dir + "/ours":          "is revoked",
		"&host=other.invalid":               "not other.invalid",
		"&ssl_min_protocol_version=TLSv1.3": "protocol version",
		"&sslrootcert=" + dir + "/gone":     dir + "/gone",
	} {
		likeLibpq(t, base+parameters, reason)
	}
}

func TestThePasswordIsRotatedWithoutARestart(t *testing.T) {
	server := ownServer(t)
	address, file := "postgres://ana%40corp@"+server.Address+"/postgres?sslmode=disable", filepath.Join(t.TempDir(), "secret")
	for _, c := range []struct {
		options store.Options
		content string
	}{
		{store.Options{URL: address, PasswordFile: file}, "\uFEFFSECRET\r\n"},
		{store.Options{URL: address + "&passfile=" + url.QueryEscape(file)}, "*:*:*:*:SECRET\n"},
		{store.Options{URL: address + "&service=db&servicefile=" + url.QueryEscape(file)}, "[db]\npassword=SECRET\n"},
	} {
		rotate := func() {
			password := rand.Text()
			must(t, os.WriteFile(file, []byte(strings.Replace(c.content, "SECRET", password, 1)), 0o600))
			server.Exec(t, `ALTER USER "ana@corp" PASSWORD '`+password+`'`, cutOurConnections)
		}
		rotate()
		db := storetest.Open(t, c.options)
		rotate()
		nextID(t, db)
		lease := db.NewLease()
		_, err := lease.Hold(t.Context())
		must(t, err)
		lease.Release()
	}
}
