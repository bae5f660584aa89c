package forge_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/refusal"
)

func TestWebhookNeedsItsForgesProof(t *testing.T) {
	// Test case 2 of RFC 4231.
	const secret, body = "Jefe", "what do ya want for nothing?"
	const signature = "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843"
	for _, c := range []struct {
		header, value, query string
		valid, signsBody     bool
	}{
		{"X-Hub-Signature-256", "sha256=" + signature, "", true, true},
		{"X-Gitea-Signature", signature, "", true, true},
		{"X-Forgejo-Signature", signature, "", true, true},
		{"X-Gitlab-Token", secret, "", true, false},
		{"Accept", "*/*", "?token=Jefe", true, false},
		{"Accept", "*/*", "", false, false},
		{"Accept", "*/*", "?token=Jef", false, false},
		{"X-Hub-Signature-256", "sha256=", "?token=", false, false},
		{"X-Hub-Signature-256", "sha256=" + signature[:62], "", false, false},
		{"X-Gitea-Signature", "", "", false, false},
		{"X-Gitlab-Token", "jefe", "", false, false},
		{"X-Gitlab-Token", signature, "", false, false},
	} {
		r := httptest.NewRequest(http.MethodPost, "/"+c.query, nil)
		r.Header.Set(c.header, c.value)
		if err := forge.VerifyWebhook(secret, r, []byte(body)); c.valid && err != nil || !c.valid && !refusal.Is(err, refusal.Unauthenticated) {
			t.Errorf("%+v: %v", c, err)
		}
		if c.signsBody && forge.VerifyWebhook(secret, r, []byte(body[1:])) == nil {
			t.Errorf("%+v: a partial body passed", c)
		}
		if err := forge.VerifyWebhook("", r, []byte(body)); !refusal.Is(err, refusal.NotFound) {
			t.Errorf("%+v with no secret: %v", c, err)
		}
	}
}
