package gitconfig_test

import (
	"maps"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"configsync/internal/gitsync/gitconfig"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/testenv"
)

var samples = []string{
	"", "\uFEFF[a]\r\nb = c\r\n", "[A.B]\nC-1=d", `[a ""]b`, `[a  "B\"\x"] c = d`, "[a][b]c", "top = 1", "[a]\nb = Ren\xe9",
	"[a]\nb = \" c;\" d # e\n;f", "[a]\nb = c\\\n d\\", `[a]b=\n\t\b\\\"`, "[a]\nb=1\n[A]\nB=", "[ \"a\"]b",
	"[]", "[a", "[a b]", `[a "b" ]`, "[a \"b\n\"]", "[a]\n1=b", "[a]\nb_c=d", "[a]\nb # c", "[a]\nb=\"c", `[a]b=\x`,
}

func TestFilesAreReadAsGitReadsThem(t *testing.T) {
	testenv.Long(t)
	testenv.SeedRapid(t)
	remote := gittest.New(t)
	compare := func(t rapid.TB, text string) {
		command := remote.Command("config", "--file", "-", "--list", "--null")
		command.Stdin = strings.NewReader(text)
		listed, gitErr := command.Output()
		want := gitconfig.Config{}
		for entry := range strings.SplitSeq(string(listed), "\x00") {
			if name, value, hasValue := strings.Cut(entry, "\n"); hasValue {
				want[name] = value
			} else if name != "" {
				want[name] = "true"
			}
		}
		if got, err := gitconfig.Parse([]byte(text)); (err == nil) != (gitErr == nil) || err == nil && !maps.Equal(got, want) {
			t.Errorf("%q: got %q, %v; git gives %q, %v", text, got, err, want, gitErr)
		}
	}
	for _, text := range samples {
		compare(t, text)
	}
	pieces := rapid.SampledFrom([]string{"[a]", `[b "C"]`, "[d.E]", "\nk = ", "\nK", "v", " ", "\n", "\r\n", `"`, `\`, `\\`, "#", ";", "=", "\xff"})
	rapid.Check(t, func(t *rapid.T) {
		compare(t, "[s]\nk="+strings.Join(rapid.SliceOfN(pieces, 0, 8).Draw(t, "pieces"), ""))
	})
}

func FuzzParseGivesAResultOrALine(f *testing.F) {
	for _, text := range samples {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if config, err := gitconfig.Parse([]byte(text)); config == nil && (err == nil || !strings.HasPrefix(err.Error(), "line ")) {
			t.Errorf("%q: got %v", text, err)
		}
	})
}
