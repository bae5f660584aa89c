package gitsync_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/testenv"
)

func TestRefNameIsValidIfGitSaysSo(t *testing.T) {
	testenv.Long(t)
	testenv.SeedRapid(t)
	remote := gittest.New(t)
	pieces := rapid.SampledFrom([]string{"a", "b/c", "/", "@", "-", ".", ".lock", "{", "é", "\xe9", "\u00a0", " ", "\x7f", "\\", "]", "HEAD"})
	rapid.Check(t, func(t *rapid.T) {
		name := "refs/heads/" + strings.Join(rapid.SliceOfN(pieces, 1, 3).Draw(t, "pieces"), "")
		if _, err := gitsync.FullRef(name); (err == nil) != (remote.Command("check-ref-format", name).Run() == nil) {
			t.Fatalf("%q: git disagrees with %v", name, err)
		}
	})
}

func TestUnusualBranchesAreFollowed(t *testing.T) {
	eachTransport(t, func(t *testing.T, remote *gittest.Remote, settings gitsync.Remote) {
		id, mirror := remote.Push("First", nil), openIn(t, t.TempDir(), settings)
		for _, name := range []string{"refs/heads/team/@", "refs/heads/-x", "refs/heads/a\u00a0b\u2003"} {
			remote.Bare("update-ref", name, id)
			remote.Bare("symbolic-ref", "HEAD", name)
			remote.Bare("pack-refs", "--all")
			wantTip(t, mirror, id)
			equal(t, "refs/heads/"+mirror.Branch(), name)
			equal(t, must(mirror.FetchRef(t.Context(), name))(t).ID, id)
			equal(t, must(mirror.Refs(t.Context()))(t)[name], id)
		}
	})
}

func TestRefThatGitWouldTakeForAMissingBranchIsNamedNotFollowed(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id, url := remote.Push("First", nil), remote.Serve()
	remote.Bare("tag", "--annotate", "--message", "One", "v1", id)
	remote.Bare("update-ref", "refs/remotes/origin/main", id)
	for short, full := range map[string]string{"v1": "refs/tags/v1", "tags/v1": "refs/tags/v1", "heads/main": "refs/heads/main", "origin/main": "refs/remotes/origin/main"} {
		err := fetchError(t, gitsync.Remote{URL: url, Branch: short})
		wantIs(t, err, gitsync.ErrNoBranch)
		wantSays(t, err, "to follow "+full+",")
		wantTip(t, openIn(t, t.TempDir(), gitsync.Remote{URL: url, Branch: full}), id)
	}
	wantTip(t, openIn(t, t.TempDir(), gitsync.Remote{URL: url, Branch: "@"}), id)
}
