package server

import (
	"html/template"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"configsync/internal/server/subpath"
)

func TestOnlyAPlainPathThatIsNoneOfOursIsTaken(t *testing.T) {
	for address, want := range map[string]string{"": "", "https://a.example": "", "http://a.example:8/tools/config-sync.v2": "/tools/config-sync.v2", "https://a.example/apis": "/apis"} {
		if got, err := subpath.Of(address); got != want || err != nil {
			t.Errorf("%s: %q, %v", address, got, err)
		}
	}
	for _, path := range []string{"/a b", "/a%2Fb", "/a/../b", "//a", "/a?b", "/a#b", `/a"b`, "/a;b", "/$1", "/api", "/auth/policy", "/ui", "/services/x", "/_configsync", "/metrics"} {
		if _, err := subpath.Of("https://a.example" + path); err == nil {
			t.Errorf("%s is taken", path)
		}
	}
}

func serveBelowAPath(r *http.Request, handle http.HandlerFunc) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	subpath.Handler("/cs", handle).ServeHTTP(answer, r)
	return answer
}

func TestThePathIsTakenOffOnce(t *testing.T) {
	for sent, want := range map[string]string{
		"/cs": "/", "/cs/": "/", "/ui/rules": "/ui/rules", "/css/a": "/css/a", "/cs/cs/a": "/cs/a", "/cs/manage/project/a%2Fb?x=1": "/manage/project/a%2Fb?x=1",
		"/.well-known/authzen-configuration/cs/services/a": "/.well-known/authzen-configuration/services/a",
	} {
		serveBelowAPath(httptest.NewRequest(http.MethodGet, sent, nil), func(_ http.ResponseWriter, r *http.Request) {
			if got := r.URL.RequestURI(); got != want {
				t.Errorf("%s arrives as %s", sent, got)
			}
		})
	}
}

func TestRedirectsStayBelowThePathUnlessTheyAreAnApplications(t *testing.T) {
	for _, c := range [][3]string{
		{"/", "/ui/rules?a=/../b", "/cs/ui/rules?a=/../b"}, {"/", "/../other", "/cs/"}, {"/", "/%2e%2E/other", "/cs/"},
		{"/", "https://id.example/authorize", "https://id.example/authorize"},
		{"/cs/_configsync/sign-in", "/wiki", "/wiki"}, {"/services/wiki/forward-auth", "/wiki", "/wiki"},
	} {
		answer := serveBelowAPath(httptest.NewRequest(http.MethodGet, c[0], nil), func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", c[1])
			w.WriteHeader(http.StatusSeeOther)
		})
		if got := answer.Header().Get("Location"); got != c[2] {
			t.Errorf("%q: %s", c, got)
		}
	}
}

func TestLinksGetThePathAndUsersTextDoesNot(t *testing.T) {
	page := template.Must(template.New("").Parse(`<a href="/ui/a" title="{{.}}">{{.}}</a><a href="https://b.example/"></a><input value="/ui/a">`))
	answer := serveBelowAPath(httptest.NewRequest(http.MethodGet, "/", nil), func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		_, _ = io.WriteString(w, `<form act`)
		_, _ = io.WriteString(w, `ion="/">`)
		_ = page.Execute(w, ` src="/x`)
	})
	const want = `<form action="/cs/"><a href="/cs/ui/a" title=" src=&#34;/x"> src=&#34;/x</a><a href="https://b.example/"></a><input value="/ui/a">`
	if answer.Body.String() != want {
		t.Error(answer.Body)
	}
}

func TestAnApplicationsSessionOnTheSameHostIsLeftOut(t *testing.T) {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("Cookie", "auth_pubtkt=ours; theme=dark; auth_pubtkt=theirs")
	serveBelowAPath(r, func(_ http.ResponseWriter, r *http.Request) {
		if got := r.Header.Get("Cookie"); got != "auth_pubtkt=ours; theme=dark" {
			t.Error(got)
		}
	})
}
