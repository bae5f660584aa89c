package managesf

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"configsync/internal/authz"
	"configsync/internal/authz/actions"
	"configsync/internal/directory"
	"configsync/internal/identity"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

func (w *world) withPassword(name, password string) *authz.Call {
	w.t.Helper()
	actor, err := w.ByPassword(w.ctx, name, password)
	w.ok(err)
	return w.Begin(actor)
}

func (w *world) wantEnded(session Session) {
	w.t.Helper()
	w.refused(errorOf(w.BySession(w.ctx, session.Secret)), refusal.Unauthenticated, "")
}

func TestEachSecretWorksOnlyAsItselfAndForItsUser(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t)
	_, token := w.token(w.as("bob"), TokenRequest{})
	_, session := w.session(w.withToken(token))
	apiPassword, err := w.NewAPIPassword(w.ctx, w.as("bob"))
	w.ok(err)
	code, err := w.NewSignInCode(w.ctx, "bob")
	w.ok(err)
	for secret, want := range map[string]string{token: "token password", session.Secret: "session", apiPassword: "password", code: "", hashOf(token): "", "": ""} {
		var works []string
		for _, way := range []struct {
			name string
			err  error
		}{
			{"token", errorOf(w.ByToken(w.ctx, secret))}, {"session", errorOf(w.BySession(w.ctx, secret))},
			{"password", errorOf(w.ByPassword(w.ctx, "bob", secret))}, {"admin", errorOf(w.ByPassword(w.ctx, directory.AdminUser, secret))},
		} {
			if way.err == nil {
				works = append(works, way.name)
			}
		}
		if got := strings.Join(works, " "); got != want {
			t.Errorf("%.12s works as %q; want %q", secret, got, want)
		}
	}
	w.refused(errorOf(w.RedeemSignInCode(w.ctx, token)), refusal.Unauthenticated, "")
}

func TestATokenNeverOutlastsTheCredentialThatMadeIt(t *testing.T) {
	w := newWorld(t)
	short, secret := w.token(w.admin(), TokenRequest{Expires: time.Now().Add(time.Hour)})
	viaSession, session := w.session(w.withToken(secret))
	var made []string
	for _, call := range []*authz.Call{w.withToken(secret), w.withPassword(directory.AdminUser, secret), viaSession} {
		for _, request := range []TokenRequest{{}, {Username: "bob", Expires: time.Now().Add(1000 * time.Hour)}} {
			token, secret := w.token(call, request)
			if made = append(made, secret); !token.Expires.Equal(short.Expires) || !strings.Contains(token.Notice, short.Expires.Format(time.RFC3339)) {
				t.Errorf("a token made by %s ends at %v and says %q; want %v", call.Actor().Method, token.Expires, token.Notice, short.Expires)
			}
		}
	}
	w.wait(time.Hour)
	for _, secret := range made {
		w.refused(errorOf(w.ByToken(w.ctx, secret)), refusal.Unauthenticated, "")
	}
	w.wantEnded(session)
	_, _, err := w.CreateToken(w.ctx, w.admin(), TokenRequest{Expires: time.Now()})
	w.refused(err, refusal.Invalid, "future")
}

func TestATokenMadeInASessionEndsWithItAndSaysSo(t *testing.T) {
	w := newWorld(t)
	call, session := w.session(w.withToken(w.adminToken))
	if token, _ := w.token(call, TokenRequest{}); !token.Expires.Equal(session.Expires) || !strings.Contains(token.Notice, "session") {
		t.Errorf("a session that ends at %v made %+v", session.Expires, token)
	}
	asAsked, _ := w.token(call, TokenRequest{Expires: time.Now().Add(time.Hour)})
	lasting, _ := w.token(w.withToken(w.adminToken), TokenRequest{})
	if notice := asAsked.Notice + lasting.Notice; notice != "" {
		t.Errorf("a token that ends as was asked says %q", notice)
	}
}

func TestTheCookieIsSecureWheneverTheBrowserUsedHTTPS(t *testing.T) {
	for shown, want := range map[string]bool{
		"X-Forwarded-Proto: https": true, "X-Forwarded-Proto: HTTPS, http": true, `Forwarded: for=192.0.2.1;proto="https"`: true,
		"Origin: https://config.example.org": true, "X-Forwarded-Proto: http": false, "Origin: http://https.example.org": false,
		"Forwarded: host=https.example.org;proto=http": false,
	} {
		request := httptest.NewRequest(http.MethodPost, "/auth/login", nil)
		name, value, _ := strings.Cut(shown, ": ")
		if request.Header.Set(name, value); (Session{}).Cookie(request).Secure != want {
			t.Errorf("with %s, Secure is not %v", shown, want)
		}
	}
	if !(Session{}).Cookie(httptest.NewRequest(http.MethodPost, "https://config.example.org/auth/login", nil)).Secure {
		t.Error("over TLS, the cookie is not Secure")
	}
}

