package e2e

import (
	"context"
	"crypto/tls"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"configsync/internal/identity/identitytest"
	"configsync/internal/servertest"
)

// belowAPath is the public URL. Its host stands for the proxy, whose port is chosen after the server starts.
const belowAPath = "http://localhost/configsync"

// confinedBrowser fails the test if a redirect or a cookie leaves the path.
type confinedBrowser struct {
	t *testing.T
	http.Client
}

func newConfinedBrowser(t *testing.T, proxy, provider string) *confinedBrowser {
	jar, _ := cookiejar.New(nil)
	transport := &http.Transport{DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		if "http://"+address != provider {
			address = strings.TrimPrefix(proxy, "http://")
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}}
	t.Cleanup(transport.CloseIdleConnections)
	b := &confinedBrowser{t, http.Client{Jar: jar, Transport: transport}}
	b.CheckRedirect = func(next *http.Request, via []*http.Request) error {
		if b.checkCookies(next.Response); len(via) > 9 || !strings.HasPrefix(next.URL.String(), belowAPath+"/") && !strings.HasPrefix(next.URL.String(), provider+"/") {
			return fmt.Errorf("redirect %d leads to %s", len(via), next.URL)
		}
		return nil
	}
	return b
}

func (b *confinedBrowser) checkCookies(answer *http.Response) {
	for _, cookie := range answer.Cookies() {
		if !strings.HasPrefix(cookie.Path+"/", "/configsync/") {
			b.t.Errorf("the cookie %s is for %q", cookie.Name, cookie.Path)
		}
	}
}

