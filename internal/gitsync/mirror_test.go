package gitsync_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
)

func TestTipIsReachedHoweverManyCommitsLandBetweenPolls(t *testing.T) {
	eachTransport(t, func(t *testing.T, remote *gittest.Remote, settings gitsync.Remote) {
		mirror := openIn(t, t.TempDir(), settings)
		first := remote.Push("First\n\nWhy.", files{"n": "start"})
		commit := must(mirror.Fetch(t.Context()))(t)
		equal(t, []string{commit.ID, commit.Subject, commit.Message, commit.AuthorEmail, mirror.Branch()},
			[]string{first, "First", "First\n\nWhy.\n", "alice@example.com", "main"})
		tip := first
		for _, count := range []int{1, 2, 50} {
			tip = importLine(t, remote, "refs/heads/main", tip, count, numbered)[count-1]
			wantTip(t, mirror, tip)
			equal(t, read(t, mirror, tip, "n"), fmt.Sprint(count-1))
		}
		equal(t, len(must(mirror.Commits(first, tip))(t)), 53)
	})
}

func TestForcePushAndRewindAreFollowedAndShowAsRewrites(t *testing.T) {
	eachTransport(t, func(t *testing.T, remote *gittest.Remote, settings gitsync.Remote) {
		mirror := openIn(t, t.TempDir(), settings)
		line := importLine(t, remote, "refs/heads/main", "", 3, numbered)
		wantTip(t, mirror, line[2])
		moveMain(t, remote, line[1])
		wantTip(t, mirror, line[1])
		equal(t, must(mirror.IsAncestor(line[2], line[1]))(t), false)

		other := importLine(t, remote, "refs/heads/main", line[0], 1, func(int) files { return files{"n": "other"} })[0]
		remote.Bare("gc", "--quiet", "--prune=now")
		wantTip(t, mirror, other)
		equal(t, read(t, mirror, other, "n"), "other")
		equal(t, must(mirror.IsAncestor(line[1], other))(t), false)
		equal(t, must(mirror.IsAncestor(line[0], other))(t), true)
	})
}

func TestEmptyRepoAndMissingBranchWaitForTheFirstCommit(t *testing.T) {
	eachTransport(t, func(t *testing.T, remote *gittest.Remote, settings gitsync.Remote) {
		byHead := openIn(t, t.TempDir(), settings)
		settings.Branch = "live"
		named := openIn(t, t.TempDir(), settings)
		wantIs(t, errorOf(byHead.Fetch(t.Context())), gitsync.ErrNoBranch)
		equal(t, len(must(named.Refs(t.Context()))(t)), 0)
		id := remote.Push("First", nil)
		wantTip(t, byHead, id)
		wantIs(t, errorOf(named.Fetch(t.Context())), gitsync.ErrNoBranch)
		remote.ForcePush(id, "live")
		wantTip(t, named, id)
	})
}

func TestSHA256RepoIsNamedAsTheCause(t *testing.T) {
	eachTransport(t, func(t *testing.T, remote *gittest.Remote, settings gitsync.Remote) {
		check(t, os.RemoveAll(remote.URL))
		remote.Git("init", "--quiet", "--bare", "--object-format=sha256", remote.URL)
		importLine(t, remote, "refs/heads/main", "", 1, numbered)
		wantSays(t, errorOf(openIn(t, t.TempDir(), settings).Fetch(t.Context())), "SHA-256")
	})
}

func TestOtherRefsAreListedAndFetched(t *testing.T) {
	eachTransport(t, func(t *testing.T, remote *gittest.Remote, settings gitsync.Remote) {
		line := importLine(t, remote, "refs/pull/7/head", "", 3, numbered)
		remote.Bare("branch", "main", line[2])
		remote.Bare("tag", "--annotate", "--message=v1", "v1", line[0])
		remote.Bare("pack-refs", "--all")
		moveMain(t, remote, line[0])
		remote.Bare("branch", "topic/x", line[1])
		write(t, filepath.Join(remote.URL, "refs/heads/main.lock"), "")

		mirror := openIn(t, t.TempDir(), settings)
		equal(t, must(mirror.Refs(t.Context()))(t), map[string]string{
			"refs/heads/main": line[0], "refs/heads/topic/x": line[1], "refs/pull/7/head": line[2], "refs/tags/v1": remote.Tip("v1"),
		})
		for i, ref := range []string{"refs/tags/v1", "topic/x", "refs/pull/7/head"} {
			equal(t, must(mirror.FetchRef(t.Context(), ref))(t).ID, line[i])
		}
		wantIs(t, errorOf(mirror.FetchRef(t.Context(), "topic")), gitsync.ErrUnknownRef)
		for _, id := range []string{"", "main", line[0][:12], strings.Repeat("1", 40), remote.Tip("main^{tree}")} {
			wantIs(t, errorOf(mirror.Commit(id)), gitsync.ErrUnknownCommit)
		}
	})
}

