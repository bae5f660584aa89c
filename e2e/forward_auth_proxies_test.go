package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"configsync/internal/identity/identitytest"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

// seenByApp is what the application behind the proxy answers: the request that reached it.
type seenByApp struct {
	URI    string
	Header http.Header
}

// proxiedWiki is one of the docs' recipes, running between a client, configsync and an application.
type proxiedWiki struct {
	url      string
	server   *servertest.Server
	ana, bob string
}

func nginxCommand(t *testing.T, dir, recipe string) *exec.Cmd {
	program := "nginx"
	if _, err := exec.LookPath(program); err != nil {
		program = "/usr/sbin/nginx"
	}
	config := "daemon off; master_process off; pid pid; events {}\nhttp { access_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += kind + "_temp_path " + kind + ";\n"
	}
	return exec.Command(testenv.Program(t, program, "nginx"), "-p", dir, "-e", "stderr", "-c", writeSettingsFile(t, config+recipe+"}\n"))
}

func caddyCommand(t *testing.T, dir, recipe string) *exec.Cmd {
	config := writeSettingsFile(t, "{\n\tadmin off\n\tdefault_bind 127.0.0.1\n}\n"+recipe)
	cmd := exec.Command(testenv.Program(t, "caddy", "caddy"), "run", "--adapter", "caddyfile", "--config", config)
	cmd.Env = []string{"HOME=" + dir}
	return cmd
}

// startProxy changes nothing in a recipe but its ports.
func startProxy(t *testing.T, recipe, configsync string, command func(t *testing.T, dir, recipe string) *exec.Cmd) string {
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = json.NewEncoder(w).Encode(seenByApp{r.RequestURI, r.Header})
	}))
	t.Cleanup(app.Close)
	return runProxy(t, strings.ReplaceAll(recipe, "127.0.0.1:3000", app.Listener.Addr().String()), configsync, command)
}

