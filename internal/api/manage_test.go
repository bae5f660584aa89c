package api

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"configsync/internal/authz"
	"configsync/internal/directory"
	"configsync/internal/identity"
	"configsync/internal/identity/identitytest"
	"configsync/internal/managesf"
	"configsync/internal/ops"
	"configsync/internal/snapshot"
	"configsync/internal/store/backup"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// manageSite serves the directory's routes under the default rules.
type manageSite struct {
	t         *testing.T
	handler   http.Handler
	directory *managesf.Service
	// admin is the header that signs the admin in.
	admin string
}

func newManageSite(t *testing.T, settings identity.Settings) *manageSite {
	site := &manageSite{t: t}
	live, log := authz.View{Snapshot: snapshot.Defaults().At("c0ffee")}, slog.New(slog.NewTextHandler(t.Output(), nil))
	var err error
	site.directory, err = managesf.Open(t.Context(), managesf.Options{Store: storetest.SQLite(t), View: func() authz.View { return live }})
	site.check(err)
	_, err = site.directory.FirstStart(t.Context(), "", func(token string) error {
		site.admin = "Authorization: Bearer " + token
		return nil
	})
	site.check(err)
	signIn, err := identity.New(settings, site.directory, log)
	site.check(err)
	site.handler, err = New(Options{Ops: &ops.Service{Directory: site.directory}, SignIn: signIn, Version: "1.2.3", Log: log})
	site.check(err)
	return site
}

func (s *manageSite) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// expect sends "METHOD PATH [BODY]", without a content type, and checks the status and a part of the answer.
func (s *manageSite) expect(header, line string, status int, part string) *httptest.ResponseRecorder {
	s.t.Helper()
	fields := append(strings.SplitN(line, " ", 3), "")
	request := httptest.NewRequest(fields[0], fields[1], strings.NewReader(fields[2]))
	if name, value, ok := strings.Cut(header, ": "); ok {
		request.Header.Set(name, value)
	}
	answer := httptest.NewRecorder()
	s.handler.ServeHTTP(answer, request)
	if answer.Code != status || !strings.Contains(answer.Body.String(), part) {
		s.t.Errorf("%s gave %d %s; want %d with %s", line, answer.Code, answer.Body, status, part)
	}
	return answer
}

func (s *manageSite) cookie(answer *httptest.ResponseRecorder, name string) (header string, cookie *http.Cookie) {
	s.t.Helper()
	for _, line := range answer.Header().Values("Set-Cookie") {
		if cookie, err := http.ParseSetCookie(line); err == nil && cookie.Name == name {
			return "Cookie: " + name + "=" + cookie.Value, cookie
		}
	}
	s.t.Fatalf("no cookie %s in %v", name, answer.Header())
	return "", nil
}

func basicHeader(name, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))
}

