package gitsync_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/testenv"
)

func TestFilesAreTheConfigFolder(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	remote := gittest.New(t)
	first := remote.Push("First", files{"app/main.go": "x", "etc/access/OWNERS": "bob", "etc/access/policies/policy.yaml": "{}", "etc/access/empty": ""})
	second := remote.Push("Elsewhere", files{"app/main.go": "y"})
	third := remote.Push("Ours", files{"etc/access/OWNERS": "eve"})
	mirror := openIn(t, t.TempDir(), gitsync.Remote{URL: remote.Serve(), Path: "./etc/access/"})
	wantTip(t, mirror, third)

	tree := must(mirror.Files(first))(t)
	check(t, fstest.TestFS(tree, "OWNERS", "policies/policy.yaml", "empty"))
	for _, entry := range must(fs.ReadDir(tree, "."))(t) {
		equal(t, entry.(interface{ ContentID() string }).ContentID(), remote.Tip(first+":etc/access/"+entry.Name()))
	}
	wantIs(t, errorOf(fs.ReadFile(tree, "../../app/main.go")), fs.ErrInvalid)
	wantIs(t, errorOf(fs.ReadFile(tree, "OWNERS/x")), fs.ErrNotExist)
	equal(t, must(mirror.ContentID(second))(t), remote.Tip(first+":etc/access"))
	equal(t, must(mirror.ContentID(third))(t), remote.Tip(third+":etc/access"))
}

func TestAbsentPathIsAnErrorNotAnEmptyConfig(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	check(t, os.Symlink("real", filepath.Join(remote.Dir, "link")))
	id := remote.Push("First", files{"real/file": ""})
	for _, path := range []string{"absent", "real/file", "real/file/below", "link", "Real"} {
		mirror := openIn(t, t.TempDir(), gitsync.Remote{URL: remote.URL, Path: path})
		wantIs(t, errorOf(mirror.Files(id)), gitsync.ErrMissingPath)
		wantIs(t, errorOf(mirror.ContentID(id)), gitsync.ErrMissingPath)
	}
}

func TestMissingObjectIsNotAMissingFile(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := remote.Push("First", files{"access.toml": "deny"})
	blob := remote.Tip(id + ":access.toml")
	check(t, os.Remove(filepath.Join(remote.URL, "objects", blob[:2], blob[2:])))
	_, err := fs.ReadFile(must(open(t, remote.URL).Files(id))(t), "access.toml")
	wantIs(t, err, gitsync.ErrUnreadable)
	equal(t, errors.Is(err, fs.ErrNotExist), false)
}

// rawRepo writes objects that git's own commands would refuse to make.
type rawRepo struct {
	*gittest.Remote
	t    *testing.T
	blob string
}

func newRawRepo(t *testing.T) rawRepo {
	r := rawRepo{Remote: gittest.New(t), t: t}
	r.blob = r.object("blob", "content")
	return r
}

func (r rawRepo) object(kind, content string) string {
	return r.Feed(content, "--git-dir", r.URL, "hash-object", "-w", "--literally", "--stdin", "-t", kind)
}

func (r rawRepo) entry(mode, name, id string) string {
	return mode + " " + name + "\x00" + string(must(hex.DecodeString(id))(r.t))
}

// wide gives entries that all hold the same object.
func (r rawRepo) wide(count int, mode, name, id string) string {
	var entries strings.Builder
	for n := range count {
		entries.WriteString(r.entry(mode, fmt.Sprint(name, n), id))
	}
	return entries.String()
}

func (r rawRepo) commit(entries string, parents ...string) string {
	header := "tree " + r.object("tree", entries) + "\n"
	for _, parent := range parents {
		header += "parent " + parent + "\n"
	}
	return r.object("commit", header+"author A <a@example.com> 1 +0000\ncommitter A <a@example.com> 1 +0000\n\nc\n")
}

func TestLinksAndSubmodulesAreShownButNotFollowed(t *testing.T) {
	t.Parallel()
	r := newRawRepo(t)
	latin := r.object("tree", r.entry("100644", "x", r.blob))
	id := r.commit(r.entry("40000", "caf\xe9", latin) + r.entry("120000", "link", r.blob) + r.entry("160000", "module", strings.Repeat("1", 40)))
	tree := must(open(t, r.URL).Files(id))(t)
	for name, kind := range map[string]fs.FileMode{"link": fs.ModeSymlink, "module": fs.ModeIrregular} {
		equal(t, must(fs.Stat(tree, name))(t).Mode().Type(), kind)
		wantSays(t, errorOf(fs.ReadFile(tree, name)), "not a regular file")
	}
	equal(t, string(must(fs.ReadFile(tree, "caf\xe9/x"))(t)), "content")
}