func TestBadRefNamesAreRefused(t *testing.T) {
	mirror := open(t, t.TempDir())
	for _, name := range []string{"", "HEAD", "../../config", "refs/../config", "a..b", "-x", "a b", "a\nb", "a\x00", "a:b", "a*", "x.lock", "a/", "refs/", "a@{1}", strings.Repeat("a", gitsync.MaxRefLength+1)} {
		wantIs(t, errorOf(mirror.FetchRef(t.Context(), name)), gitsync.ErrInvalidRef)
	}
}

func TestReadsAreSafeDuringFetchesRepacksAndReclones(t *testing.T) {
	t.Parallel()
	for _, overHTTP := range []bool{false, true} {
		remote, dir := gittest.New(t), t.TempDir()
		line := importLine(t, remote, "refs/heads/all", "", 24, numbered)
		url := remote.URL
		if overHTTP {
			url = remote.Serve()
		}
		mirror := openIn(t, dir, gitsync.Remote{URL: url})
		moveMain(t, remote, line[1])
		wantTip(t, mirror, line[1])
		held := must(mirror.Files(line[0]))(t)

		var readers sync.WaitGroup
		for n, id := range line[2:] {
			for range 3 {
				readers.Go(func() {
					for range 3 {
						content, readErr := fs.ReadFile(held, "n")
						diff, diffErr := mirror.Diff(line[0], line[n+1])
						commits, logErr := mirror.Commits(line[0], line[n+1])
						if string(content) != "0" || !strings.Contains(diff.Text, fmt.Sprint("+", n+1)) || len(commits) != n+1 {
							t.Errorf("commit %d: %v, %v, %v", n+1, readErr, diffErr, logErr)
						}
					}
				})
			}
			if n%12 == 11 {
				check(t, os.RemoveAll(dir))
				remote.Bare("repack", "-adfq")
			}
			moveMain(t, remote, id)
			wantTip(t, mirror, id)
		}
		readers.Wait()
	}
}

func TestLocalReposWorkWithoutGit(t *testing.T) {
	remote := gittest.New(t)
	base, head := diverge(remote, files{"a": "1"}, files{"b": "2"})
	path := os.Getenv("PATH")
	t.Setenv("PATH", "")

	wantTip(t, open(t, remote.Dir), base)
	mirror := open(t, "file://"+remote.URL)
	wantTip(t, mirror, base)
	merged := must(mirror.Merge(base, head, gitsync.MergeOptions{}))(t).ID
	check(t, mirror.Push(t.Context(), base, merged))
	wantTip(t, mirror, merged)

	t.Setenv("PATH", path)
	remote.Bare("fsck", "--strict")
}

func TestMovedLocalRepoFailsAndRecovers(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := remote.Push("First", nil)
	mirror := open(t, remote.URL)
	wantTip(t, mirror, id)
	check(t, os.Rename(remote.URL, remote.URL+".away"))
	wantSays(t, errorOf(mirror.Fetch(t.Context())), "the folder does not exist")
	check(t, os.Rename(remote.URL+".away", remote.URL))
	wantTip(t, mirror, id)
}

func TestCreatedRepoIsValidAndNeverOverwritten(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "data", "config.git")
	content := fstest.MapFS{"a/b": {Data: []byte("x")}, "a.txt": {}, "a0": {}}
	check(t, gitsync.CreateRepo(dir, content))
	clone := gittest.CloneOf(t, dir)
	clone.Git("-C", dir, "fsck", "--strict")
	equal(t, clone.Git("ls-files"), "a.txt\na/b\na0")
	id := clone.Push("More", files{"c": "y"})
	wantIs(t, gitsync.CreateRepo(dir, content), fs.ErrExist)
	wantTip(t, open(t, dir), id)
}