func TestManageSpeaksAsSfmanagerDoes(t *testing.T) {
	testenv.Long(t)
	s := newManageSite(t, identity.Settings{})
	s.expect("", `GET /manage/about/`, 200, `{"service":{"name":"configsync","version":"1.2.3","services":[]}}`)
	s.expect("", `GET /auth/about/`, 200, `{"service":{"auth_methods":["Password","APIKey"]}}`)
	s.expect(s.admin, `POST /manage/user/bob/ {"email":"bob+ci@example.org","fullname":"Bob B","password":"pw"}`, 201, `"username":"bob"`)
	bob, _ := s.cookie(s.expect("", `POST /auth/login {"back":"/","method":"Password","args":{"username":"bob","password":"pw"}}`, 200, ""), "auth_pubtkt")
	s.expect(bob, `GET /manage/config/`, 200, `{"create_projects":false}`)
	s.expect(bob, `POST /manage/user/bob/ {"sshkey":"ssh-ed25519 AAAA"}`, 200, `true`)
	s.expect(bob, `GET /manage/user/bob/`, 200, `{"username":"bob","fullname":"Bob B","email":"bob+ci@example.org","sshkey":"ssh-ed25519 AAAA","groups":[],"roles":{}}`)

	encoded := "===" + base64.URLEncoding.EncodeToString([]byte("tools/c++"))
	s.expect(s.admin, `PUT /manage/project/`+encoded+`/ {"description":"C++","private":true}`, 201, "tools/c++")
	s.expect("", `GET /manage/project/tools%2Fc++`, 200, `{"description":"C++","admin":0,"groups":{}`)
	s.expect(s.admin, `PUT /manage/project/===not*base64`, 400, "===")
	s.expect(s.admin, `PUT /manage/project/membership/`+encoded+`/bob%2Bci%40example.org/ {"groups":["ptl-group","dev-group"]}`, 201, "")
	s.expect(bob, `DELETE /manage/project/membership/`+encoded+`/bob+ci@example.org/dev-group/`, 200, "")
	s.expect(bob, `GET /manage/project/membership/`, 200, `["bob","bob+ci@example.org","Bob B"]`)

	s.expect(bob, `PUT /manage/group/night+shift%2B/ {"description":null}`, 201, "night shift+")
	s.expect(bob, `POST /manage/group/night%20shift%2B/ {"members":["bob+ci@example.org","admin"]}`, 200, "")
	s.expect(bob, `GET /manage/group/night+shift%2B/`, 200, `{"night shift+":[{"username":"admin","name":"","email":""},{"username":"bob","name":"Bob B"`)
	s.expect(bob, `GET /manage/group/`, 200, `{"night shift+":{"description":"","members":[{`)
	s.expect(bob, `PUT /manage/project/membership/`+encoded+`/night+shift%2B/ {"groups":["core-group"]}`, 201, "")
	s.expect(bob, `GET /manage/project/`, 200, `"core":{"name":"tools/c++-core","members":[],"groups":["night shift+"]}`)
	s.expect(bob, `GET /manage/project/`+encoded+`/roles`, 200, `{"group":"night shift+","role":"maintainer"}`)

	s.expect(bob, `PUT /manage/project/`+encoded+`/roles/admin {"role":"Reader"}`, 200, `{"role":"reader"}`)

	pages := "/manage/pages/" + encoded + "/"
	s.expect(bob, `POST `+pages+` {"url":"https://example.org/a"}`, 201, "")
	s.expect(bob, `POST `+pages+` {"url":"https://example.org/b"}`, 200, "")
	s.expect(bob, `GET `+pages, 200, `"https://example.org/b"`)
	s.expect(bob, `DELETE `+pages, 200, "")
	s.expect(bob, `GET `+pages, 404, "")

	var apiPassword string
	s.expect(bob, `GET /manage/htpasswd`, 404, "")
	s.check(json.Unmarshal(s.expect(bob, `PUT /manage/htpasswd`, 201, "").Body.Bytes(), &apiPassword))
	s.expect(basicHeader("bob", apiPassword), `GET /manage/htpasswd`, 204, "")
	s.expect(bob, `DELETE /manage/htpasswd`, 204, "")
	s.expect(basicHeader("bob", apiPassword), `GET /manage/htpasswd`, 401, "")
}

func TestManageChoosesAServiceUserByQueryOrBody(t *testing.T) {
	s := newManageSite(t, identity.Settings{})
	const path = " /manage/services_users/"
	s.expect(s.admin, `POST`+path+` {"username":"bob","email":"bob@example.org","full_name":"Bob"}`, 201, `"id":3`)
	s.expect(s.admin, `GET`+path, 200, `,{"id":3,"username":"bob","fullname":"Bob","email":"bob@example.org","cauth_id":3}]`)
	s.expect(s.admin, `PUT`+path+`?email=bob@example.org {"email":"rob@example.org"}`, 200, `rob@`)
	s.expect(s.admin, `PUT`+path+` {"id":"3","email":"b@example.org"}`, 200, `"b@`)
	s.expect(s.admin, `PUT`+path+` {"email":"b@example.org","full_name":"Robert"}`, 200, `Robert`)
	s.expect(s.admin, `PUT`+path+`?id=3 {"username":"root"}`, 400, `never changes`)
	s.expect(s.admin, `GET`+path+`?username=bob`, 200, `"fullname":"Robert"`)
	for _, unclear := range []string{``, `?id=0&username=bob`, `?id=x`, ` {"id":true}`} {
		s.expect(s.admin, `DELETE`+path+unclear, 400, "")
	}
	s.expect(s.admin, `DELETE`+path+` {"username":"bob","email":"other@example.org"}`, 404, "")
	s.expect(s.admin, `DELETE`+path+` {"id":3}`, 204, "")
	s.expect(s.admin, `GET`+path+`?id=3`, 404, "")
}

func TestManageBindTakesNothingButBasicCredentials(t *testing.T) {
	testenv.Long(t)
	s := newManageSite(t, identity.Settings{})
	s.expect(s.admin, `POST /manage/user/bob {"password":"pw"}`, 201, "")
	s.expect(basicHeader("bob", "pw"), `GET /manage/bind`, 200, `"username":"bob"`)
	for _, header := range []string{"", s.admin, basicHeader("bob", "wrong"), basicHeader("admin", "")} {
		s.expect(header, `GET /manage/bind`, 401, "")
	}
}