// open sends a form if there is one, and gives where it ended and the page there.
func (b *confinedBrowser) open(address string, form url.Values) (end, page string) {
	b.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, _ := http.NewRequest(method, address, strings.NewReader(form.Encode()))
	request.Header = http.Header{"Accept": {"text/html"}, "Origin": {"http://localhost"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	answer, err := b.Do(request)
	if err != nil {
		b.t.Fatal(err)
	}
	defer answer.Body.Close()
	b.checkCookies(answer)
	body, err := io.ReadAll(answer.Body)
	if err != nil || answer.StatusCode != http.StatusOK {
		b.t.Fatalf("%s %s: %s, %v: %.3000s", method, address, answer.Status, err, body)
	}
	return strings.TrimPrefix(answer.Request.URL.String(), belowAPath), string(body)
}

// crawl opens a few pages of each kind that links lead to. It reads every attribute, so that it finds a new way to link too.
func (b *confinedBrowser) crawl() (kinds map[string]int) {
	rooted, variable := regexp.MustCompile(`([a-z-]+)=["']?(/[^"'\s>]*)`), regexp.MustCompile(`^(/configsync/ui/\w+)/[^/.]+(/|$)`)
	tags := regexp.MustCompile(`<[^>]*>`)
	kinds, seen := map[string]int{}, map[string]bool{}
	for queue := []string{"/configsync/"}; len(queue) > 0; queue = queue[1:] {
		_, page := b.open("http://localhost"+queue[0], nil)
		if !strings.HasPrefix(page, "<") {
			continue
		}
		for _, match := range rooted.FindAllStringSubmatch(strings.Join(tags.FindAllString(page, -1), ""), -1) {
			attribute, link := match[1], html.UnescapeString(match[2])
			path, _, _ := strings.Cut(link, "?")
			switch kind := variable.ReplaceAllString(path, "$1/*$2"); {
			case attribute == "value", attribute == "placeholder":
			case !strings.HasPrefix(link, "/configsync/"):
				b.t.Errorf("%s has %s", queue[0], match[0])
			case !strings.HasSuffix(attribute, "action") && !seen[link] && kinds[kind] < 2:
				seen[link], queue = true, append(queue, link)
				kinds[kind]++
			}
		}
	}
	return kinds
}

func TestNothingLeavesThePathBehindNginx(t *testing.T) {
	corp := identitytest.NewProvider(t)
	server := servertest.Start(t, "--public-url", belowAPath+"/", "--trusted-proxies", "127.0.0.1", "--config", writeSettingsFile(t, fmt.Sprintf(
		"oidc: [{name: corp, issuer: %q, client-id: %s, redirect-url: %s/auth/oidc/callback}]", corp.URL, identitytest.ClientID, belowAPath)))
	admin := server.Admin()
	admin.Sync()
	recipe := exampleFile(t, "nginx-subpath.conf")
	for name, recipe := range map[string]string{"passed on": recipe, "taken off": strings.Replace(recipe, ":8080;", ":8080/;", 1)} {
		t.Run(name, func(t *testing.T) {
			proxy := runProxy(t, recipe, server.URL, nginxCommand)
			b := newConfinedBrowser(t, proxy, corp.URL)
			for _, step := range []struct {
				path     string
				form     url.Values
				end, has string
			}{
				{"/ui/tokens", nil, "/ui/sign-in?return=%2Fui%2Ftokens", `action="/configsync/ui/sign-in"`},
				{"/auth/link?code=wrong", nil, "/ui/sign-in?done=link-refused", ""},
				{"/auth/oidc/login?provider=corp&return=/../other", nil, "/", "corp:someone"},
				{"/ui/sign-out", url.Values{}, "/ui/sign-in?done=signed-out", ""},
				{"/ui/sign-in", url.Values{"token": {admin.Token}, "return": {"/ui/tokens"}}, "/ui/tokens", ""},
				{"/ui/theme", url.Values{"theme": {"dark"}}, "/", `data-theme="dark"`},
				{"/ui", nil, "/", ""},
				{"/openapi.json", nil, "/openapi.json", `{"servers":[{"url":"` + belowAPath + `"}],`},
				{"/manage/jobs/config-update/id/1/logs", nil, "/manage/jobs/config-update/id/1/logs", `"logs_url":"` + belowAPath + "/manage/"},
			} {
				if end, page := b.open(belowAPath+step.path, step.form); end != step.end || !strings.Contains(page, step.has) {
					t.Errorf("%s ends at %s: %.2000s", step.path, end, page)
				}
			}
			if _, metadata := b.open("http://localhost/.well-known/authzen-configuration/configsync/services/a", nil); !strings.Contains(metadata, `point":"`+belowAPath+`/services/a"`) {
				t.Error(metadata)
			}
			if result := server.Run("CONFIGSYNC_URL="+proxy+"/configsync", "CONFIGSYNC_TOKEN="+admin.Token, "status"); result.Status != 0 {
				t.Errorf("%+v", result)
			}
			if name == "passed on" {
				if kinds := b.crawl(); len(kinds) < 15 {
					t.Errorf("only these pages were reached: %v", kinds)
				}
			}
		})
	}
	if result := server.Run("healthcheck", "--ready"); result.Status != 0 || !strings.Contains(server.Log(), belowAPath+"/auth/link?code=") {
		t.Errorf("%+v", result)
	}
}

func TestMetadataTakesItsSchemeFromATrustedNginx(t *testing.T) {
	ca := identitytest.NewCA(t)
	certFile, keyFile := ca.ServerFiles()
	server := servertest.Start(t, "--trusted-proxies", "127.0.0.1")
	address := strings.Replace(runProxy(t, fmt.Sprintf(`server {
		listen 127.0.0.1:8000 ssl; ssl_certificate %s; ssl_certificate_key %s;
		location / { proxy_pass http://127.0.0.1:8080; proxy_set_header Host $http_host; proxy_set_header X-Forwarded-Proto $scheme; }
	}`, certFile, keyFile), server.URL, nginxCommand), "http:", "https:", 1)
	answer, err := ca.Client(tls.Certificate{}).Get(address + "/.well-known/authzen-configuration")
	if err != nil {
		t.Fatal(err)
	}
	defer answer.Body.Close()
	if body, _ := io.ReadAll(answer.Body); !strings.Contains(string(body), `"policy_decision_point":"`+address+`"`) {
		t.Errorf("%s", body)
	}
}
