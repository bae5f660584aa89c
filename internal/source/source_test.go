package source

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"configsync/internal/diag"
	"configsync/internal/testenv"
)

func asJSON(t *testing.T, name, text string) string {
	t.Helper()
	root, problems := ParseYAML(name, []byte(text))
	if len(problems) > 0 {
		t.Fatalf("%q:\n%s", text, problems)
	}
	value := root.Value()
	return string(value.AppendJSON(nil))
}

func wantError(t *testing.T, name, text, at, part string) {
	t.Helper()
	_, problems := ParseYAML(name, []byte(text))
	for _, problem := range problems {
		if problem.Severity == diag.Error && (at == "" || problem.Position.String() == name+":"+at) && strings.Contains(problem.Message, part) {
			return
		}
	}
	t.Errorf("%.80q: want an error at %s with %q, got\n%.400s", text, at, part, problems)
}

func TestHowAFileWasSavedChangesNothing(t *testing.T) {
	const clean, want = "# é\na: 'Zoë 日本 😀'\nb: [1]\n", `{"a":"Zoë 日本 😀","b":[1]}`
	saved := []string{
		"\uFEFF" + clean, "---\n" + clean + "...\n", clean + "---\n# nothing\n", "%YAML 1.2\n---\n" + clean,
		strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, "\n", " \t\n"),
		strings.TrimSpace(clean), strings.Replace(clean, "é", "\xe9", 1), strings.Replace(clean, "\nb", "\n\uFEFFb", 1),
		"\t{\n\t\"a\": \"Zo\\u00eb 日本 \\ud83d\\ude00\",\n\t\"b\":[1]\n}\n",
	}
	for _, wide := range []encoding.Encoding{
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		text, err := wide.NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		saved = append(saved, text)
	}
	for _, text := range saved {
		if got := asJSON(t, "f.yaml", text); got != want {
			t.Errorf("%q gives %s", text, got)
		}
	}
}

