package routes

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"

	"configsync/internal/diag"
	"configsync/internal/policies/policiestest"
	"configsync/internal/source"
	"configsync/internal/testenv"
)

const example = `- {method: GET, path: '/projects/{project}/reports/**', action: 'report:read'}
- {method: [PUT, DELETE], path: '/projects/{project}', action: 'project:write'}
- {method: GET, path: /admin, action: admin}
- {method: GET, path: '/café/*/{page}', action: menu}
- {method: '*', path: '/**', action: other}
`

func parse(text string) (Table, diag.List) {
	root, problems := source.ParseYAML("service.yaml", []byte(text))
	table := Parse(root, &problems)
	return table, problems
}

func mustParse(t testing.TB, text string) Table {
	t.Helper()
	table, problems := parse(text)
	if problems.HasErrors() {
		t.Fatal(problems)
	}
	return table
}

// routed gives the action and the target, or "" for a denial.
func routed(table Table, method, uri string) string {
	request, err := table.Request(method, uri)
	if err != nil {
		return ""
	}
	text := request.Action.Name
	for _, field := range request.Resource.Properties.Fields() {
		text += " " + field.Key + "=" + field.Value.Text()
	}
	return text
}

func TestTheFirstMatchGivesTheActionAndTarget(t *testing.T) {
	for form, text := range policiestest.SavedForms(example) {
		table := mustParse(t, text)
		for line, want := range map[string]string{
			"GET /projects/shop/reports":          "report:read project=shop",
			"HEAD /projects/shop/reports/a/b.pdf": "report:read project=shop",
			"GET /projects/shop/reports?x=/../;#": "report:read project=shop",
			"DELETE /projects/a%20b+c":            "project:write project=a b+c",
			"PUT /projects/100%25/":               "project:write project=100%",
			"PUT /projects/shop/reports":          "other",
			"PUT /projects":                       "other",
			"GET /%61dmin":                        "admin",
			"GET /admin/":                         "admin",
			"GET /caf%C3%A9/a/b":                  "menu page=b",
			"MKCOL /":                             "other",
			"GET /.well-known/a..b":               "other",
			"delete /projects/shop":               "",
			" /":                                  "",
		} {
			method, uri, _ := strings.Cut(line, " ")
			if got := routed(table, method, uri); got != want {
				t.Errorf("%s: %s gives %q, want %q", form, line, got, want)
			}
		}
	}
	if _, err := mustParse(t, example)[:2].Request("GET", "/admin"); !errors.Is(err, ErrNoRoute) {
		t.Error(err)
	}
}

func TestAPathThatCouldBeReadAsAnotherIsDenied(t *testing.T) {
	table := mustParse(t, example)
	for _, uri := range []string{
		"/a/../admin", "/./admin", "/admin/.", "/a/..", "/a/%2e%2E/admin", "/a%2eb", "/a%2Fb", "/a%2fb", "//admin", "/admin//", `/a\..\admin`, "/a%5Cb",
		"/admin;x", "/a/..;/admin", "/admin%3bx", "/admin#x", "/admin%23", "/admin%3Fx", "/%2561dmin", "/a/%252e%252e/admin", "/%25u0061dmin", "/a%", "/a%zz",
		"/admin%00", "/admin%0a", "/admin%09", "/admin%20", "/%c0%ae%c0%ae/admin", "/ADMIN", "/Projects/shop/reports", "", "admin", "*", "?/admin", "http://app.example/admin",
	} {
		if request, err := table.Request("GET", uri); !errors.Is(err, ErrAmbiguous) {
			t.Errorf("%q gives %v, %v", uri, request, err)
		}
	}
	longest := "/" + strings.Repeat("a", MaxPath-1)
	if routed(table, "GET", longest) != "other" || routed(table, "GET", longest+"a") != "" {
		t.Error("the limit on a path is not where it is said to be")
	}
}

