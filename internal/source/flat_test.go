package source

import (
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"configsync/internal/testenv"
)

// readsFlat reports whether the quick reader took the text, and fails if yaml.v3 reads it differently.
func readsFlat(t rapid.TB, text string) bool {
	file := &File{Name: "policy.yaml", Text: text}
	quick := file.parseFlat()
	if quick == nil {
		return false
	}
	if full, problems := file.parseYAML(); !reflect.DeepEqual(quick, full) || len(problems) > 0 {
		t.Fatalf("%q reads as %+v, but yaml.v3 gives %+v with %v", text, quick, full, problems)
	}
	return true
}

func TestOnlyFlatFilesSkipTheYAMLParser(t *testing.T) {
	for text, want := range map[string]bool{
		"# rules\n\n\"a\": \"role:x or 'y':%(z)s\"\n'b': ''\n#end": true,
		"'a': '@'\n'b': ''\n\"a\": '!'":                            false,
		"'a': '@'\n'A': '!'\n'<<': 'x'\n'': '1'":                   true,
		"'" + strings.Repeat("k", maxFlatKey-2) + "': '@'":         true,
		"'" + strings.Repeat("k", maxFlatKey-1) + "': '@'":         false,
		"'a': 'it''s'":     false,
		`"a": "\x21"`:      false,
		"'a': 'b\n#c'":     false,
		"'a': 'b'\n  or c": false,
		"'a': 'b' # c":     false,
		"'a':'b'":          false,
		"'a': 'é'":         false,
		"#\x01\n'a': 'b'":  false,
		"# nothing\n":      false,
	} {
		if got := readsFlat(t, text); got != want {
			t.Errorf("%.60q: taken as flat: %t, want %t", text, got, want)
		}
	}
}

func TestFlatFilesReadAsYAMLReadsThem(t *testing.T) {
	const quoted = `("[a-c !#:'<&*-]{0,4}"|'[a-c !#:"<&*-]{0,4}')`
	lines := rapid.SliceOf(rapid.StringMatching(quoted + ": " + quoted + `|#[ -~]{0,4}|`))
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) { readsFlat(t, strings.Join(lines.Draw(t, "lines"), "\n")) })
}

func FuzzFlatReadsAsYAML(f *testing.F) {
	f.Add("# c\n\"a\": \"b or c\"\n\n'd': ''\n")
	f.Fuzz(func(t *testing.T, text string) { readsFlat(t, text) })
}