// runProxy gives the URL of a proxy whose recipe listens on port 8000, and has configsync on 8080.
func runProxy(t *testing.T, recipe, configsync string, command func(t *testing.T, dir, recipe string) *exec.Cmd) string {
	port, reservation, err := testenv.ReservePort()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = reservation.Close() })
	address := "127.0.0.1:" + port
	ports := strings.NewReplacer("127.0.0.1:8000", address, "127.0.0.1:8080", strings.TrimPrefix(configsync, "http://"))
	cmd := command(t, t.TempDir(), ports.Replace(recipe))
	var log bytes.Buffer
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Signal(os.Kill)
		if <-exited; t.Failed() {
			t.Logf("the proxy's log:\n%s", &log)
		}
	})
	testenv.Eventually(t, "the proxy listens", func() bool {
		select {
		case <-exited:
			t.Fatal("the proxy ended as it started")
		default:
		}
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return "http://" + address
}

func TestProxyRecipes(t *testing.T) {
	testenv.Long(t)
	recipes := map[string]string{"nginx": writtenFiles(t, "protect-a-web-application.md")["wiki.conf"], "caddy": exampleFile(t, "Caddyfile")}
	for proxy, command := range map[string]func(*testing.T, string, string) *exec.Cmd{"nginx": nginxCommand, "caddy": caddyCommand} {
		t.Run(proxy, func(t *testing.T) {
			corp := identitytest.NewProvider(t)
			corp.SignInAs(identitytest.Claims{"sub": "Ольга, 100%", "email": "olga@example.com", "email_verified": true})
			settings := fmt.Sprintf("oidc: [{name: corp, issuer: %q, client-id: %s, redirect-url: 'http://127.0.0.1:1/auth/oidc/callback'}]\n", corp.URL, identitytest.ClientID)
			var w proxiedWiki
			w.server, _, w.ana, w.bob = serveWiki(t, "--trusted-proxies", "127.0.0.1", "--config", writeSettingsFile(t, settings))
			w.url = startProxy(t, recipes[proxy], w.server.URL, command)
			t.Run("only what is allowed gets through", w.onlyWhatIsAllowedGetsThrough)
			t.Run("the application sees our names and none of our secrets", w.appSeesNamesAndNoSecrets)
			t.Run("a browser signs in and comes back", w.browserSignsInAndComesBack)
			t.Run("a browser signs in through a provider", w.browserSignsInThroughAProvider)
			w.server.Stop()
			if status, _, _ := sendAsWritten(t, w.url, "GET /public/a"); status < http.StatusInternalServerError {
				t.Errorf("with configsync down: %d", status)
			}
		})
	}
}

func (w proxiedWiki) onlyWhatIsAllowedGetsThrough(t *testing.T) {
	for _, c := range []struct {
		line    string
		headers []string
		want    int
	}{
		{"GET /public/a?b=c", nil, 200},
		{"GET " + wikiReport, nil, 401},
		{"GET " + wikiReport, []string{bearerLine("wrong"), "Accept: text/html"}, 401},
		{"GET " + wikiReport, []string{bearerLine(w.ana)}, 200},
		{"GET " + wikiReport, []string{bearerLine(w.bob), "Accept: text/html"}, 403},
		{"GET " + wikiReport, []string{"X-Forwarded-Uri: /public/a", "X-Original-Uri: /public/a"}, 401},
		{"DELETE /projects/shop", []string{"Accept: text/html"}, 401},
		{"DELETE /public/a", []string{bearerLine(w.ana), "X-Forwarded-Method: GET"}, 403},
		{"DELETE /projects/shop", []string{bearerLine(w.server.Admin().Token)}, 200},
		{"GET /api/v1/status", []string{bearerLine(w.server.Admin().Token)}, 403},
		{"GET /_configsync/../api/v1/status", []string{bearerLine(w.server.Admin().Token)}, 403},
	} {
		if status, _, body := sendAsWritten(t, w.url, c.line, c.headers...); status != c.want || strings.Contains(body, `"URI"`) != (c.want == http.StatusOK) {
			t.Errorf("%s with %.30q gives %d, want %d: %s", c.line, c.headers, status, c.want, body)
		}
	}
	for _, detour := range []string{"/..", "/%2e%2e", "/..%2f.", "/..;", `/a\..\..`, "//..", "/%252e%252e", "/#/.."} {
		if status, _, body := sendAsWritten(t, w.url, "GET /public"+detour+wikiReport); status != http.StatusForbidden && status != http.StatusBadRequest {
			t.Errorf("%s gives %d: %s", detour, status, body)
		}
	}
}

func decodeSeen(t *testing.T, body string) (seen seenByApp) {
	t.Helper()
	if err := json.Unmarshal([]byte(body), &seen); err != nil || seen.URI == "" {
		t.Fatalf("this is not the application's answer: %s", body)
	}
	return seen
}

func (s seenByApp) names() string {
	return strings.Join(s.Header["X-Auth-User"], "+") + "|" + strings.Join(s.Header["X-Auth-Email"], "+") + "|" + strings.Join(s.Header["X-Auth-Groups"], "+")
}

func (w proxiedWiki) sessionOf(t *testing.T, token string) string {
	t.Helper()
	answer := w.server.As("").Do("POST", "/auth/login", `{"method":"APIKey","args":{"api_key":"`+token+`"}}`).Expect(http.StatusOK)
	cookie, _, _ := strings.Cut(answer.Header.Get("Set-Cookie"), ";")
	return cookie
}

func (w proxiedWiki) appSeesNamesAndNoSecrets(t *testing.T) {
	session, large := w.sessionOf(t, w.ana), "large="+strings.Repeat("x", 6000)
	for _, c := range []struct{ credential, names, cookies string }{
		{"Accept: */*", "||", ""},
		{bearerLine(w.ana), "ana|ana@example.com|shop-dev", ""},
		{bearerLine(w.bob), "bob|bob@example.com|", ""},
		{"Cookie: " + session, "ana|ana@example.com|shop-dev", ""},
		{"Cookie: " + session + "; a=1; " + session + "; " + large, "ana|ana@example.com|shop-dev", "a=1; " + large},
	} {
		_, _, body := sendAsWritten(t, w.url, "GET /public/a", c.credential, "X-Auth-User: forged", "x-auth-email: forged", "X-Auth-Groups: forged", "X_Auth_User: forged", "X-Auth_Groups: forged",
			"X-HTTP-Method-Override: forged", "X-HTTP-Method: forged", "X-Method-Override: forged", "X-Original-URL: forged", "X-Rewrite-URL: forged", "X-HTTP_Method_Override: forged")
		seen := decodeSeen(t, body)
		if seen.names() != c.names || strings.Trim(seen.Header.Get("Cookie"), "; ") != c.cookies ||
			strings.Contains(body, "forged") || strings.Contains(body, "auth_pubtkt") || seen.Header["Authorization"] != nil {
			t.Errorf("with %.20s the application sees %.600s", c.credential, body)
		}
	}
	admin := "Cookie: " + w.sessionOf(t, w.server.Admin().Token)
	for origin, want := range map[string]int{w.url: http.StatusOK, "http://neighbour.example": http.StatusForbidden} {
		if status, _, _ := sendAsWritten(t, w.url, "DELETE /projects/shop", admin, "Origin: "+origin); status != want {
			t.Errorf("a DELETE from %s gives %d", origin, status)
		}
	}
}

// browse opens a page, or posts a form, and follows redirects.
func browse(t *testing.T, jar http.CookieJar, address string, form url.Values) (at *url.URL, status int, body string) {
	t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(form.Encode()))
	if err != nil {
		t.Fatal(err)
	}
	request.Header = http.Header{"Accept": {"text/html"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	client := http.Client{Jar: jar, Transport: &http.Transport{DisableKeepAlives: true}, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if next.URL.Hostname() != "127.0.0.1" || len(via) > 9 {
			return fmt.Errorf("sent to %s", next.URL)
		}
		return nil
	}}
	response, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	read, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.Request.URL, response.StatusCode, string(read)
}

func attributeAfter(t *testing.T, page, before string) string {
	t.Helper()
	match := regexp.MustCompile(regexp.QuoteMeta(before) + `"([^"]*)"`).FindStringSubmatch(page)
	if match == nil {
		t.Fatalf("no %s in %s", before, page)
	}
	return html.UnescapeString(match[1])
}

func (w proxiedWiki) browserSignsInAndComesBack(t *testing.T) {
	const wanted = wikiReport + "?a=1&b=x%26y"
	jar, _ := cookiejar.New(nil)
	signIn := w.url + "/_configsync/sign-in"
	at, _, page := browse(t, jar, w.url+wanted, nil)
	if !strings.HasPrefix(at.String(), signIn) {
		t.Fatalf("sent to %s: %s", at, page)
	}
	back := attributeAfter(t, page, `name="return" value=`)
	_, status, page := browse(t, jar, signIn, url.Values{"username": {"ana"}, "password": {"wrong"}, "return": {back}})
	if status != http.StatusUnauthorized || attributeAfter(t, page, `name="return" value=`) != wanted {
		t.Errorf("a wrong password gives %d: %s", status, page)
	}
	_, _, page = browse(t, jar, signIn, url.Values{"username": {"ana"}, "password": {w.ana}, "return": {back}})
	if seen := decodeSeen(t, page); seen.URI != wanted || seen.names() != "ana|ana@example.com|shop-dev" {
		t.Errorf("the application sees %v", seen)
	}

	ended := jar.Cookies(at)
	browse(t, jar, w.url+"/_configsync/sign-out", url.Values{})
	jar.SetCookies(&url.URL{Scheme: "http", Host: at.Host}, ended)
	if at, _, _ := browse(t, jar, w.url+wanted, nil); !strings.HasPrefix(at.String(), signIn) {
		t.Errorf("a session that has ended leads to %s", at)
	}
	for _, foreign := range []string{"https://elsewhere.example/", "//elsewhere.example", `/\elsewhere.example`, "/\t/elsewhere.example", "javascript:alert(1)"} {
		if at, _, _ := browse(t, jar, signIn, url.Values{"token": {w.ana}, "return": {foreign}}); at.String() != w.url+"/" {
			t.Errorf("%q leads to %s", foreign, at)
		}
	}
}

func (w proxiedWiki) browserSignsInThroughAProvider(t *testing.T) {
	jar, _ := cookiejar.New(nil)
	at, _, page := browse(t, jar, w.url+wikiReport, nil)
	button, err := at.Parse(attributeAfter(t, page, "<a href="))
	if err != nil {
		t.Fatal(err)
	}
	_, _, page = browse(t, jar, button.String(), nil)
	if seen := decodeSeen(t, page); seen.URI != wikiReport || seen.names() != "corp:%D0%9E%D0%BB%D1%8C%D0%B3%D0%B0%2C%20100%25|olga@example.com|auditors" {
		t.Errorf("the application sees %v", seen)
	}
}
