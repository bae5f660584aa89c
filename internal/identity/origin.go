package identity

import (
	"fmt"
	"net/http"
	"strings"

	"configsync/internal/refusal"
)

// newOrigins trusts the public URL. A browser sends no Sec-Fetch-Site over plain HTTP, or if it is old.
// Its Origin is then compared with Host, which a proxy may have changed.
func newOrigins(publicURL string) (*http.CrossOriginProtection, error) {
	origins := http.NewCrossOriginProtection()
	if publicURL == "" {
		return origins, nil
	}
	// Origins are compared as text, and a browser writes its own in lower case, without the usual port.
	origin, usualPort := strings.ToLower(publicURL), ":80"
	if strings.HasPrefix(origin, "https:") {
		usualPort = ":443"
	}
	if err := origins.AddTrustedOrigin(strings.TrimSuffix(origin, usualPort)); err != nil {
		return nil, fmt.Errorf("--public-url: %w", err)
	}
	return origins, nil
}

// CheckOrigin refuses an unsafe request that a browser sends for another site.
func (a *Authenticator) CheckOrigin(r *http.Request) error {
	if a.origins.Check(r) != nil {
		return refusal.New(refusal.Denied, "a browser may not send this request from another site")
	}
	return nil
}
