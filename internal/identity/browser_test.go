package identity

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"configsync/internal/identity/identitytest"
	"configsync/internal/testenv"
)

func browserSettings(p *identitytest.Provider, secretFile string) Settings {
	return Settings{OIDC: []ProviderSettings{{
		Name: "corp", Issuer: p.URL, ClientID: identitytest.ClientID, ClientSecretFile: secretFile, RedirectURL: "http://127.0.0.1" + CallbackPath,
	}}}
}

// visit goes to the provider, and gives what it sends the browser back with.
func visit(t *testing.T, a *Authenticator) (answer url.Values, cookie string) {
	t.Helper()
	address, cookie, err := a.BeginSignIn(t.Context(), "corp", "/audit?actor=x")
	if err != nil {
		t.Fatal(err)
	}
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Get(address)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	back, err := response.Location()
	if err != nil {
		t.Fatal(err)
	}
	return back.Query(), cookie
}

func callback(answer url.Values) *http.Request {
	return httptest.NewRequest(http.MethodGet, CallbackPath+"?"+answer.Encode(), nil)
}

func TestBrowserSignInFinishesOnAnotherReplica(t *testing.T) {
	p := identitytest.NewProvider(t)
	for _, secretFile := range []string{"", tempFile(t, "\uFEFF"+identitytest.ClientSecret+"\r\n")} {
		first, second := newAuthenticator(t, browserSettings(p, secretFile)), newAuthenticator(t, browserSettings(p, secretFile))
		if !slices.Equal(first.BrowserProviders(), []string{"corp"}) {
			t.Fatal(first.BrowserProviders())
		}
		answer, cookie := visit(t, first)
		actor, returnTo, err := second.FinishSignIn(callback(answer), cookie)
		if err != nil || actor.Name != "corp:someone" || returnTo != "/audit?actor=x" || time.Until(actor.Expires) < browserSignInLasts/2 {
			t.Fatalf("%+v, %q, %v", actor, returnTo, err)
		}
		if actor, _, err := first.FinishSignIn(callback(answer), cookie); outcome(actor, err) != refused {
			t.Errorf("used twice: %v", err)
		}
		expect(t, first, request(bearer(p.Token(claims{"aud": identitytest.ClientID}))), refused)
	}
}

func TestBrowserSignInRefusesAnAnswerThatIsNotItsOwn(t *testing.T) {
	testenv.Long(t)
	p := identitytest.NewProvider(t)
	a := newAuthenticator(t, browserSettings(p, ""))
	for name, c := range map[string]struct {
		tamper func(answer url.Values, cookie *string)
		want   string
	}{
		"no cookie":        {func(_ url.Values, cookie *string) { *cookie = "" }, "start again"},
		"another's cookie": {func(_ url.Values, cookie *string) { _, *cookie = visit(t, a) }, "start again"},
		"no state":         {func(answer url.Values, _ *string) { answer.Del("state") }, "start again"},
		"too late": {func(answer url.Values, cookie *string) {
			old := flow("provider=corp&until=1")
			answer.Set("state", old.derive("state"))
			*cookie = base64.RawURLEncoding.EncodeToString([]byte(old))
		}, "start again"},
		"another's code": {func(answer url.Values, _ *string) { other, _ := visit(t, a); answer["code"] = other["code"] }, "invalid_grant"},
		"another issuer": {func(answer url.Values, _ *string) { answer.Set("iss", "x") }, "another issuer"},
		"declined":       {func(answer url.Values, _ *string) { answer.Set("error", "access_denied") }, "access_denied"},
		"wrong nonce":    {func(url.Values, *string) { p.SignInAs(claims{"nonce": "x"}) }, "another sign-in"},
		"wrong party":    {func(url.Values, *string) { p.SignInAs(claims{"azp": "x"}) }, "another sign-in"},
		"wrong audience": {func(url.Values, *string) { p.SignInAs(claims{"aud": "x"}) }, "audience"},
	} {
		p.SignInAs(nil)
		answer, cookie := visit(t, a)
		c.tamper(answer, &cookie)
		if actor, _, err := a.FinishSignIn(callback(answer), cookie); outcome(actor, err) != refused || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %+v, %v", name, actor, err)
		}
	}
	answer, cookie := visit(t, a)
	p.SetDown(true)
	if actor, _, err := a.FinishSignIn(callback(answer), cookie); outcome(actor, err) != unavailable {
		t.Errorf("provider down: %v", err)
	}
	eventually(t, "failed codes are limited", func() bool {
		actor, _, err := a.FinishSignIn(callback(answer), cookie)
		return outcome(actor, err) == limited
	})
}

func TestSignInNeverReturnsToAnotherSite(t *testing.T) {
	for _, path := range []string{"", "https://other.example", "//other.example", `/\other.example`, "/\t/other.example", "/" + strings.Repeat("x", maxReturnPathBytes)} {
		if got := LocalPath(path); got != "/" {
			t.Errorf("%q gave %q", path, got)
		}
	}
}
