package identity

import (
	"crypto/x509"
	"net/http"
	"slices"
	"time"

	"configsync/internal/refusal"
)

const commonNameOID = "2.5.4.3"

func (a *Authenticator) byCertificate(r *http.Request, clientIP string) (Actor, error) {
	// A proxy's certificate says nothing about the callers behind it.
	if a.tls == nil || r.TLS == nil || len(r.TLS.PeerCertificates) == 0 || a.proxies.contain(parseAddress(r.RemoteAddr)) {
		return Actor{}, nil
	}
	leaf := r.TLS.PeerCertificates[0]
	// The handshake checked this too, but a connection can outlive a certificate, or our trust in its authority.
	if !slices.ContainsFunc(r.TLS.VerifiedChains, a.tls.current().trusts) {
		return Actor{}, a.guessing.secret(clientIP, refusal.New(refusal.Unauthenticated, "the client certificate has expired, or its authority is not trusted"))
	}
	subject := subjectOf(leaf)
	if !isSubject(subject) {
		return Actor{}, refusal.New(refusal.Unauthenticated, "the client certificate has no usable common name, URI or DNS name")
	}
	holder := &Certificate{Organizations: leaf.Subject.Organization}
	for _, attribute := range leaf.Subject.Names {
		if name, ok := attribute.Value.(string); ok && attribute.Type.String() == commonNameOID {
			holder.CommonNames = append(holder.CommonNames, name)
		}
	}
	return a.resolve(r.Context(), outsider{
		localUser: a.certificateUsers[subject],
		Actor:     Actor{Name: certificateName + ":" + subject, Method: ByCertificate, Expires: leaf.NotAfter, Certificate: holder},
	})
}

func subjectOf(leaf *x509.Certificate) string {
	switch {
	case leaf.Subject.CommonName != "":
		return leaf.Subject.CommonName
	case len(leaf.URIs) > 0:
		return leaf.URIs[0].String()
	case len(leaf.DNSNames) > 0:
		return leaf.DNSNames[0]
	}
	return ""
}

func (m *tlsMaterial) trusts(chain []*x509.Certificate) bool {
	now := time.Now()
	expired := slices.ContainsFunc(chain, func(link *x509.Certificate) bool { return now.After(link.NotAfter) })
	return !expired && slices.ContainsFunc(m.authorities, chain[len(chain)-1].Equal)
}
