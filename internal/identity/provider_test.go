package identity

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/time/rate"

	"configsync/internal/identity/identitytest"
	"configsync/internal/testenv"
)

type claims = identitytest.Claims

// tokenKind is a way to send a JWT. OIDC and IAP must pass the same tests.
type tokenKind struct {
	name     string
	provider *identitytest.Provider
	another  func(testing.TB) *identitytest.Provider
	header   string
	settings func(Admission) Settings
}

func eachTokenKind(t *testing.T, test func(*testing.T, tokenKind)) {
	t.Run("oidc", func(t *testing.T) {
		p := identitytest.NewProvider(t)
		test(t, tokenKind{"corp", p, identitytest.NewProvider, bearer(""), func(admission Admission) Settings {
			return Settings{OIDC: []ProviderSettings{{Name: "corp", Issuer: p.URL, Audience: identitytest.Audience, Admission: admission}}}
		}})
	})
	t.Run("iap", func(t *testing.T) {
		p := identitytest.NewIAP(t)
		test(t, tokenKind{"iap", p, identitytest.NewIAP, "X-Goog-IAP-JWT-Assertion: ", func(admission Admission) Settings {
			return Settings{IAPAudience: identitytest.Audience, IAP: IAPSettings{KeysURL: p.KeysURL, Admission: admission}}
		}})
	})
}

func (k tokenKind) request(c claims) *http.Request { return request(k.header + k.provider.Token(c)) }

func keysOf(a *Authenticator) *keyCache {
	if a.iap != nil {
		return a.iap.keys
	}
	return a.providers[0].keys
}

func TestTokenGivesOnlyTheAccessOfItsHolder(t *testing.T) {
	testenv.Long(t)
	eachTokenKind(t, func(t *testing.T, k tokenKind) {
		a := newAuthenticator(t, k.settings(Admission{}))
		expires := time.Now().Add(time.Minute).Truncate(time.Second)
		actor := expect(t, a, k.request(claims{"sub": "admin", "exp": expires.Unix(), "team": "ops"}), k.name+":admin")
		if team, _ := actor.OIDC.Claims.GetString("team"); team != "ops" || actor.UserID != 0 || !actor.Expires.Equal(expires) || actor.OIDC.ProviderName != k.name {
			t.Errorf("%+v", actor)
		}

		good := k.provider.Token(nil)
		parts := strings.Split(good, ".")
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		signer, _ := jose.NewSigner(jose.SigningKey{Algorithm: jose.HS256, Key: make([]byte, 32)}, nil)
		signed, _ := signer.Sign(payload)
		symmetric, _ := signed.CompactSerialize()
		for name, token := range map[string]string{
			"wrong audience": k.provider.Token(claims{"aud": "other"}),
			"no audience":    k.provider.Token(claims{"aud": nil}),
			"wrong issuer":   k.provider.Token(claims{"iss": "https://other.example"}),
			"expired":        k.provider.Token(claims{"exp": time.Now().Add(-time.Second).Unix()}),
			"no expiry":      k.provider.Token(claims{"exp": nil}),
			"not yet valid":  k.provider.Token(claims{"nbf": time.Now().Add(time.Hour).Unix()}),
			"no subject":     k.provider.Token(claims{"sub": nil}),
			"subject's line": k.provider.Token(claims{"sub": "a\nb"}),
			"long subject":   k.provider.Token(claims{"sub": strings.Repeat("x", maxSubjectBytes+1)}),
			"too long":       k.provider.Token(claims{"pad": strings.Repeat("x", MaxCredentialBytes)}),
			"alg none":       base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + ".",
			"HMAC":           symmetric,
			"foreign key":    k.another(t).Token(claims{"iss": claimedIssuer(good)}),
			"altered":        parts[0] + "." + strings.Split(k.provider.Token(claims{"sub": "x"}), ".")[1] + "." + parts[2],
			"empty":          "",
		} {
			t.Run(name, func(t *testing.T) { expect(t, a, request(k.header+token), refused) })
		}
	})
}

func TestOnlySettingsMakeAnOutsiderALocalUser(t *testing.T) {
	eachTokenKind(t, func(t *testing.T, k tokenKind) {
		admission := Admission{Users: map[string]string{"42": "admin", "43": "gone"}, UsersByEmail: map[string]string{"kim@example.com": "alice"}}
		a := newAuthenticator(t, k.settings(admission))
		if actor := expect(t, a, k.request(claims{"sub": "42"}), "admin"); actor.UserID != 1 || actor.OIDC == nil || actor.Expires.IsZero() {
			t.Errorf("%+v", actor)
		}
		expect(t, a, k.request(claims{"sub": "43"}), refused)
		expect(t, a, k.request(claims{"email": "Kim@example.com", "email_verified": true}), "alice")
		expect(t, a, k.request(claims{"email": "kim@example.com", "email_verified": "true"}), "alice")
		for _, unverified := range []claims{
			{"email": "kim@example.com", "gcip": "{}"},
			{"email": "kim@example.com", "email_verified": "false", "identity_source": "WORKFORCE_IDENTITY"},
			{"email": "\u212aim@example.com", "email_verified": true},
		} {
			if actor := expect(t, a, k.request(unverified), k.name+":someone"); actor.Email != "" || actor.OIDC.Claims.Get("email") != nil {
				t.Errorf("%v gave %+v", unverified, actor)
			}
		}
		if actor := expect(t, a, k.request(claims{"email": "lee@example.com", "email_verified": true}), k.name+":someone"); actor.Email != "lee@example.com" {
			t.Errorf("%+v", actor)
		}
		admission.OnlyMapped = true
		expect(t, newAuthenticator(t, k.settings(admission)), k.request(nil), refused)
	})
}

