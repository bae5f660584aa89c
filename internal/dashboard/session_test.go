package dashboard_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/identity/identitytest"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

func TestSessionsStartEndAndNeverLeadAway(t *testing.T) {
	testenv.Long(t)
	server := servertest.Start(t, "--rate-limit", "0")
	server.Admin().Sync()
	token, nobody := server.Admin().Token, server.As("")

	wrong := post(nobody, "/ui/sign-in", "username", "admin", "password", "not-the-password").Expect(http.StatusUnauthorized)
	shows(t, wrong, `role="alert"`, `value="admin"`)
	hides(t, wrong, "not-the-password")
	shows(t, server.As("wrong").Do("GET", "/", "").Expect(http.StatusUnauthorized), `id="by-password"`)
	post(with(nobody, "Sec-Fetch-Site", "cross-site"), "/ui/sign-in", "token", token).Expect(http.StatusForbidden)

	signedIn := post(nobody, "/ui/sign-in", "token", token, "return", "//elsewhere.example/ui/").Expect(http.StatusSeeOther)
	if to := signedIn.Header.Get("Location"); to != "/" {
		t.Errorf("signing in leads to %s", to)
	}
	cookie, _, _ := strings.Cut(signedIn.Header.Get("Set-Cookie"), ";")
	browser := with(nobody, "Cookie", cookie)
	shows(t, get(browser, "/"), "Sign out")

	post(browser, "/ui/sign-out").Expect(http.StatusSeeOther)
	stale := browser.Do("GET", "/ui/audit", "").Expect(http.StatusSeeOther)
	if !strings.Contains(stale.Header.Get("Set-Cookie"), "Max-Age=0") {
		t.Error("the stale cookie was left in place")
	}
	shows(t, get(browser, stale.Header.Get("Location")), "Your session has ended", `name="return" value="/ui/audit"`)

	theme, _, _ := strings.Cut(post(nobody, "/ui/theme", "theme", "dark").Expect(http.StatusSeeOther).Header.Get("Set-Cookie"), ";")
	shows(t, get(with(nobody, "Cookie", theme), "/ui/sign-in"), `data-theme="dark"`)
}

func TestTheSignInPageLeadsThroughAProviderAndBack(t *testing.T) {
	provider := identitytest.NewProvider(t)
	provider.SignInAs(identitytest.Claims{"sub": "visitor"})
	// The provider must be told the server's address before the server starts.
	port, reservation, err := testenv.ReservePort()
	if err != nil {
		t.Fatal(err)
	}
	defer reservation.Close()
	address, dir := "127.0.0.1:"+port, t.TempDir()
	for name, text := range map[string]string{
		"secret": identitytest.ClientSecret,
		"settings.yaml": fmt.Sprintf("oidc:\n  - {name: corp, issuer: %q, client-id: %s, client-secret-file: %q, redirect-url: 'http://%s/auth/oidc/callback'}\n",
			provider.URL, identitytest.ClientID, filepath.Join(dir, "secret"), address),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	server := servertest.Start(t, "--listen", address, "--config", filepath.Join(dir, "settings.yaml"))
	server.Admin().Sync()

	const start = "/auth/oidc/login?provider=corp&return=%2Fui%2Fgrid"
	shows(t, get(server.As(""), "/ui/sign-in?return=/ui/grid"), strings.ReplaceAll(start, "&", "&amp;"))
	jar, _ := cookiejar.New(nil)
	response, err := (&http.Client{Jar: jar}).Get(server.URL + start)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil || response.Request.URL.Path != "/ui/grid" || !strings.Contains(string(page), `<span id="actor">corp:visitor`) {
		t.Errorf("it ended at %s with %v: %.2000s", response.Request.URL, err, page)
	}

	browser := with(server.As(""), "Accept", "text/html,*/*;q=0.8")
	for path, texts := range map[string][]string{
		"/auth/link?code=used":                  {"link has been used"},
		"/auth/oidc/callback?code=x&state=y":    {"provider did not work", "was not started in this browser"},
		"/auth/oidc/login?provider=other-words": {"provider did not work"},
	} {
		refused := browser.Do("GET", path, "").Expect(http.StatusSeeOther)
		sentOn := browser
		for _, line := range refused.Header.Values("Set-Cookie") {
			if cookie, _, _ := strings.Cut(line, ";"); !strings.HasSuffix(cookie, "=") {
				sentOn = with(browser, "Cookie", cookie)
			}
		}
		landing := get(sentOn, refused.Header.Get("Location"))
		shows(t, landing, append(texts, `id="by-password"`)...)
		hides(t, landing, "other-words")
	}
	server.As("").Do("GET", "/auth/link?code=used", "").Expect(http.StatusUnauthorized)
	server.As("").Do("GET", "/auth/oidc/callback?code=x&state=y", "").Expect(http.StatusUnauthorized)

	// The client's address comes from the sign-in, and is in no directory.
	shows(t, get(server.Admin(), "/ui/explain?action=managesf.project:create"), "client_ip</span> <code>127.0.0.1")
}

func TestADevIdentityIsAnnouncedAndRateLimited(t *testing.T) {
	nobody := servertest.Start(t, "--dev-identity", "admin", "--rate-limit", "1").As("")
	testenv.Eventually(t, "a revision is live", func() bool { return nobody.Do("GET", "/readyz", "").Status == http.StatusOK })
	page := get(nobody, "/")
	shows(t, page, "Sign-in is off", `<span id="actor">admin`)
	hides(t, page, "Sign out")
	testenv.Eventually(t, "the limit is reached", func() bool {
		answer := nobody.Do("GET", "/", "")
		return answer.Status == http.StatusTooManyRequests && answer.Header.Get("Retry-After") != ""
	})
}
