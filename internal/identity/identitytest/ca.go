package identitytest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// CA is a certificate authority. All of them have the same name, so only the signature tells them apart.
type CA struct {
	// File holds the authority's certificate as PEM.
	File string

	t    testing.TB
	root tls.Certificate
}

// NewCA makes an authority.
func NewCA(t testing.TB) *CA {
	ca := &CA{t: t}
	ca.root = ca.Issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: "Test CA"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	})
	ca.File = ca.write("CERTIFICATE", ca.root.Leaf.Raw)
	return ca
}

// Issue signs a certificate with a new key. It is valid for a day unless the template says otherwise.
func (ca *CA) Issue(template *x509.Certificate) tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(ca.t, err)
	if template.NotAfter.IsZero() {
		template.NotAfter = time.Now().Add(24 * time.Hour)
	}
	template.NotBefore = time.Now().Add(-24 * time.Hour)
	issuer := ca.root
	if issuer.Leaf == nil {
		issuer = tls.Certificate{Leaf: template, PrivateKey: key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	check(ca.t, err)
	leaf, err := x509.ParseCertificate(der)
	check(ca.t, err)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}
}

// ServerFiles issues a certificate for loopback, and gives its PEM files.
func (ca *CA) ServerFiles() (certFile, keyFile string) {
	issued := ca.Issue(&x509.Certificate{
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	})
	key, err := x509.MarshalPKCS8PrivateKey(issued.PrivateKey)
	check(ca.t, err)
	return ca.write("CERTIFICATE", issued.Leaf.Raw), ca.write("PRIVATE KEY", key)
}

// ClientCertificate issues a certificate to sign in with.
func (ca *CA) ClientCertificate(commonName string, organizations ...string) tls.Certificate {
	return ca.Issue(&x509.Certificate{
		Subject:     pkix.Name{CommonName: commonName, Organization: organizations},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
}

// Client trusts this authority's servers, and shows them the certificate whoever issued it. The zero value shows none.
func (ca *CA) Client(shown tls.Certificate) *http.Client {
	roots := x509.NewCertPool()
	roots.AddCert(ca.root.Leaf)
	transport := &http.Transport{ForceAttemptHTTP2: true, TLSClientConfig: &tls.Config{
		RootCAs:              roots,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &shown, nil },
	}}
	ca.t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport}
}

func (ca *CA) write(kind string, der []byte) string {
	path := filepath.Join(ca.t.TempDir(), "file.pem")
	check(ca.t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	return path
}
