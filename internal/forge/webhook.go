package forge

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"

	"configsync/internal/refusal"
)

// VerifyWebhook accepts a delivery that proves knowledge of the secret in its forge's way: an HMAC of the
// raw body (GitHub, Gitea, Forgejo), or the secret itself in X-Gitlab-Token or, for Gerrit, in ?token=.
// With no secret the route is off, and every delivery gets NotFound.
func VerifyWebhook(secret string, r *http.Request, body []byte) error {
	if secret == "" {
		return refusal.New(refusal.NotFound, "webhooks are off, since the server has no webhook secret")
	}
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(body)
	signature := hex.EncodeToString(mac.Sum(nil))
	shown := false
	for _, proof := range []struct{ got, want string }{
		{strings.ToLower(r.Header.Get("X-Hub-Signature-256")), "sha256=" + signature},
		{strings.ToLower(r.Header.Get("X-Gitea-Signature")), signature},
		{strings.ToLower(r.Header.Get("X-Forgejo-Signature")), signature},
		{r.Header.Get("X-Gitlab-Token"), secret},
		{r.URL.Query().Get("token"), secret},
	} {
		// Gitea without a secret sends its headers all the same, with nothing in them.
		if proof.got == "" || proof.got == "sha256=" {
			continue
		}
		shown = true
		// Hashes are compared, so that the time does not give away the secret's length.
		if got, want := sha256.Sum256([]byte(proof.got)), sha256.Sum256([]byte(proof.want)); hmac.Equal(got[:], want[:]) {
			return nil
		}
	}
	if !shown {
		return refusal.New(refusal.Unauthenticated, "the webhook is not signed; set its secret on the forge")
	}
	return refusal.New(refusal.Unauthenticated, "the webhook's signature or token does not match the server's secret")
}
