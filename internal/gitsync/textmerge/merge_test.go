package textmerge_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/gitsync/textmerge"
	"configsync/internal/testenv"
)

type versions struct{ base, ours, theirs string }

func (v versions) merge() (string, error) {
	merged, err := new(textmerge.Merger).Merge([]byte(v.base), []byte(v.ours), []byte(v.theirs))
	return string(merged), err
}

// randomVersions draws lines from a small stock, since repeated lines are what makes alignments differ.
func randomVersions(random *rand.Rand) versions {
	stock, unique := 2+random.IntN(12), random.Float64()
	ending := []string{"\n", "\n", "\r\n"}[random.IntN(3)]
	lines := func(count int, unique float64) (drawn []string) {
		for range count {
			switch kind := random.Float64(); {
			case kind < unique*unique:
				drawn = append(drawn, fmt.Sprint("rule", random.Uint32(), ending))
			case kind > 0.98:
				drawn = append(drawn, "0\r\n")
			default:
				drawn = append(drawn, fmt.Sprint(random.IntN(stock), ending))
			}
		}
		return drawn
	}
	base := lines(random.IntN([]int{8, 30, 80, 400}[random.IntN(4)]), unique)
	edit := func(edited []string) []string {
		for range 1 + random.IntN(3) {
			from := random.IntN(len(edited) + 1)
			to := min(from+random.IntN(4), len(edited))
			added := lines(random.IntN(4), unique)
			switch random.IntN(8) {
			case 0: // a copied block
				start := random.IntN(len(edited) + 1)
				added = edited[start:min(start+random.IntN(8), len(edited))]
			case 1: // mostly new text
				added = lines(random.IntN(16), 0.92)
			}
			edited = slices.Concat(edited[:from], added, edited[to:])
		}
		return edited
	}
	common := base
	if random.IntN(6) == 0 {
		common = edit(base)
	}
	unterminated := random.IntN(5) == 0
	text := func(lines []string) string {
		if unterminated != (random.IntN(12) == 0) {
			return strings.TrimSuffix(strings.Join(lines, ""), ending)
		}
		return strings.Join(lines, "")
	}
	return versions{text(base), text(edit(common)), text(edit(common))}
}

// ambiguous is clean for git merge, and a conflict for git merge-file.
func ambiguous() versions { return versions{"b\na\na\na\na\na\n", "a\nc\nb\na\na\n", "b\nb\na\na\n"} }

type gitResult struct {
	text  string
	clean bool
}