func TestValuesKeepTheirMeaning(t *testing.T) {
	for text, want := range map[string]string{
		"# only this":                                   `null`,
		"a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}":         `{"a":{"p":1,"q":2},"b":{"p":1,"q":3}}`,
		"a: [&x {p: 1}, &y {p: 2}]\nb: {<<: [*x,*y]}":   `{"a":[{"p":1},{"p":2}],"b":{"p":1}}`,
		"a: [007, 0x1F, .inf, 1.50, -3, 2001-01-01]":    `{"a":["007","0x1F",".inf",1.5,-3,"2001-01-01"]}`,
		"a: [True, FALSE, yes, ~, '']":                  `{"a":[true,false,"yes",null,""]}`,
		"!!str 1: !!seq [!!str 2, !!int '3', !!str '']": `{"1":["2",3,""]}`,
		"a: |\nb: >+\n\n":                               `{"a":null,"b":null}`,
		"a: “x” is quoted here\nb: 10\u00a0km":          "{\"a\":\"“x” is quoted here\",\"b\":\"10\u00a0km\"}",
		`{"a\/b": "\/", "<<": {"c": 1e2}}`:              `{"<<":{"c":100.0},"a/b":"/"}`,
		"{\"a\": 1, # why\n}":                           `{"a":1}`,
	} {
		if got := asJSON(t, "f.json", text); got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestMistakesAreNamedWhereTheyAre(t *testing.T) {
	for _, c := range []struct{ text, at, part string }{
		{"a: 1\nb: @\n", "2:4", "put it in quotes: '@'"},
		{"a: @", "1:4", "'@'"},
		{"a:\n\tb: 1\n", "2:1", "tab"},
		{"a:\n  b: c\n\td: 1\n", "3:1", "tab"},
		{"a: 1\nb: *\n", "2:4", "in quotes"},
		{"a: 1\nb: *x\n", "2:4", "unknown anchor"},
		{"a: 1\nb: 'x\n", "2:4", "never closed"},
		{"'a': 'x\n'b': 'y'\n", "1:6", "runs on to line 2"},
		{"a: 1\nb: 'x' or y\n", "2:8", "already complete"},
		{"a: 1\nb:2\nc: 3\n", "2:1", "space after the colon"},
		{"a: role: x\n", "1:8", "in quotes"},
		{"a:\n    b: 1\n  c: 2\n", "3:3", "indentation"},
		{"x: 1\na: [1, 2\n", "2:9", "line 2 is still open"},
		{"a: \"\\d\"", "1:5", "single quotes"},
		{"a: 1\nb: \x07\n", "2:4", "U+0007"},
		{"a: 1\n<<<<<<< HEAD\nb: 1\n=======\n", "2:1", "merge conflict"},
		{"a: ‘role:x’\n", "1:4", "curly"},
		{"“a”: x\n", "1:1", "curly"},
		{"a: 'x’\n", "1:6", "curly"},
		{"a:\n\u00a0\u00a0b: 1\n", "2:1", "non-breaking"},
		{"a: 1\nb:\u00a01\n", "2:3", "non-breaking"},
		{"a:\u00a01\nb: 1\n", "1:3", "non-breaking"},
		{"a:\n  -\u00a0x\n", "2:4", "non-breaking"},
		{"a: x\u00a0\n", "1:5", "non-breaking"},
		{"'a\u200b': x\n", "1:3", "U+200B"},
		{"# note\u2028a: '@'\n", "1:7", "line separator"},
		{"a: caf\xe9\n", "1:4", "Windows-1252"},
		{"a: 1\x00\x00", "1:5", "NUL"},
		{"a: 1\nb: 2\na: 3\n", "3:1", "line 1 and line 3"},
		{"a: 1\n---\nb: 2\n", "3:1", "second YAML document"},
		{"a: &x [*x]", "1:8", "its own anchor"},
		{"<<: {a: 1}\n<<: {a: 2}\n", "2:1", "a second"},
		{"```yaml\na: 1\n```\n", "1:1", "Markdown"},
		{"a: it’s: x\n", "1:8", "in quotes"},
		{"[a]: 1", "1:1", "key must be text"},
		{`{ /* x */ "a": "!" }`, "1:3", "no comment"},
	} {
		wantError(t, "f.yaml", c.text, c.at, c.part)
	}
}

func TestNoTagCanBecomeAnEmptyRule(t *testing.T) {
	for _, value := range []string{
		"!", "! ", "! ''", "! []", "! # why", "&x !", "! &x", "&x # why\n  !", "# why\n  !", "!<!>", "!\n  b: c",
		"!role:x", "[!]", "[[!], [a]]", "[a, ! ]", "\n  - !\n",
	} {
		wantError(t, "f.yaml", "é: 1\na: "+value+"\n", "", `unquoted "!"`)
	}
	for _, value := range []string{`!!bool ""`, "!!str", "&x !!str", "!!seq", "!!int x", "!!null x", "!!binary QA==", "!!str []", "!!set {a}", "!!merge x"} {
		wantError(t, "f.yaml", "a: "+value+"\n", "1:4", "the tag !!")
	}
}

func TestJSONMistakesAreNamedWhereTheyAre(t *testing.T) {
	for _, c := range []struct{ text, at, part string }{
		{"{\n\t\"a\": \"x\"\n\t\"b\": 1\n}", "3:2", "invalid JSON"},
		{"{\n\"a\": 1,\n", "2:8", "ends before"},
		{"{\"a\": 1}\n}", "2:1", "more text follows"},
		{"{\n// why\n\"a\": 1}", "2:1", "no comment"},
		{"{\"é\": 1,\n \"\\u00e9\": 2}", "2:2", "line 1 and line 2"},
		{`{"a": "\ud83d"}`, "1:8", "invalid JSON"},
		{"{\"a\": \"caf\xe9\"}", "1:7", "Windows-1252"},
		{"{\"a\": \"\x95\\\x83\"}", "1:8", "legacy encoding"},
		{"// why\n{\"a\": 1}", "1:1", "no comment"},
		{"{\"a\": \"b\" // why\n}", "1:11", "no comment"},
		{"{“a”: 1}", "1:2", "curly"},
	} {
		wantError(t, "f.json", c.text, c.at, c.part)
	}
}

func TestRepeatWithTheSameValueIsAWarning(t *testing.T) {
	var text strings.Builder
	const repeats = 12
	for i := range 3 * repeats {
		fmt.Fprintf(&text, "k%d: [x]\n", i%(2*repeats))
	}
	root, problems := ParseYAML("f.yaml", []byte(text.String()))
	if problems.HasErrors() || len(problems) != repeats || len(root.Entries()) != 2*repeats {
		t.Errorf("%d entries, and\n%s", len(root.Entries()), problems)
	}
}

func TestWithinPointsIntoTheValue(t *testing.T) {
	for text, want := range map[string]string{
		"é: abc": "f:1:5", "é: 'abc'": "f:1:6", `é: "\x61bc"`: "f:1:4", "{\n\t\"é\":\"abc\"}": "f:2:8", `{"é": "\u0061bc"}`: "f:1:7",
	} {
		root, _ := ParseYAML("f", []byte(text))
		if got := root.Get("é").Within(1, 1).String(); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestInputPastALimitIsRefused(t *testing.T) {
	testenv.Long(t)
	nested := func(levels int, inner string) string {
		return strings.Repeat("[", levels) + inner + strings.Repeat("]", levels)
	}
	bomb := "a0: &a0 [x, x]\n"
	for i := 1; i < 40; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [*a%d, *a%d]\n", i, i, i-1, i-1)
	}
	asJSON(t, "f.json", nested(MaxNesting, "1"))
	asJSON(t, "f.yaml", nested(MaxNesting, "x"))
	for text, part := range map[string]string{
		nested(MaxNesting+1, "1"):                               "64 levels",
		nested(MaxNesting+1, "x"):                               "64 levels",
		nested(100_000, ""):                                     "64 levels",
		"a: &a " + nested(32, "x") + "\nb: " + nested(32, "*a"): "64 levels",
		bomb: "1000000 values",
		"a: &a " + strings.Repeat("x", 1<<20) + "\nb: [" + strings.Repeat("*a,", 33) + "]": "32 MiB",
		"[" + strings.Repeat("1,", MaxValues) + "1]":                                       "2000000 values",
		strings.Repeat("#", MaxFileSize+1):                                                 "32 MiB",
	} {
		wantError(t, "f.json", text, "", part)
		if root, problems := ParseYAML("f.yaml", []byte(text)); root != nil || len(problems) != 1 {
			t.Errorf("%.40q gives a node, or %d problems", text, len(problems))
		}
	}
}

func FuzzParseYAML(f *testing.F) {
	for _, seed := range []string{"a: &x {b: [1, '!']}\nc: {<<: *x}\n", "a: ! # x\n", "? a\n: |\n  b\n", "\xff\xfea\x00:\x00", "a: 'x\n'b': \"\\u00e9\""} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		root, problems := ParseYAML("f.yaml", data)
		if root == nil && !problems.HasErrors() {
			t.Fatal("refused without an error")
		}
		for _, problem := range problems {
			if problem.Line < 1 || problem.Column < 1 {
				t.Errorf("no position: %s", problem)
			}
		}
		if value := root.Value(); !json.Valid(value.AppendJSON(nil)) {
			t.Errorf("its value is no JSON: %s", value.AppendJSON(nil))
		}
	})
}

func FuzzJSONReadsAsInTheStandardLibrary(f *testing.F) {
	f.Add(`{"a": ["\/\ud83d\ude00", 1.5, -2, null, true], "b": {}}`)
	f.Fuzz(func(t *testing.T, text string) {
		var want, got map[string]any
		root, problems := ParseYAML("f.json", []byte(text))
		if json.Unmarshal([]byte(text), &want) != nil || want == nil || len(problems) > 0 {
			return
		}
		value := root.Value()
		if err := json.Unmarshal(value.AppendJSON(nil), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	})
}

func BenchmarkParseTenThousandRules(b *testing.B) {
	var text strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&text, "'service.thing%d:get': 'rule:admin_api or (group:team%d and role:reader)'\n", i, i)
	}
	data := []byte(text.String())
	b.ReportAllocs()
	for b.Loop() {
		ParseYAML("policy.yaml", data)
	}
}
