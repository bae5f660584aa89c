package owners

import (
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"configsync/internal/diag"
	"configsync/internal/testenv"
)

type repo map[string]string

func (r repo) read(name string) ([]byte, error) {
	if !fs.ValidPath(name) {
		panic("asked to read " + name)
	}
	text, ok := r[name]
	if !ok {
		return nil, fs.ErrNotExist
	}
	return []byte(text), nil
}

func (r repo) load(parser *Parser, opts Options) (*Tree, diag.List) {
	paths := slices.DeleteFunc(slices.Sorted(maps.Keys(r)), func(name string) bool { return path.Base(name) != "OWNERS" })
	return parser.Load(r.read, paths, opts)
}

func TestOwnersOfAPath(t *testing.T) {
	for name, c := range map[string]struct {
		files    repo
		inherit  bool
		warnings int
		want     map[string]string
	}{
		"an outside identity keeps its case": {
			files: repo{"OWNERS": "corp:Ab\nAb\n", "a/OWNERS": "approvers: ['corp:Ab', 'corp:ab']"},
			want:  map[string]string{"x": "ab corp:Ab", "a/x": "ab corp:Ab corp:ab"},
		},
		"the nearest file that names someone wins": {
			files: repo{"OWNERS": "Root@Example.com # boss\n@Zed\n", "docs/OWNERS": "doc", "docs/api/OWNERS": "# nobody\n"},
			want: map[string]string{
				"a": "root@example.com zed", "docs/a": "doc", "docs/api/v1/a": "doc", "docs/OWNERS": "doc", "docs/": "doc",
				"docs-old/a": "root@example.com zed", "docs": "root@example.com zed", "Docs/a": "root@example.com zed",
			},
		},
		"inherit accumulates until noparent": {
			files:   repo{"OWNERS": "root", "a/OWNERS": "ann\nroot", "a/b/OWNERS": "bo\nset  noparent", "a/b/c/OWNERS": "cy"},
			inherit: true,
			want:    map[string]string{"a/x": "ann root", "a/b/x": "bo", "a/b/c/x": "bo cy"},
		},
		"noparent alone leaves a folder without owners": {
			files: repo{"OWNERS": "*", "a/OWNERS": "set noparent"},
			want:  map[string]string{"x": "*", "a/x": ""},
		},
		"per-file adds owners at any depth": {
			files: repo{"OWNERS": "root", "a/OWNERS": "per-file *.md , *.{txt,rst} = doc, Ed #{LAST_RESORT_SUGGESTION}\nper-file k/**.pem,/top,v[0-9][!a]?=sec"},
			want: map[string]string{
				"a/x.md": "doc ed", "a/b/c/x.rst": "doc ed", "a/x.mdx": "root", "a/xmd": "root", "a/new\nline/x.md": "doc ed",
				"a/k/l/x.pem": "sec", "a/kk/x.pem": "root", "a/top": "sec", "a/b/top": "root", "a/v1bc": "sec", "a/v1ac": "root", "a/v1/c": "root",
			},
		},
		"per-file noparent shuts out the folder's owners too": {
			files:   repo{"OWNERS": "root", "a/OWNERS": "ann\nper-file *.key=set noparent\nper-file *.key=file://SECURITY", "SECURITY": "sec"},
			inherit: true,
			want:    map[string]string{"a/x.key": "sec", "a/x": "ann root"},
		},
		"file takes owners, include takes directives too": {
			files: repo{
				"OWNERS": "root", "a/OWNERS": "file: ../team/T", "b/OWNERS": "include /team/T",
				"team/T": "tim\nset noparent\nper-file *.md=doc\ninclude U", "team/U": "una\nper-file *.go=gopher",
			},
			inherit: true,
			want:    map[string]string{"a/x.md": "root tim una", "a/x.go": "root tim una", "b/x.md": "doc tim una", "b/x.go": "gopher tim una"},
		},
		"a cycle of imports ends": {
			files: repo{"a/OWNERS": "ann\ninclude ../b/OWNERS", "b/OWNERS": "bo\nfile:/a/OWNERS\nfile:OWNERS"},
			want:  map[string]string{"a/x": "ann bo", "b/x": "ann bo", "x": ""},
		},
		"an outside identity is a name": {
			files: repo{"OWNERS": "corp:1234\nsettler\nincludes\nJosé"},
			want:  map[string]string{"x": "corp:1234 includes josé settler"},
		},
		"Prow's approvers accumulate, and nobody else approves": {
			files: repo{
				"OWNERS":     "# See the docs\n---\napprovers:\n- Root\n- 1234\nreviewers: [rev]\nemeritus_approvers: [old]\nlabels: [sig/x]\ncomponent: y",
				"a/OWNERS":   "approvers: ['@Ann']\nreviewers:\n",
				"a/b/OWNERS": "approvers:\noptions:\n",
				"j/OWNERS":   `{"approvers": ["jo"]}`,
			},
			want: map[string]string{"a/b/x": "1234 ann root", "j/x": "1234 jo root"},
		},
		"no_parent_owners stops only once an approver is found": {
			files: repo{
				"OWNERS":     "approvers: [root]",
				"a/OWNERS":   "options: {no_parent_owners: true}\nfilters:\n  '\\.go$': {approvers: [gopher]}\n  '^api/': {approvers: [api]}\n  '.*': {reviewers: [rev]}",
				"a/b/OWNERS": "approvers: [bo]",
			},
			want: map[string]string{"a/x.go": "gopher", "a/api/x.go": "api gopher", "a/c/api/x": "root", "a/b/x": "bo"},
		},
		"aliases expand one level, in Prow's form only": {
			files: repo{
				"OWNERS_ALIASES": "aliases:\n  Leads: [Ann, inner]\n  inner: [deep]\n  gone:\n",
				"a/OWNERS":       "approvers: [leads, gone]", "b/OWNERS": "filters: {'.*': {approvers: [LEADS]}}", "c/OWNERS": "leads",
			},
			want: map[string]string{"a/x": "ann inner", "b/x": "ann inner", "c/x": "leads"}, warnings: 3,
		},
	} {
		t.Run(name, func(t *testing.T) {
			tree, problems := c.files.load(&Parser{}, Options{Inherit: c.inherit})
			if problems.HasErrors() || len(problems) != c.warnings {
				t.Fatal(problems)
			}
			for path, want := range c.want {
				if got := strings.Join(tree.For(path), " "); got != want {
					t.Errorf("%q is owned by %q, want %q", path, got, want)
				}
			}
		})
	}
}

