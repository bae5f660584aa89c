package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"configsync/internal/audit"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
)

const wikiReport = "/projects/shop/reports/2030"

// serveWiki serves the docs' example. ana is a writer of shop, and bob is nothing.
func serveWiki(t *testing.T, args ...string) (server *servertest.Server, remote *gittest.Remote, ana, bob string) {
	t.Helper()
	files := writtenFiles(t, "protect-a-web-application.md")
	files["resources/groups.yaml"] = "resources:\n  groups:\n    auditors: {members: [olga@example.com]}\n"
	server, remote = serveRules(t, files, args...)
	admin := server.Admin()
	ana, bob = admin.AddUser("ana").Token, admin.AddUser("bob").Token
	admin.Do("PUT", "/manage/project/shop", "").Expect(http.StatusCreated)
	admin.Do("PUT", "/manage/project/shop/roles/ana", `{"role":"writer"}`).Expect(http.StatusOK)
	return server, remote, ana, bob
}

// sendAsWritten makes a request whose target no client library has tidied. Each header is a whole line.
func sendAsWritten(t *testing.T, url, line string, headers ...string) (status int, header http.Header, body string) {
	t.Helper()
	host := strings.TrimPrefix(url, "http://")
	conn, err := net.Dial("tcp", host)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	lines := append([]string{line + " HTTP/1.1", "Host: " + host, "Connection: close"}, headers...)
	if _, err := io.WriteString(conn, strings.Join(lines, "\r\n")+"\r\n\r\n"); err != nil {
		t.Fatal(err)
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	read, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, response.Header, string(read)
}

func bearerLine(token string) string { return "Authorization: Bearer " + token }

func TestForwardAuth(t *testing.T) {
	server, remote, ana, bob := serveWiki(t)
	const address = "/services/wiki/forward-auth"
	ask := func(line string, headers ...string) (int, http.Header, string) {
		method, uri, _ := strings.Cut(line, " ")
		return sendAsWritten(t, server.URL, "GET "+address+"?x=/public", append(headers, "X-Forwarded-Method: "+method, "X-Forwarded-Uri: "+uri)...)
	}

	t.Run("both forms give the same answers", func(t *testing.T) {
		for _, c := range []struct {
			line, token string
			want        int
		}{
			{"GET /public/a", "", 200}, {"GET /public/a", "wrong", 401}, {"GET " + wikiReport, "", 401},
			{"GET " + wikiReport + "?a=/../b", ana, 200}, {"GET /projects/%73hop/reports/", ana, 200}, {"GET " + wikiReport, bob, 403},
			{"GET /projects/bank/reports/1", ana, 403}, {"DELETE /projects/shop", ana, 403}, {"DELETE /projects/shop", server.Admin().Token, 200},
			{"MKCOL /public/a", ana, 403}, {"GET /", "", 403}, {"GET /elsewhere", ana, 403},
			{"GET /public/.." + wikiReport, "", 403}, {`GET /public/a%2Fb"`, "", 403}, {"GET /public//", "", 403}, {"GET /public/a#b", "", 403},
		} {
			var headers []string
			if c.token != "" {
				headers = []string{bearerLine(c.token)}
			}
			// Whatever a proxy does not set is the client's own.
			headers = append(headers, "X-Original-Uri: /public/a", "X-Original-Method: GET", "X-Auth-User: admin")
			byHeaders, _, body := ask(c.line, headers...)
			byPath, _, _ := sendAsWritten(t, server.URL, strings.Replace(c.line, " ", " "+address, 1), append(headers, "X-Forwarded-Method: GET", "X-Forwarded-Uri: /public/a")...)
			if byHeaders != c.want || byPath != c.want {
				t.Errorf("%s gives %d by headers and %d by path, want %d: %s", c.line, byHeaders, byPath, c.want, body)
			}
		}
	})

	t.Run("an unclear question is denied", func(t *testing.T) {
		const get, public = "X-Forwarded-Method: GET", "X-Forwarded-Uri: /public/a"
		for _, c := range [][]string{
			{address}, {address, get}, {address, public}, {address, get, public, public},
			{"/services/absent/forward-auth", get, public}, {"/services//forward-auth", get, public},
		} {
			if status, _, body := sendAsWritten(t, server.URL, "GET "+c[0], c[1:]...); status != http.StatusForbidden {
				t.Errorf("%q gives %d: %s", c, status, body)
			}
		}
	})

	t.Run("the answer names the caller and only claimed groups", func(t *testing.T) {
		server.As(ana).Do("PUT", "/manage/group/wiki-admins", "").Expect(http.StatusCreated)
		_, header, _ := ask("GET "+wikiReport, bearerLine(ana), "Cookie: theme=dark; auth_pubtkt=")
		if got := fmt.Sprint(header["X-Auth-User"], header["X-Auth-Email"], header["X-Auth-Groups"], header["Cookie"]); got != "[ana] [ana@example.com] [shop-dev] [theme=dark]" {
			t.Error(got)
		}
		if _, header, _ := ask("GET /public/a"); len(header["X-Auth-User"]) != 1 || header.Get("X-Auth-User") != "" || len(header.Get("X-Config-Revision")) != 40 {
			t.Error(header)
		}
	})

	t.Run("a browser's 401 leads to the sign-in where a proxy only passes it on", func(t *testing.T) {
		status, _, body := ask("GET "+wikiReport+`?a="><b>`, "Accept: text/html")
		if status != http.StatusUnauthorized || !strings.Contains(body, `content="0; url=/_configsync/sign-in?return=%2Fprojects%2Fshop%2Freports%2F2030%3Fa%3D%22%3E%3Cb%3E"`) {
			t.Errorf("%d: %s", status, body)
		}
	})

	t.Run("decisions are logged without the query", func(t *testing.T) {
		ask("GET /projects/logged/reports?key=hidden", bearerLine(bob))
		ask("GET /unrouted?key=hidden", bearerLine(bob))
		answer := server.Admin().Do("GET", "/api/v1/audit?kind=decision&actor=bob&limit=2", "").Expect(http.StatusOK)
		if len(servertest.Decode[audit.Page](answer).Entries) != 2 || strings.Contains(answer.Body, "hidden") ||
			!strings.Contains(answer.Body, "projects/logged/reports") || !strings.Contains(answer.Body, "unrouted") {
			t.Error(answer.Body)
		}
	})

	t.Run("explain takes a method and a path", func(t *testing.T) {
		for _, c := range []struct {
			flags  string
			status int
			says   string
		}{
			{"--path " + wikiReport, 0, "GET /projects/{project}/reports/** (policies/services/wiki/service.yaml:2)"},
			{"--method DELETE --path /projects/shop", 1, "not in shop-ptl"},
			{"--path /elsewhere", 1, "no route matches"},
			{"--path /public/../a", 1, "could be read as another"},
			{"--method GET", 2, `--path must start with "/"`},
			{"--method get --path /public/a", 2, "capital letters"},
			{"--path /public/a --action page:read", 2, "leave out --action"},
		} {
			expectResult(t, server.Run(strings.Fields("explain --server --service wiki --actor ana "+c.flags)...), c.status, c.says)
		}
		expectResult(t, server.Run("explain", "--server", "--path", "/a"), 1, "has no routes")
		server.Admin().Do("GET", "/api/v1/who-can?service=wiki&path=/public/a", "").Expect(http.StatusBadRequest)
	})

	t.Run("a pushed route applies at once", func(t *testing.T) {
		pushRules(t, server, remote, gittest.Files{
			"policies/services/wiki/service.yaml":      "routes: [{method: '*', path: '/**', action: 'page:read'}]\n",
			"policies/services/wiki/policy.tests.yaml": "cases: []\n",
		})
		if status, _, _ := sendAsWritten(t, server.URL, "MKCOL "+address+"/"); status != http.StatusOK {
			t.Error(status)
		}
	})
}

func TestForwardAuthAllowsNothingBeforeARevisionIsLive(t *testing.T) {
	server := servertest.Start(t, "--repo", gittest.New(t).URL)
	server.Admin().Do("GET", "/services/wiki/forward-auth/public/a", "").Expect(http.StatusServiceUnavailable)
}