func TestManageTokenAndItsSessionFromStartToEnd(t *testing.T) {
	s := newManageSite(t, identity.Settings{})
	for _, body := range []string{`{"expires":60}`, `{"expires_in":0}`, `{"expires_in":9223372036854775807}`, `{"expires_at":"2001-01-01T00:00:00Z"}`, `{} {}`} {
		s.expect(s.admin, `POST /api/v1/tokens `+body, 400, "expire")
	}
	var made newTokenAnswer
	s.check(json.Unmarshal(s.expect(s.admin, `POST /api/v1/tokens {"username":"SF_SERVICE_USER","expires_in":3600}`, 201, "").Body.Bytes(), &made))
	if listed := s.expect(s.admin, `GET /api/v1/tokens`, 200, made.ID); strings.Contains(listed.Body.String(), made.Secret) || time.Until(made.Expires) > time.Hour {
		t.Errorf("made %+v and listed %s", made, listed.Body)
	}

	login := `POST /auth/login {"method":"APIKey","args":{"api_key":"` + made.Secret + `"}}`
	first, cookie := s.cookie(s.expect("X-Forwarded-Proto: https", login, 200, "SF_SERVICE_USER"), "auth_pubtkt")
	if !cookie.HttpOnly || !cookie.Secure || cookie.SameSite != http.SameSiteLaxMode || cookie.Expires.After(made.Expires) {
		t.Errorf("the cookie is %v", cookie)
	}
	if _, cleared := s.cookie(s.expect(first, `POST /auth/logout`, 204, ""), "auth_pubtkt"); cleared.MaxAge >= 0 {
		t.Errorf("signing out sets %v", cleared)
	}
	s.expect(first, `GET /manage/config`, 401, "")
	second, _ := s.cookie(s.expect(first, login, 200, ""), "auth_pubtkt")
	s.expect(second, `GET /manage/config`, 200, "")
	s.expect(s.admin, `DELETE /api/v1/tokens/`+made.ID, 204, "")
	s.expect(second, `GET /manage/config`, 401, "")
	s.expect("", login, 401, "")
	s.expect("", `POST /auth/login {"method":"GithubPersonalAccessToken"}`, 400, "APIKey")
}

func TestManageSignInLinkLeadsToTheDashboardOnce(t *testing.T) {
	s := newManageSite(t, identity.Settings{})
	code, err := s.directory.NewSignInCode(t.Context(), directory.AdminUser)
	s.check(err)
	admin, _ := s.cookie(s.expect("", "GET "+SignInLinkPath+"?code="+code, 303, ""), "auth_pubtkt")
	s.expect(admin, `GET /manage/config`, 200, "true")
	s.expect("", "GET "+SignInLinkPath+"?code="+code, 401, "has been used")
}

func TestManageBrowserSignsInThroughAProvider(t *testing.T) {
	provider := identitytest.NewProvider(t)
	provider.SignInAs(identitytest.Claims{"sub": "admin"})
	s := newManageSite(t, identity.Settings{OIDC: []identity.ProviderSettings{{
		Name: "corp", Issuer: provider.URL, ClientID: identitytest.ClientID, RedirectURL: "http://127.0.0.1" + identity.CallbackPath,
	}}})
	s.expect("", `GET /auth/about`, 200, `"providers":["corp"]`)
	leaving := s.expect("", `GET /auth/oidc/login?provider=corp&return=/audit`, 303, "")
	flow, _ := s.cookie(leaving, flowCookie)
	browser := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := browser.Get(leaving.Header().Get("Location"))
	s.check(err)
	defer response.Body.Close()

	callback := "GET " + response.Header.Get("Location")
	s.expect("", callback, 401, "not started in this browser")
	back := s.expect(flow, callback, 303, "")
	outsider, _ := s.cookie(back, "auth_pubtkt")
	if got := back.Header().Get("Location"); got != "/audit" {
		t.Errorf("the browser is sent to %q", got)
	}
	s.expect(outsider, `GET /manage/config`, 200, `{"create_projects":false}`)
	s.expect(outsider, `POST /api/v1/tokens`, 403, "corp:admin")
}

func TestManageBackupIsAnArchiveThatRestores(t *testing.T) {
	s := newManageSite(t, identity.Settings{})
	if refused := s.expect("", `GET /manage/backup/`, 401, "managesf.backup:get"); refused.Header().Get("Content-Disposition") != "" {
		t.Errorf("a refusal is offered as a download: %v", refused.Header())
	}
	s.expect(s.admin, `POST /manage/backup/`, 204, "")
	archive := s.expect(s.admin, `GET /manage/backup/`, 200, "")
	restored, err := backup.Restore(t.Context(), storetest.SQLite(t), bytes.NewReader(archive.Body.Bytes()), "")
	if err != nil || restored.Rows["users"] != 2 || restored.Rows["audit"] != 3 || archive.Header().Get("Content-Type") != "application/gzip" {
		t.Errorf("restored %v, %v from an answer with %v", restored, err, archive.Header())
	}
}