func TestAGuessableAdminTokenIsWarnedOfAtEveryStartUntilItEnds(t *testing.T) {
	db := storetest.SQLite(t)
	for _, start := range []struct {
		supplied string
		warned   bool
	}{{"trial", true}, {"trial", true}, {"", true}, {identity.NewSecret(""), false}, {"", false}} {
		var log strings.Builder
		w := openWorld(t, db)
		w.options.Log = slog.New(slog.NewTextHandler(&log, nil))
		w.ok(errorOf(w.FirstStart(w.ctx, start.supplied, nil)))
		if strings.Contains(log.String(), "can guess") != start.warned || strings.Contains(log.String(), "=trial") {
			t.Errorf("a start with %.8q logs %q", start.supplied, &log)
		}
	}
}

func TestAnExpiringCredentialCannotSetAPassword(t *testing.T) {
	w := newWorld(t)
	_, secret := w.token(w.admin(), TokenRequest{Expires: time.Now().Add(time.Hour)})
	viaSession, _ := w.session(w.withToken(secret))
	mapped := w.admin().Actor()
	mapped.OIDC, mapped.Expires = &policies.OIDC{ProviderName: "corp"}, time.Now().Add(time.Hour)
	viaProvider, _ := w.session(w.Begin(mapped))
	for _, call := range []*authz.Call{w.withToken(secret), viaSession, w.Begin(mapped), viaProvider} {
		w.refused(w.saveUser(call, directory.AdminUser, UserChange{Password: new("for ever")}), refusal.Denied, "expires")
		w.refused(w.saveUser(call, "puppet", UserChange{Password: new("for ever")}), refusal.Denied, "expires")
		w.refused(errorOf(w.NewAPIPassword(w.ctx, call)), refusal.Denied, "expires")
	}
	lasting, _ := w.session(w.withToken(w.adminToken))
	w.ok(errorOf(w.NewAPIPassword(w.ctx, lasting)))
}

func TestASessionEndsWithWhatItWasMadeFrom(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t)
	token, secret := w.token(w.as("bob"), TokenRequest{})
	w.ok(w.saveUser(w.as("bob"), "bob", UserChange{Password: new("first")}))
	apiPassword, err := w.NewAPIPassword(w.ctx, w.as("bob"))
	w.ok(err)
	byPassword := w.withPassword("bob", "first")
	viaToken, ofToken := w.session(w.withToken(secret))
	viaPassword, ofPassword := w.session(byPassword)
	_, ofAPIPassword := w.session(w.withPassword("bob", apiPassword))
	w.refused(errorOf(w.StartSession(w.ctx, viaToken.Actor())), refusal.Denied, "only a password")

	w.ok(w.RevokeToken(w.ctx, w.as("bob"), token.ID))
	w.wantEnded(ofToken)
	w.ok(w.DeleteAPIPassword(w.ctx, viaPassword))
	w.wantEnded(ofAPIPassword)
	w.ok(w.saveUser(viaPassword, "bob", UserChange{Password: new("second")}))
	w.wantEnded(ofPassword)
	w.refused(errorOf(w.ByPassword(w.ctx, "bob", "first")), refusal.Unauthenticated, "")
	// This sign-in checked the old password just before it changed.
	w.refused(errorOf(w.StartSession(w.ctx, byPassword.Actor())), refusal.Unauthenticated, "")

	_, signedOut := w.session(w.withPassword("bob", "second"))
	_, idle := w.session(w.withToken(w.adminToken))
	w.ok(w.EndSession(w.ctx, signedOut.Secret))
	w.wantEnded(signedOut)
	w.ok(w.EndSession(w.ctx, signedOut.Secret))
	w.wait(sessionLifetime)
	w.wantEnded(idle)
}

func TestAnOutsideIdentitysSessionKeepsItOutside(t *testing.T) {
	w := newWorld(t)
	shown := identity.Actor{
		Name: "corp:admin", Email: "bob@example.org", Expires: time.Now().Add(time.Hour),
		OIDC: &policies.OIDC{ProviderName: "corp", Claims: policies.StringObject("team", "blue")},
	}
	_, session := w.session(w.Begin(shown))
	actor, err := openWorld(t, w.db).BySession(w.ctx, session.Secret)
	w.ok(err)
	if team, _ := actor.OIDC.Claims.GetString("team"); actor.Name != shown.Name || actor.UserID != 0 || actor.Email != shown.Email || team != "blue" || actor.Expires.After(shown.Expires) {
		t.Errorf("the session proves %+v", actor)
	}
	w.refused(errorOf(w.StartSession(w.ctx, actor)), refusal.Denied, "only a password")
	w.ok(w.EndSession(w.ctx, session.Secret))
	w.wantEnded(session)
}