func gitMergeFile(t *testing.T, repo *gittest.Clone, v versions) gitResult {
	for name, text := range map[string]string{"base": v.base, "ours": v.ours, "theirs": v.theirs} {
		if err := os.WriteFile(filepath.Join(repo.Dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	merged, err := repo.Command("merge-file", "-p", "ours", "base", "theirs").Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || exit.ExitCode() > 127) {
		t.Fatal(err)
	}
	return gitResult{string(merged), err == nil}
}

// gitMerge runs one git merge, in which each case is a file.
func gitMerge(t *testing.T, repo *gittest.Clone, cases []versions) (results []gitResult) {
	base, ours, theirs := gittest.Files{}, gittest.Files{}, gittest.Files{}
	for i, v := range cases {
		name := fmt.Sprint(i)
		base[name], ours[name], theirs[name] = v.base, v.ours, v.theirs
	}
	repo.Branch("topic", repo.Commit("Base", base))
	repo.Commit("Theirs", theirs)
	repo.Switch("main")
	repo.Commit("Ours", ours)
	_ = repo.Command("merge", "--no-edit", "topic").Run() // fails for the conflicts
	conflicts := strings.Fields(repo.Git("diff", "--name-only", "--diff-filter=U"))
	for i := range cases {
		text, err := os.ReadFile(filepath.Join(repo.Dir, fmt.Sprint(i)))
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, gitResult{string(text), !slices.Contains(conflicts, fmt.Sprint(i))})
	}
	return results
}

func TestRandomMergesAreThoseOfGitMergeFileAndGitMerge(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	cases := make([]versions, testenv.Count(400, 20))
	random := rand.New(rand.NewPCG(1, 2))
	for i := range cases {
		cases[i] = randomVersions(random)
	}
	cases[0] = ambiguous() // which chance seldom finds
	repo := gittest.New(t).Clone
	var merged, refused, needlessly int
	for i, byMerge := range gitMerge(t, repo, cases) {
		byMergeFile := gitMergeFile(t, repo, cases[i])
		got, err := cases[i].merge()
		switch {
		case err == nil && (byMerge != gitResult{got, true} || byMergeFile != byMerge):
			t.Fatalf("%#v\nwe give    %q\nmerge      %#v\nmerge-file %#v", cases[i], got, byMerge, byMergeFile)
		case err == nil:
			merged++
		case byMerge.clean && byMerge == byMergeFile:
			needlessly++
		default:
			refused++
		}
	}
	t.Logf("%d merged, %d refused as by git, %d refused although git merges them", merged, refused, needlessly)
	if merged < len(cases)/4 || refused < len(cases)/4 || needlessly > 0 {
		t.Error("too few of one kind, or a needless conflict")
	}
}

func numberedLines(count int, line func(n int) string) string {
	var text strings.Builder
	for n := range count {
		text.WriteString(line(n) + "\n")
	}
	return text.String()
}

func TestWhatIsNotMergedSaysWhy(t *testing.T) {
	t.Parallel()
	rising := numberedLines(600, func(n int) string { return fmt.Sprint(n) })
	falling := numberedLines(600, func(n int) string { return fmt.Sprint(599 - n) })
	for name, test := range map[string]struct {
		versions
		want error
	}{
		"one line":            {versions{"a\n", "b\n", "c\n"}, textmerge.ErrConflict},
		"neighbouring lines":  {versions{"a\nb\n", "A\nb\n", "a\nB\n"}, textmerge.ErrConflict},
		"both append":         {versions{"a\n", "a\nb\n", "a\nc\n"}, textmerge.ErrConflict},
		"new line endings":    {versions{"a\nb\nc\n", "a\r\nb\r\nc\r\n", "a\nb\nC\n"}, textmerge.ErrConflict},
		"git versions differ": {ambiguous(), textmerge.ErrAmbiguous},
		"UTF-16":              {versions{"a\x00\n\x00b\x00\n\x00c\x00", "A\x00\n\x00b\x00\n\x00c\x00", "a\x00\n\x00b\x00\n\x00C\x00"}, textmerge.ErrBinary},
		"reversed":            {versions{rising + "x\ny\n", falling + "x\ny\n", rising + "x\nY\n"}, textmerge.ErrTooLarge},
		"too many lines":      {versions{strings.Repeat("\n", textmerge.MaxLines+1), "", ""}, textmerge.ErrTooLarge},
	} {
		if _, err := test.merge(); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}

func TestALargePolicyWithManyEditsMerges(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	policy := func(changed ...int) string {
		return numberedLines(20_000, func(n int) string { return fmt.Sprintf("rule%d: %t", n, slices.Contains(changed, n%200)) })
	}
	if got, err := (versions{policy(), policy(10), policy(12)}).merge(); err != nil || got != policy(10, 12) {
		t.Errorf("the merge is wrong; error: %v", err)
	}
}

func FuzzMerge(f *testing.F) {
	f.Add("abcabc", "abxcabc", "abcab")
	f.Fuzz(func(t *testing.T, base, ours, theirs string) {
		lines := func(text string) string { return strings.Join(strings.Split(text, ""), "\n") }
		v := versions{lines(base), lines(ours), lines(theirs)}
		if got, err := (versions{v.base, v.ours, v.base}).merge(); err == nil && got != v.ours {
			t.Errorf("with one side unchanged, got %q", got)
		}
		got, err := v.merge()
		if swapped, swappedErr := (versions{v.base, v.theirs, v.ours}).merge(); got != swapped || !errors.Is(err, swappedErr) {
			t.Errorf("got %q, %v; with the sides swapped, %q, %v", got, err, swapped, swappedErr)
		}
	})
}
