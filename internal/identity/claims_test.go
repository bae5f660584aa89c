package identity

import (
	"bytes"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"configsync/internal/identity/identitytest"
	"configsync/internal/testenv"
)

func bearerSettings(p *identitytest.Provider, change func(*ProviderSettings)) Settings {
	settings := ProviderSettings{Name: "corp", Issuer: p.URL, Audience: identitytest.Audience}
	change(&settings)
	return Settings{OIDC: []ProviderSettings{settings}}
}

func TestAnAddressCountsOnlyOnTheProvidersWordAndTheLogSaysWhyNot(t *testing.T) {
	p := identitytest.NewProvider(t)
	for reason, word := range map[string]claims{
		"":                           {"xms_edov": true},
		"xms_edov is not true":       {"xms_edov": false},
		"email_verified is not true": {"xms_edov": true, "email_verified": false},
		"neither email_verified":     {},
		"not one ASCII address":      {"email_verified": true, "email": "alic\u00e9@example.com"},
		"the token has none":         {"email_verified": true, "email": nil},
	} {
		var log bytes.Buffer
		a, err := New(bearerSettings(p, func(s *ProviderSettings) {
			s.OnlyMapped, s.UsersByEmail = true, map[string]string{"alice@example.com": "alice"}
		}), &directory{}, slog.New(slog.NewTextHandler(&log, nil)))
		if err != nil {
			t.Fatal(err)
		}
		if _, given := word["email"]; !given {
			word["email"] = "alice@example.com"
		}
		r := request(bearer(p.Token(word)))
		if reason == "" {
			if expect(t, a, r, "alice"); log.Len() > 0 {
				t.Errorf("logged %s", &log)
			}
			continue
		}
		expect(t, a, r, refused)
		if _, err := a.Authenticate(r); err == nil || !strings.Contains(err.Error(), reason) || strings.Count(log.String(), reason) != 1 {
			t.Errorf("%s: the caller is told %v, and the log holds %q", reason, err, &log)
		}
	}
}

func TestRequiredClaimsReachNestedOnes(t *testing.T) {
	p := identitytest.NewProvider(t)
	for _, c := range []struct {
		path  string
		token claims
		want  string
	}{
		{"realm_access.roles", claims{"realm_access": claims{"roles": []string{"other", "wanted"}}}, "corp:someone"},
		{"kubernetes.io.pod.name", claims{"kubernetes.io": claims{"pod": claims{"name": "wanted"}}}, "corp:someone"},
		{"https://example.com/roles", claims{"https://example.com/roles": "wanted"}, "corp:someone"},
		{"realm_access.roles", claims{"realm_access": claims{"roles": []string{"other"}}, "roles": "wanted"}, refused},
		{"realm_access.roles", claims{"realm_access": "wanted"}, refused},
		{"realm_access.roles", claims{"realm_access.roles": "other", "realm_access": claims{"roles": "wanted"}}, refused},
	} {
		a := newAuthenticator(t, bearerSettings(p, func(s *ProviderSettings) { s.RequiredClaims = map[string]OneOf{c.path: {"wanted"}} }))
		expect(t, a, request(bearer(p.Token(c.token))), c.want)
	}
}

func TestGroupsCarryTheProvidersNameAndAreNeverCutShort(t *testing.T) {
	p := identitytest.NewProvider(t)
	a := newAuthenticator(t, bearerSettings(p, func(s *ProviderSettings) { s.GroupsClaim = "groups" }))
	for _, c := range []struct {
		claim any
		want  []string
	}{
		{[]any{"ops", "config-ptl", "ops", 7, "/team/a b"}, []string{"corp:/team/a b", "corp:7", "corp:config-ptl", "corp:ops"}},
		{"ops", []string{"corp:ops"}},
		{[]string{"", "a\nb", "\u212a8s", strings.Repeat("x", maxGroupBytes+1), "ops"}, []string{"corp:ops"}},
		{[]string{"開発（東京）", "ฝ่ายอำนวยการ", "\u2126mega", "\u212bland"}, []string{"corp:ฝ่ายอำนวยการ", "corp:開発（東京）"}},
		{nil, nil},
		{slices.Repeat([]string{"a"}, maxGroups), []string{"corp:a"}},
	} {
		if actor := expect(t, a, request(bearer(p.Token(claims{"groups": c.claim}))), "corp:someone"); !slices.Equal(actor.OIDC.Groups, c.want) {
			t.Errorf("%.80v gives %q", c.claim, actor.OIDC.Groups)
		}
	}
	for _, token := range []claims{
		{"_claim_names": claims{"groups": "src1"}}, {"hasgroups": true},
		{"groups": []any{claims{"name": "ops"}}}, {"groups": slices.Repeat([]string{"a"}, maxGroups+1)},
	} {
		expect(t, a, request(bearer(p.Token(token))), refused)
	}
	unasked := newAuthenticator(t, bearerSettings(p, func(*ProviderSettings) {}))
	if actor := expect(t, unasked, request(bearer(p.Token(claims{"groups": "ops"}))), "corp:someone"); actor.OIDC.Groups != nil {
		t.Errorf("without groups-claim: %q", actor.OIDC.Groups)
	}
}

func TestUserInfoCompletesAThinIDToken(t *testing.T) {
	testenv.Long(t)
	const alice, other = "alice@example.com", "other@example.com"
	p := identitytest.NewProvider(t)
	for name, c := range map[string]struct {
		groupsClaim       string
		idToken, userInfo claims
		want              string
	}{
		"the word is at UserInfo":    {"", claims{"email": alice}, claims{"sub": "someone", "email": alice, "email_verified": true}, "alice"},
		"the word is on another":     {"", claims{"email": alice}, claims{"sub": "someone", "email": other, "email_verified": true}, "corp:someone"},
		"the word is on no address":  {"", claims{"email": alice}, claims{"sub": "someone", "email_verified": true}, "corp:someone"},
		"the address has no word":    {"", claims{"email_verified": true}, claims{"sub": "someone", "email": alice}, "corp:someone"},
		"another subject":            {"", claims{}, claims{"sub": "else", "email": alice, "email_verified": true}, "corp:someone"},
		"the ID token says no":       {"", claims{"email": alice, "email_verified": false}, claims{"sub": "someone", "email": alice, "email_verified": true}, "corp:someone"},
		"UserInfo fails":             {"", claims{"email": alice}, nil, "corp:someone"},
		"groups are at UserInfo":     {"org.teams", claims{}, claims{"sub": "someone", "org": claims{"teams": "ops"}}, "corp:someone corp:ops"},
		"the ID token's groups stay": {"groups", claims{"groups": "dev"}, claims{"sub": "someone", "groups": "ops"}, "corp:someone corp:dev"},
		"groups cannot be found out": {"groups", claims{}, nil, unavailable},
	} {
		settings := browserSettings(p, "")
		settings.OIDC[0].GroupsClaim, settings.OIDC[0].UsersByEmail = c.groupsClaim, map[string]string{alice: "alice"}
		a := newAuthenticator(t, settings)
		p.SignInAs(c.idToken)
		p.SetUserInfo(c.userInfo)
		answer, cookie := visit(t, a)
		actor, _, err := a.FinishSignIn(callback(answer), cookie)
		got := []string{outcome(actor, err)}
		if actor.OIDC != nil {
			got = append(got, actor.OIDC.Groups...)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}