func TestGitHubActionsTokenMustHaveTheRequiredClaims(t *testing.T) {
	p := identitytest.NewProvider(t)
	owner := func(name, id string) ProviderSettings {
		return ProviderSettings{Name: name, Type: "github-actions", Issuer: p.URL, Audience: identitytest.Audience, Admission: Admission{
			RequiredClaims: map[string]OneOf{"repository_owner_id": {id}, "ref_protected": {"true"}},
		}}
	}
	a := newAuthenticator(t, Settings{OIDC: []ProviderSettings{owner("ours", "7"), owner("theirs", "8")}})
	send := func(id, protected any) *http.Request {
		return request(bearer(p.Token(claims{"repository_owner_id": id, "ref_protected": protected})))
	}
	if actor := expect(t, a, send("7", "true"), "ours:someone"); actor.OIDC.ProviderType != "GitHub Actions" {
		t.Errorf("%+v", actor.OIDC)
	}
	expect(t, a, send([]int{1, 8}, true), "theirs:someone")
	expect(t, a, send("77", "true"), refused)
	expect(t, a, send(nil, "true"), refused)
	expect(t, a, send("7", "false"), refused)
}

func TestIAPYieldsToATokenUnlessItIsMappedToSomeoneElse(t *testing.T) {
	p := identitytest.NewIAP(t)
	a := newAuthenticator(t, Settings{IAP: IAPSettings{Audience: identitytest.Audience, KeysURL: p.KeysURL, Admission: Admission{Users: map[string]string{"1": "alice"}}}})
	assertion := func(c claims) string { return "X-Goog-IAP-JWT-Assertion: " + p.Token(c) }
	expect(t, a, request(assertion(nil), bearer("token-admin")), "admin")
	expect(t, a, request(assertion(claims{"sub": "1"}), bearer("token-alice")), "alice")
	expect(t, a, request(assertion(claims{"sub": "1"}), bearer("token-admin")), refused)
	expect(t, a, request(assertion(claims{"aud": "x"}), bearer("token-admin")), refused)
	expect(t, a, request(bearer(p.Token(nil))), refused)
}

func TestKeyRotationNeedsNoRestart(t *testing.T) {
	testenv.Long(t)
	eachTokenKind(t, func(t *testing.T, k tokenKind) {
		a, old := newAuthenticator(t, k.settings(Admission{})), k.request(nil)
		expect(t, a, old, k.name+":someone")
		k.provider.Rotate()
		expect(t, a, k.request(nil), k.name+":someone")
		expect(t, a, old, refused)
	})
}

func TestUnknownKeysCauseFewFetches(t *testing.T) {
	testenv.Long(t)
	eachTokenKind(t, func(t *testing.T, k tokenKind) {
		a, withdrawn := newAuthenticator(t, k.settings(Admission{})), k.request(nil)
		keysOf(a).fetches.SetLimit(rate.Every(time.Hour))
		k.provider.Rotate()
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				for range 10 {
					expect(t, a, withdrawn, refused)
					expect(t, a, k.request(nil), k.name+":someone")
				}
			})
		}
		group.Wait()
		if fetches := k.provider.KeyFetches(); fetches > keyFetchBurst {
			t.Errorf("%d fetches", fetches)
		}
	})
}

func TestWithdrawnKeyStopsWorkingUnprompted(t *testing.T) {
	testenv.Long(t)
	eachTokenKind(t, func(t *testing.T, k tokenKind) {
		a, old := newAuthenticator(t, k.settings(Admission{})), k.request(nil)
		expect(t, a, old, k.name+":someone")
		k.provider.Rotate()
		age(keysOf(a), keysFreshFor)
		eventually(t, "the old key is refused", func() bool { return outcome(a.Authenticate(old)) == refused })
	})
}

func TestProviderThatIsDownStopsNothingElse(t *testing.T) {
	eachTokenKind(t, func(t *testing.T, k tokenKind) {
		k.provider.SetDown(true)
		a := newAuthenticator(t, k.settings(Admission{}))
		expect(t, a, k.request(nil), unavailable)
		expect(t, a, request(bearer("token-alice")), "alice")
		k.provider.SetDown(false)
		expect(t, a, k.request(nil), k.name+":someone")

		k.provider.SetDown(true)
		age(keysOf(a), keysFreshFor)
		expect(t, a, k.request(nil), k.name+":someone")
		age(keysOf(a), keysUsableFor)
		expect(t, a, k.request(nil), unavailable)
	})
}

func TestOversizedKeySetIsRefused(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write([]byte(strings.Repeat(" ", maxProviderAnswerBytes) + `{"keys": []}`))
	}))
	defer server.Close()
	a := newAuthenticator(t, Settings{IAP: IAPSettings{Audience: identitytest.Audience, KeysURL: server.URL}})
	expect(t, a, request("X-Goog-IAP-JWT-Assertion: "+identitytest.NewIAP(t).Token(nil)), unavailable)
}

func TestProviderIsNeverAskedOverPlainHTTP(t *testing.T) {
	// With no transport behind it, the request cannot leave even if the check is broken.
	response, err := providerTransport{}.RoundTrip(httptest.NewRequest(http.MethodGet, "http://provider.example/keys", nil))
	if err == nil {
		_ = response.Body.Close()
		t.Fatal("it was sent")
	}
}

func age(keys *keyCache, by time.Duration) {
	keys.mu.Lock()
	defer keys.mu.Unlock()
	keys.latest.at = keys.latest.at.Add(-by)
}