func TestASignInCodeWorksOnceAndNotForLong(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t)
	code, err := w.NewSignInCode(w.ctx, directory.AdminUser)
	w.ok(err)
	behind := openWorld(t, w.db)
	session, err := w.RedeemSignInCode(w.ctx, code)
	w.ok(err)
	w.refused(errorOf(behind.RedeemSignInCode(w.ctx, code)), refusal.Unauthenticated, "")
	code, err = w.NewSignInCode(w.ctx, directory.AdminUser)
	w.ok(err)
	w.wait(codeLifetime)
	w.refused(errorOf(w.RedeemSignInCode(w.ctx, code)), refusal.Unauthenticated, "expired")
	actor, err := w.BySession(w.ctx, session.Secret)
	w.ok(err)
	w.ok(w.saveUser(w.Begin(actor), directory.AdminUser, UserChange{Password: new("chosen in the dashboard")}))
}

// stock gives a user, or the outsiders if the key is empty, many credentials in one write.
func (w *world) stock(userKey string, kind directory.CredentialKind, count int) (oldest string) {
	w.ok(w.commit(w.ctx, w.admin(), func(d *draft) error {
		for i := range count {
			made := w.newCredential(kind, hashOf(fmt.Sprint(userKey, kind, i)))
			made.User, made.Created, made.Expires = userKey, time.Unix(int64(i+1), 0), w.now().Add(time.Hour)
			d.Put.Credentials = append(d.Put.Credentials, made)
		}
		d.audit(actions.TokenManage, policies.Object{}, "many")
		return nil
	}))
	return fmt.Sprint(userKey, kind, 0)
}

func TestCredentialsAreBounded(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t)
	w.stock("bob", directory.Token, maxTokensPerUser)
	_, _, err := w.CreateToken(w.ctx, w.as("bob"), TokenRequest{})
	w.refused(err, refusal.Conflict, "limit")

	outsider := w.Begin(identity.Actor{Name: "corp:17", OIDC: &policies.OIDC{}})
	for call, oldest := range map[*authz.Call]string{
		w.withToken(w.adminToken): w.stock(directory.AdminUser, directory.Session, maxSessionsPerUser),
		outsider:                  w.stock("", directory.Session, maxOutsideSessions),
	} {
		w.ok(errorOf(w.BySession(w.ctx, oldest)))
		w.session(call)
		w.wantEnded(Session{Secret: oldest})
	}

	w.wait(time.Hour)
	w.token(w.as("bob"), TokenRequest{})
	if kept := len(w.Directory.Users["bob"].Credentials); kept != 1 {
		t.Errorf("%d credentials are kept after all but one expired", kept)
	}
}

func TestTokensAreListedOnlyForThoseWhoManageThem(t *testing.T) {
	w := newWorld(t)
	w.token(w.as("bob"), TokenRequest{})
	for name, want := range map[string]int{directory.AdminUser: 2, "bob": 1, "mallory": 0} {
		if tokens, err := w.Tokens(w.as(name), ""); err != nil || len(tokens) != want {
			t.Errorf("%s sees %v, %v; want %d", name, tokens, err, want)
		}
	}
	_, _, err := w.CreateToken(w.ctx, w.as("mallory"), TokenRequest{Username: directory.AdminUser})
	w.refused(err, refusal.Denied, actions.TokenManage)
}

func TestEachWriteIsAuditedWithoutItsSecrets(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t)
	before := len(w.auditTrail())
	w.ok(w.saveUser(w.as("bob"), "bob", UserChange{Password: new("hunter2")}))
	_, token := w.token(w.as("bob"), TokenRequest{})
	_, session := w.session(w.withToken(token))
	apiPassword, err := w.NewAPIPassword(w.ctx, w.as("bob"))
	w.ok(err)
	w.refused(w.CreateGroup(w.ctx, w.as("bob"), "a-dev", ""), refusal.Conflict, "")

	rows := w.auditTrail()
	if len(rows) != before+4 || rows[0].Actor != "bob" || rows[0].Action != actions.APIPasswordSet || rows[0].Revision != "c0ffee" {
		t.Errorf("the trail is %v", rows)
	}
	var stored store.DirectoryNews
	w.ok(w.db.Read(w.ctx, func(tx *store.Tx) (err error) {
		stored, err = tx.Directory().Since(store.DirectoryPosition{})
		return err
	}))
	for _, secret := range []string{"hunter2", token, session.Secret, apiPassword, w.adminToken} {
		if trail := fmt.Sprint(rows); strings.Contains(trail+fmt.Sprint(stored), secret) || strings.Contains(trail, hashOf(secret)) || strings.Contains(trail, "argon2") {
			t.Errorf("%.12s is in the database as it is, or its hash in the trail", secret)
		}
	}
}