func TestProblemsNameTheirPlace(t *testing.T) {
	testenv.Long(t)
	bomb := repo{"team": strings.Repeat("a\n", 100_000)}
	for i := range MaxEntries/100_000 + 1 {
		bomb[fmt.Sprintf("%d/OWNERS", i)] = "file:/team"
	}
	for want, files := range map[string]repo{
		"OWNERS:2:3: error: ' ' cannot stand":           {"OWNERS": "ann\n  Bo Li <bo@example.com>"},
		"owners: {ignore: [GLOB]}":                      {"vendor/OWNERS": "The team owns this."},
		"OWNERS:1:1: error: '*' cannot":                 {"OWNERS": "@*"},
		"OWNERS:1:13: error: '*' cannot":                {"OWNERS": "approvers: ['*']"},
		`error: '\u201c' cannot`:                        {"OWNERS": "“ann”"},
		`error: '\u200b' cannot`:                        {"OWNERS": "ann\u200b"},
		"error: this text is not UTF-8":                 {"OWNERS": "ren\xe9"},
		`error: unknown directive; did you mean "set n`: {"OWNERS": "set no-parent"},
		"error: per-file needs":                         {"OWNERS": "per-file *.md"},
		`OWNERS:1:20: error: "" is not`:                 {"OWNERS": "per-file *.md=ann, ,bo"},
		"error: a glob is missing":                      {"OWNERS": "per-file a,=ann"},
		"error: globs are separated by commas":          {"OWNERS": "per-file a b=ann"},
		`error: the glob has a "{"`:                     {"OWNERS": "per-file {a=ann"},
		"error: the pattern holds":                      {"OWNERS": "per-file “*.key”=set noparent"},
		"error: per-file cannot include":                {"OWNERS": "per-file a=include b"},
		"error: an import needs one path":               {"OWNERS": "file:"},
		"team:1:1: error":                               {"OWNERS": "file:team", "team": "a b"},
		`OWNERS:1:6: warning: "gone" does not exist`:    {"OWNERS": "file:gone"},
		`warning: "other/repo:main:/OWNERS" is in anot`: {"OWNERS": "include other/repo:main:/OWNERS"},
		`warning: "../../x" is not a file in this`:      {"a/OWNERS": "file:../../x"},
		`warning: "/../x" is not a file in this`:        {"a/OWNERS": "file:/../x"},
		"OWNERS:1:12: error: approvers":                 {"OWNERS": "approvers: ann"},
		"error: no_parent_owners":                       {"OWNERS": "options: {no_parent_owners: 'x'}"},
		`error: "(" is not a valid pattern`:             {"OWNERS": "filters: {'(': {approvers: [a]}}"},
		"warning: filters have no effect":               {"OWNERS": "labels: [x]\nfilters: {'.*': {approvers: [a]}}"},
		`warning: the key "no_parent_owner" has no eff`: {"OWNERS": "options: {no_parent_owner: true}"},
		"OWNERS_ALIASES:1:14: error":                    {"OWNERS_ALIASES": "aliases: {a: b}"},
		"OWNERS_ALIASES:1:1: error":                     {"OWNERS_ALIASES": "leads: [a]"},
		`error: the alias "A" is already defined`:       {"OWNERS_ALIASES": "aliases:\n  a: [b]\n  A: [c]"},
		"error: the file is larger than the limit":      {"OWNERS": strings.Repeat("#", MaxFileSize+1)},
		"error: the pattern is longer than the limit":   {"OWNERS": "per-file " + strings.Repeat("a", MaxPatternLength+1) + "=ann"},
		"error: the file has more per-file lines":       {"OWNERS": strings.Repeat("per-file a=ann\n", MaxRules+1)},
		"big:1:1: error: the file has more per-file":    {"OWNERS": "file:big", "big": strings.Repeat("per-file a=ann\n", MaxRules+2) + "bo"},
		"error: with imports and aliases expanded":      bomb,
	} {
		tree, problems := files.load(&Parser{}, Options{})
		if !slices.ContainsFunc(problems, func(d diag.Diagnostic) bool { return strings.Contains(d.String(), want) }) {
			t.Errorf("want %q, got %.400s", want, fmt.Sprint(problems))
		}
		if (tree != nil) != strings.Contains(want, "warning") {
			t.Errorf("%s: the tree is %v", want, tree)
		}
	}
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	for _, clean := range []string{"zoë\nper-file *.md=bo\n", "approvers:\n  - zoë\n  - bo\n"} {
		wide := []byte{0xFF, 0xFE}
		for _, unit := range utf16.Encode([]rune(clean)) {
			wide = append(wide, byte(unit), byte(unit>>8))
		}
		for _, text := range []string{"\uFEFF" + clean, strings.ReplaceAll(clean, "\n", " \r\n"), string(wide), "# caf\xe9\n" + clean, strings.TrimSpace(clean)} {
			tree, problems := repo{"OWNERS": text}.load(&Parser{}, Options{})
			if got := tree.For("x.md"); len(problems) > 0 || !slices.Equal(got, []string{"bo", "zoë"}) {
				t.Errorf("%q gives %q, %v", text, got, problems)
			}
		}
	}
}