func TestHostileTreesAreRefused(t *testing.T) {
	t.Parallel()
	r := newRawRepo(t)
	file := func(name string) string { return r.entry("100644", name, r.blob) }
	folder := func(name, entries string) string { return r.entry("40000", name, r.object("tree", entries)) }
	thousand := r.wide(1000, "40000", "d", r.object("tree", r.wide(999, "100644", "f", r.blob)))
	bomb := file("f")
	for range 12 {
		bomb = r.wide(10, "40000", "d", r.object("tree", bomb))
	}
	mirror, empty := open(t, r.URL), r.commit("")
	must(mirror.Files(r.commit(thousand)))(t)

	for _, test := range []struct{ want, entries string }{
		{"two entries", file("a") + file("a")},
		{"two entries", folder("deep", file("a")+file("a.b")+folder("a", file("x")))},
		{"forbidden", folder("..", file("x"))},
		{"forbidden", file(".")},
		{"forbidden", folder(".GIT", file("config"))},
		{"forbidden", file("policies/policy.yaml")},
		{"malformed", "100644 cut"},
		{"is a blob", r.entry("40000", "a", r.blob)},
		{"limit of 1000000 files", thousand + file("one more")},
		{"limit of 1000000 files", bomb},
		{"limit of 128 MiB", folder(strings.Repeat("n", 1<<20), r.wide(128, "100644", "f", r.blob))},
	} {
		id := r.commit(test.entries)
		for _, err := range []error{errorOf(mirror.Files(id)), errorOf(mirror.ChangedPaths(empty, id))} {
			wantIs(t, err, gitsync.ErrBadTree)
			wantSays(t, err, test.want)
		}
	}
}

func TestLargeTreesInsideEachOtherAreRefusedOnTheWayDown(t *testing.T) {
	t.Parallel()
	r := newRawRepo(t)
	long := r.entry("100644", strings.Repeat("n", gitsync.MaxPathBytes/5), r.blob)
	entries := long
	for range 4 {
		entries = r.entry("40000", "a", r.object("tree", entries)) + long
	}
	wantSays(t, errorOf(open(t, r.URL).Files(r.commit(entries))), "listings add up to more than the limit")
}

func TestFoldersNestUpToTheLimit(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	line := importLine(t, remote, "refs/heads/main", "", 2, func(n int) files {
		return files{strings.Repeat("d/", gitsync.MaxDepth+n) + "f": ""}
	})
	mirror := open(t, remote.URL)
	must(mirror.Files(line[0]))(t)
	wantSays(t, errorOf(mirror.Files(line[1])), "limit of 100")
	wantSays(t, errorOf(mirror.ChangedPaths(line[0], line[1])), "limit of 100")
}

func TestChangedPathsCountRenamesModesAndKindsOnBothSidesOfTheFolder(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	from := remote.Push("First", files{"c/owned/a": "moves", "c/run": "", "c/kind": "", "c/same": "", "c/leaves": "x", "c.txt": ""})
	check(t, os.Chmod(filepath.Join(remote.Dir, "c/run"), 0o755))
	to := remote.Push("Second", files{
		"c/owned": gittest.Deleted, "c/free/a": "moves", "c/kind": gittest.Deleted, "c/kind/now": "",
		"c/leaves": gittest.Deleted, "cc/leaves": "x", "c.txt": "changed",
	})
	mirror := openIn(t, t.TempDir(), gitsync.Remote{URL: remote.URL, Path: "c"})
	equal(t, must(mirror.ChangedPaths(from, to))(t), gitsync.Changes{
		Paths:   []string{"free/a", "kind", "kind/now", "leaves", "owned/a", "run"},
		Outside: []string{"c.txt", "cc/leaves"},
	})
	equal(t, must(mirror.ChangedPaths(to, to))(t), gitsync.Changes{})
	equal(t, len(must(mirror.ChangedPaths("", from))(t).Paths), 5)
}

func TestDiffIsOneThatGitApplies(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	lines := strings.Repeat("same\n", 20)
	from := remote.Push("First", files{"edit": "old\n" + lines + "end", "gone": "x\n", "run": "r\n"})
	check(t, os.Chmod(filepath.Join(remote.Dir, "run"), 0o755))
	to := remote.Push("Second", files{"edit": "new\n" + lines + "end\n", "gone": gittest.Deleted, "a/line\nbreak": "y\n", "empty": ""})
	diff := must(open(t, remote.URL).Diff(from, to))(t)
	equal(t, diff.Truncated, false)
	remote.Branch("replay", from)
	remote.Feed(diff.Text, "apply", "--index")
	equal(t, remote.Git("write-tree"), remote.Tip(to+"^{tree}"))
}

func TestDiffIsBoundedAndShowsTheConfigFolderFirst(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := importLine(t, remote, "refs/heads/main", "", 1, func(int) files {
		return files{
			"a-padding": strings.Repeat("0123456\n", gitsync.MaxDiffSize/8), "c/image": "\x89PNG\x00\x00\x01",
			"c/wide": "\xff\xfeh\x00i\x00\n\x00", "c/huge": strings.Repeat("x", gitsync.MaxDiffFileSize+1),
		}
	})[0]
	diff := must(openIn(t, t.TempDir(), gitsync.Remote{URL: remote.URL, Path: "c"}).Diff("", id))(t)
	if !diff.Truncated || len(diff.Text) > gitsync.MaxDiffSize {
		t.Errorf("got %d bytes, truncated: %v", len(diff.Text), diff.Truncated)
	}
	for _, want := range []string{"+hi\n", "Binary files /dev/null and b/c/image differ", "b/c/huge differ, and are too large", "+0123456\n"} {
		if !strings.Contains(diff.Text, want) {
			t.Errorf("the diff lacks %q", want)
		}
	}
}
