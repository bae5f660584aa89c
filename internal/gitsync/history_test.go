package gitsync_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
)

// randomHistory gives commits, and for each the set of its ancestors, itself included.
func randomHistory(t *testing.T, remote *gittest.Remote, random *rand.Rand, date func(n int) int) ([]string, []map[int]bool) {
	const count = 30
	var stream strings.Builder
	ancestors := make([]map[int]bool, count)
	for n := range count {
		ancestors[n] = map[int]bool{n: true}
		fmt.Fprintf(&stream, "commit refs/heads/c%02d\nmark :%d\ncommitter A <a@example.com> %d +0000\ndata 2\n%02d\n", n, n+1, 1000+date(n), n)
		for _, word := range []string{"from", "merge"}[:min(n/2, 1+random.IntN(2))] {
			parent := n - 1 - random.IntN(min(n, 6))
			maps.Copy(ancestors[n], ancestors[parent])
			fmt.Fprintf(&stream, "%s :%d\n", word, parent+1)
		}
	}
	remote.Feed(stream.String(), "--git-dir", remote.URL, "fast-import", "--quiet")
	ids := strings.Fields(remote.Bare("for-each-ref", "--format=%(objectname)"))
	equal(t, len(ids), count)
	return ids, ancestors
}

func TestAncestryIsRightOnRandomHistoriesWhateverTheDates(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for clock, date := range map[string]func(int) int{
		"steady": func(n int) int { return n }, "stopped": func(int) int { return 0 }, "wrong": func(n int) int { return n * 7 % 11 },
	} {
		remote := gittest.New(t)
		ids, ancestors := randomHistory(t, remote, rand.New(rand.NewPCG(3, uint64(len(clock)))), date)
		mirror := open(t, remote.URL)
		for range 150 {
			a, b := random.IntN(len(ids)), random.IntN(len(ids))
			equal(t, must(mirror.IsAncestor(ids[a], ids[b]))(t), ancestors[b][a])

			base, err := mirror.MergeBase(ids[a], ids[b])
			found, related := slices.Index(ids, base), false
			listed := must(mirror.Commits(ids[a], ids[b]))(t)
			for n, id := range ids {
				common := ancestors[a][n] && ancestors[b][n]
				if related = related || common; n == found && !common || common && n != found && ancestors[n][found] {
					t.Fatalf("%s clock: %d is not the best base of %d and %d", clock, found, a, b)
				}
				has := slices.ContainsFunc(listed, func(c gitsync.Commit) bool { return c.ID == id })
				if want := ancestors[b][n] && !ancestors[a][n]; has != want && (want || clock != "wrong") {
					t.Fatalf("%s clock: is %d in %d..%d? got %v", clock, n, a, b, has)
				}
			}
			if related {
				check(t, err)
			} else {
				wantIs(t, err, gitsync.ErrUnrelated)
			}
		}
	}
}

func TestWalksReadNoOlderHistoryThanTheyNeed(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	line := importLine(t, remote, "refs/heads/main", "", 6, numbered)
	check(t, os.Remove(filepath.Join(remote.URL, "objects", line[1][:2], line[1][2:])))
	mirror := open(t, remote.URL)
	equal(t, must(mirror.IsAncestor(line[4], line[5]))(t), true)
	equal(t, must(mirror.IsAncestor(line[5], line[4]))(t), false)
	equal(t, len(must(mirror.Commits(line[3], line[5]))(t)), 2)
	wantIs(t, errorOf(mirror.IsAncestor(line[0], line[5])), gitsync.ErrUnreadable)
}

func TestCommitsPastTheLimitAreRefused(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	line := importLine(t, remote, "refs/heads/main", "", gitsync.MaxCommits+2, func(int) files { return nil })
	wantIs(t, errorOf(open(t, remote.URL).Commits(line[0], line[len(line)-1])), gitsync.ErrTooManyCommits)
	wordy := rewrite(remote, line[1], "\n\n", "\n\n"+strings.Repeat("x", gitsync.MaxCommitText))
	wantIs(t, errorOf(open(t, remote.URL).Commits(line[0], wordy)), gitsync.ErrTooManyCommits)
}

func TestCheckoutResolvesRevisionsAsGitDoes(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	_, head := diverge(remote, files{"config/a": "1"}, files{"config/b": "2"})
	remote.Git("merge", "--quiet", "--no-edit", "topic")
	remote.Git("tag", "--annotate", "--message=v1", "v1", "HEAD~1")
	remote.Git("remote", "set-head", "origin", "main")
	remote.Git("gc", "--quiet")
	loose := remote.Commit("Loose", nil)
	linked, shared := filepath.Join(t.TempDir(), "linked"), filepath.Join(t.TempDir(), "shared")
	remote.Git("worktree", "add", "--quiet", "--detach", linked, "HEAD~1")
	remote.Git("clone", "--quiet", "--shared", ".", shared)

	for _, dir := range []string{remote.Dir, linked, shared} {
		checkout := must(gitsync.OpenCheckout(filepath.Join(dir, "config")))(t)
		for _, revision := range []string{"HEAD", "@", "HEAD~1", "HEAD^", "main~^2", "main^^2~1", "origin/main", "origin", "refs/heads/main", "v1", "v1^{}", "v1^0~", head, head[:7], loose[:7]} {
			equal(t, must(checkout.Resolve(revision))(t).ID, remote.Git("-C", dir, "rev-parse", revision+"^{commit}"))
		}
		for _, revision := range []string{"", "absent", "config", "HEAD~99", "HEAD^3", "HEAD~x", "../config", "HEAD:config", strings.Repeat("1", 40)} {
			wantIs(t, errorOf(checkout.Resolve(revision)), gitsync.ErrUnknownRef)
		}
		equal(t, must(checkout.ChangedPaths(head, loose))(t).Paths, []string{"a"})
	}
	equal(t, must(must(gitsync.OpenCheckout(remote.URL))(t).Resolve("topic"))(t).ID, head)
	wantSays(t, errorOf(gitsync.OpenCheckout(t.TempDir())), "not a git repository")
}

func TestShallowCheckoutSaysHowToGetTheRest(t *testing.T) {
	t.Parallel()
	remote, dir := gittest.New(t), t.TempDir()
	base, head := diverge(remote, files{"a": "1"}, files{"b": "2"})
	remote.Git("clone", "--quiet", "--depth=1", "--no-single-branch", "file://"+remote.URL, dir)
	checkout := must(gitsync.OpenCheckout(dir))(t)
	equal(t, must(checkout.ChangedPaths(base, head))(t).Paths, []string{"a", "b"})
	wantSays(t, errorOf(checkout.Resolve("HEAD~1")), "--unshallow")
	wantSays(t, errorOf(checkout.MergeBase(base, head)), "--unshallow")
}