func TestAParserNoticesWhatChangedBehindAnUnchangedFile(t *testing.T) {
	var parser Parser
	files := repo{"a/OWNERS": "approvers: [leads]", "b/OWNERS": "file:/team\nper-file x=*"}
	var trees []*Tree
	for _, name := range []string{"ann", "bo"} {
		files["OWNERS_ALIASES"], files["team"] = "aliases: {leads: ["+name+"]}", name+"2"
		tree, _ := files.load(&parser, Options{})
		trees = append(trees, tree)
	}
	if got := fmt.Sprint(trees[0].Names(), trees[1].Names(), trees[1].Folders()); got != "[ann ann2] [bo bo2] [a/ b/]" {
		t.Error(got)
	}
}

func TestThreeDotsMatchAnyCharacters(t *testing.T) {
	tree, problems := repo{"OWNERS": "ann\nper-file ....rego,gen/...=set noparent\nper-file ....rego,gen/...=sec"}.load(&Parser{}, Options{})
	for path, want := range map[string]string{"a.rego": "[sec]", "a/b/c.rego": "[sec]", "gen/a/b": "[sec]", "arego": "[ann]", "general": "[ann]"} {
		if got := fmt.Sprint(tree.For(path)); got != want {
			t.Errorf("%s: got %s, want %s; %v", path, got, want, problems)
		}
	}
}

func FuzzLines(f *testing.F) {
	for _, seed := range []string{"ann\n*\nset noparent", "per-file *.{a,b},[!x-z]\\?=a,b", "include //team\nfile:../x", "per-file **/a=file:team", "approvers: [a]"} {
		f.Add(seed, "a/x.a")
	}
	f.Fuzz(func(t *testing.T, text, path string) {
		tree, problems := repo{"a/OWNERS": text, "team": "tim\ninclude a/OWNERS"}.load(&Parser{}, Options{})
		if (tree == nil) != problems.HasErrors() {
			t.Fatalf("the tree is %v with %v", tree, problems)
		}
		owners := tree.For(path)
		if len(owners) > 0 && !strings.HasPrefix(path, "a/") {
			t.Errorf("%q, outside the folder, is owned by %q", path, owners)
		}
		if slices.Contains(owners, "") || (slices.Contains(owners, Anyone) && !strings.Contains(text, Anyone)) {
			t.Errorf("%q is owned by %q", path, owners)
		}
	})
}

// BenchmarkOwnersOfChangedPaths shows linear growth as a steady ns/path.
func BenchmarkOwnersOfChangedPaths(b *testing.B) {
	for _, folders := range []int{100, 1000, 10_000} {
		files := repo{"OWNERS": "root@example.com"}
		var paths []string
		for i := range folders {
			folder := fmt.Sprintf("teams/%d/service%d/", i%30, i)
			files[folder+"OWNERS"] = fmt.Sprintf("lead%d@example.com\nper-file *.toml=guard@example.com\n", i)
			for j := range 10 {
				paths = append(paths, fmt.Sprintf("%spolicy.d/%d.yaml", folder, j))
			}
		}
		b.Run(fmt.Sprintf("files=%d/paths=%d", folders, len(paths)), func(b *testing.B) {
			tree, _ := files.load(&Parser{}, Options{Inherit: true})
			for b.Loop() {
				for _, path := range paths {
					if len(tree.For(path)) != 2 {
						b.Fatalf("%s is owned by %q", path, tree.For(path))
					}
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(paths)), "ns/path")
		})
	}
}
