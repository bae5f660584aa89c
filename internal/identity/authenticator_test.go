package identity

import (
	"strings"
	"testing"
)

func TestEveryCredentialShownMustProveTheSameUser(t *testing.T) {
	for name, c := range map[string]struct {
		headers []string
		want    string
	}{
		"nothing":                 {nil, ""},
		"headers that name users": {[]string{"X-Remote-User: admin", "X-Actor-Id: admin", "X-Emulator-Principal: admin", "X-Goog-Authenticated-User-Email: admin"}, ""},
		"token":                   {[]string{bearer("token-alice")}, "alice"},
		"scheme in any case":      {[]string{"Authorization: bEARER  token-alice"}, "alice"},
		"basic in any case":       {[]string{strings.Replace(basic("alice", "password-alice"), "Basic", "basic", 1)}, "alice"},
		"token as password":       {[]string{basic("alice", "token-alice")}, "alice"},
		"another's token as one":  {[]string{basic("admin", "token-alice")}, refused},
		"session":                 {[]string{"Cookie: theme=dark; auth_pubtkt=session-alice"}, "alice"},
		"cleared session":         {[]string{"Cookie: auth_pubtkt="}, ""},
		"wrong token":             {[]string{bearer("x")}, refused},
		"empty token":             {[]string{"Authorization: Bearer"}, refused},
		"empty header":            {[]string{"Authorization: "}, refused},
		"overlong token":          {[]string{bearer(strings.Repeat("x", MaxCredentialBytes+1))}, refused},
		"unknown scheme":          {[]string{"Authorization: Token token-alice"}, refused},
		"wrong password":          {[]string{basic("alice", "x")}, refused},
		"damaged basic":           {[]string{"Authorization: Basic !"}, refused},
		"wrong session":           {[]string{"Cookie: auth_pubtkt=x"}, refused},
		"malformed session":       {[]string{"Cookie: auth_pubtkt=a\\é"}, refused},
		"two sessions":            {[]string{"Cookie: auth_pubtkt=session-alice", "Cookie: auth_pubtkt=session-admin"}, refused},
		"two headers":             {[]string{bearer("token-alice"), bearer("token-admin")}, refused},
		"agreeing":                {[]string{bearer("token-alice"), "Cookie: auth_pubtkt=session-alice"}, "alice"},
		"disagreeing":             {[]string{bearer("token-alice"), "Cookie: auth_pubtkt=session-admin"}, refused},
		"wrong beside right":      {[]string{bearer("x"), "Cookie: auth_pubtkt=session-admin"}, refused},
		"right beside wrong":      {[]string{bearer("token-admin"), "Cookie: auth_pubtkt=x"}, refused},
		"database down":           {[]string{bearer("token-outage")}, unavailable},
	} {
		t.Run(name, func(t *testing.T) { expect(t, newAuthenticator(t, Settings{}), request(c.headers...), c.want) })
	}
}

func TestLoginIgnoresAnExpiredSession(t *testing.T) {
	a, r := newAuthenticator(t, Settings{}), request("Cookie: auth_pubtkt=old")
	if got := outcome(a.Login(r, "alice", "password-alice")); got != "alice" {
		t.Error(got)
	}
	if got := outcome(a.LoginWithToken(r, "token-alice\n")); got != "alice" {
		t.Error(got)
	}
}

func TestOnlyTrustedProxiesNameTheClient(t *testing.T) {
	a := newAuthenticator(t, Settings{TrustedProxies: []string{"10.0.0.0/8", "::1"}})
	for _, c := range [][3]string{
		{"192.0.2.1:1", "10.1.1.1", "192.0.2.1"},
		{"10.0.0.1:1", "", "10.0.0.1"},
		{"10.0.0.1:1", "10.9.9.9, 192.0.2.7", "192.0.2.7"},
		{"10.0.0.1:1", "198.51.100.1, 192.0.2.7:4711, 10.0.0.2", "192.0.2.7"},
		{"[::1]:1", "[2001:db8::1]:80", "2001:db8::1"},
		{"[::ffff:10.0.0.1]:1", "::ffff:192.0.2.7", "192.0.2.7"},
		{"10.0.0.1:1", "10.9.9.9, unknown", ""},
	} {
		if got := expect(t, a, from(c[0], request("X-Forwarded-For: "+c[1])), "").ClientIP; got != c[2] {
			t.Errorf("%q: got %q", c, got)
		}
	}
}

func TestDevIdentityServesLocalhostOnly(t *testing.T) {
	for _, user := range []string{"admin", "you@example.com"} {
		a := newAuthenticator(t, Settings{DevIdentity: user, Listen: "127.0.0.1:8080"})
		for _, c := range [][4]string{
			{"127.0.0.1:1", "localhost:8080", bearer("token-alice"), user},
			{"[::1]:1", "[::1]:8080", "Accept: */*", user},
			{"127.0.0.1:1", "rebound.example:8080", "Accept: */*", "!denied"},
			{"192.0.2.1:1", "localhost", "Accept: */*", "!denied"},
			{"127.0.0.1:1", "localhost", "X-Forwarded-For: 192.0.2.1", "!denied"},
		} {
			r := from(c[0], request(c[2]))
			r.Host = c[1]
			if actor := expect(t, a, r, c[3]); actor.Name == "admin" && (actor.UserID != 1 || actor.Method != ByDevIdentity) {
				t.Errorf("%+v", actor)
			}
		}
	}
}

func FuzzHeadersProveNobodyWithoutASecret(f *testing.F) {
	f.Add("Bearer a.e30.c", `auth_pubtkt="x"; b`, "1.2.3.4, [::1]:2,")
	a := newAuthenticator(f, Settings{TrustedProxies: []string{"192.0.2.1"}})
	f.Fuzz(func(t *testing.T, authorization, cookie, forwarded string) {
		r := request("Authorization: "+authorization, "Cookie: "+cookie, "X-Forwarded-For: "+forwarded)
		_, password, _ := r.BasicAuth()
		sent := authorization + password
		if actor, err := a.Authenticate(r); err == nil && !strings.HasSuffix(strings.TrimSpace(sent), "-"+actor.Name) {
			t.Fatalf("%+v", actor)
		}
	})
}

func BenchmarkToken(b *testing.B) {
	a, r := newAuthenticator(b, Settings{}), request(bearer("token-alice"))
	b.ReportAllocs()
	for b.Loop() {
		if actor, err := a.Authenticate(r); err != nil || a.AdmitDecision(actor) != nil {
			b.Fatal(err)
		}
	}
}