func TestEachMistakeHasItsMessage(t *testing.T) {
	for _, c := range [][3]string{
		{"path: /admin", "path: admin", `3:23: error: no request can have the path "admin": it does not start with "/"`},
		{"/admin", "/a/../admin", `".." segment`},
		{"/admin", "'/admin?x=1'", "no request can have"},
		{"/admin", "/**/admin", "must be a whole segment"},
		{"/admin", "/*.png", "must be a whole segment"},
		{"/admin", "'/a/{}'", "must be a whole segment"},
		{"/admin", "'/{a}/{a}'", "has {a} twice"},
		{"/admin", "/a%20b", "is percent-encoded"},
		{"/admin", "'/users/:id'", `warning: ":id" matches only that very text; write {id}`},
		{"/admin", strings.Repeat("/a", MaxSegments+1), "longer than the limit"},
		{"/admin", "/projects/a/REPORTS/b", "3:3: warning: this route never applies, since the one on line 1 matches first"},
		{"GET", "get", "capital letters"},
		{"GET", "[]", `"method" must be`},
		{"GET", "", `"method" must be`},
		{"DELETE", "DELTE", `warning: "DELTE" is no usual method; did you mean "DELETE"?`},
		{"method: GET, ", "", `needs the key "method"`},
		{"method:", "methods:", `unknown key "methods"`},
		{"action: admin", "action: ''", `"action" is empty`},
		{example, "a: b", "must be a list"},
		{example, strings.Repeat("- {method: GET, path: /, action: a}\n", MaxRoutes+1), "limit of 2000 routes"},
	} {
		if _, problems := parse(strings.Replace(example, c[0], c[1], 1)); !strings.Contains(problems.String(), c[2]) {
			t.Errorf("%.40q gives\n%swant %q", c[1], problems, c[2])
		}
	}
	if _, problems := parse(example); len(problems) > 0 {
		t.Error(problems)
	}
}

func TestCompareFindsExactlyTheRequestsThatMove(t *testing.T) {
	paths := [][]string{nil}
	for i := 0; len(paths[i]) < 4; i++ {
		for _, part := range []string{"a", "A", "b", "B", "z"} {
			paths = append(paths, append(slices.Clip(paths[i]), part))
		}
	}
	for seed := range uint64(testenv.Count(150, 20)) {
		random := rand.New(rand.NewPCG(seed, 1))
		pick := func(from ...string) string { return from[random.IntN(len(from))] }
		route := func() string {
			return fmt.Sprintf("- {method: %s, path: '/%s', action: %s}\n", pick("GET", "HEAD", "[GET, POST]", "'*'"),
				path.Join(pick("", "a", "A", "b", "{x}"), pick("", "a", "*", "{y}"), pick("", "", "b", "**")), pick("read", "write"))
		}
		lines := []string{route(), route(), route(), route()}
		before := mustParse(t, strings.Join(lines, ""))
		lines[random.IntN(4)] = pick("", route())
		random.Shuffle(random.IntN(3), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
		after, steps := mustParse(t, strings.Join(lines, "")), 1_000_000
		moves, complete := Compare(before, after, &steps)
		moved := map[[2]*Route]bool{}
		for _, parts := range paths {
			for _, method := range []string{"GET", "HEAD", "POST", "PUT"} {
				if uri := "/" + strings.Join(parts, "/"); routed(before, method, uri) != routed(after, method, uri) {
					was, _ := before.find(method, parts)
					is, _ := after.find(method, parts)
					shuts := after.firstIgnoringCase(method, parts)
					if is != nil || !slices.ContainsFunc(moves, func(m Move) bool { return m.ShutsOtherCases && m.Before == was && m.After == shuts }) {
						moved[[2]*Route{was, is}] = true
					}
				}
			}
		}
		for _, move := range moves {
			method, uri, _ := strings.Cut(move.Example, " ")
			// A name that moves to another segment shows only where the two hold different text.
			if (move.Before == nil || move.After == nil || move.Before.Action != move.After.Action) && routed(before, method, uri) == routed(after, method, uri) {
				t.Errorf("seed %d: %s does not move from %v to %v", seed, move.Example, before, after)
			}
			delete(moved, [2]*Route{move.Before, move.After})
		}
		if !complete || len(moved) > 0 {
			t.Fatalf("seed %d: from %v to %v misses %v", seed, before, after, moved)
		}
	}
}

func TestCompareSaysWhenItRunsOutOfSteps(t *testing.T) {
	steps := 10
	if _, complete := Compare(nil, mustParse(t, example), &steps); complete {
		t.Error("ten steps cannot be enough")
	}
}

func FuzzRequest(f *testing.F) {
	f.Add(example, "/projects/a%20b/reports/?x")
	f.Fuzz(func(t *testing.T, text, uri string) {
		table, _ := parse(text)
		request, err := table.Request("GET", uri)
		if err != nil {
			return
		}
		// An application that decodes and cleans the path must arrive where we did.
		raw, _, _ := strings.Cut(uri, "?")
		if decoded, err := url.PathUnescape(raw); err != nil || path.Clean(decoded) != "/"+request.Resource.ID {
			t.Errorf("%q is read as %q", uri, request.Resource.ID)
		}
	})
}
