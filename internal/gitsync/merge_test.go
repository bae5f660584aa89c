package gitsync_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
)

// diverge pushes one commit to main and one to topic, from a common start, and ends on main.
func diverge(remote *gittest.Remote, ours, theirs files) (base, head string) {
	start := remote.Commit("Start", files{"file": "0", "dir/x": "0", "dir/y": "0"})
	remote.Branch("topic", start)
	head = remote.Push("Theirs", theirs)
	remote.Switch("main")
	return remote.Push("Ours", ours), head
}

func TestMergeAgreesWithGitOrNamesTheConflicts(t *testing.T) {
	t.Parallel()
	const gone = gittest.Deleted
	for name, test := range map[string]struct {
		ours, theirs files
		conflicts    []string
	}{
		"different files":        {files{"dir/x": "1", "dir.txt": ""}, files{"dir/y": "2", "new/z": "3"}, nil},
		"the same change":        {files{"file": "1", "a": ""}, files{"file": "1"}, nil},
		"a folder emptied":       {files{"dir/x": gone}, files{"dir/y": gone}, nil},
		"everything deleted":     {files{"dir": gone}, files{"file": gone}, nil},
		"added to a gone folder": {files{"dir": gone}, files{"dir/z": "1"}, nil},
		"one file":               {files{"file": "1", "dir/x": "1"}, files{"file": "2", "dir/x": "2"}, []string{"dir/x", "file"}},
		"changed and deleted":    {files{"dir": gone}, files{"dir/x": "2"}, []string{"dir/x"}},
		"added twice":            {files{"new": "1"}, files{"new": "2"}, []string{"new"}},
		"a file and a folder":    {files{"new": "1"}, files{"new/x": "2"}, []string{"new"}},
		"a file became a folder": {files{"file": gone, "file/x": "1"}, files{"file": "2"}, []string{"file"}},
	} {
		t.Run(name, func(t *testing.T) {
			remote := gittest.New(t)
			base, head := diverge(remote, test.ours, test.theirs)
			mirror := open(t, remote.URL)
			merged, err := mirror.Merge(base, head, gitsync.MergeOptions{})
			if conflict, ok := errors.AsType[*gitsync.ConflictError](err); ok {
				equal(t, conflict.Paths, test.conflicts)
				return
			}
			check(t, err)
			equal(t, test.conflicts, nil)
			remote.Git("merge", "--quiet", "--no-edit", "topic")
			equal(t, must(mirror.ContentID(merged.ID))(t), remote.Git("rev-parse", "HEAD^{tree}"))
		})
	}
}

func TestCrissCrossMergeNeverPicksASideByChance(t *testing.T) {
	t.Parallel()
	r := newRawRepo(t)
	holding := func(content string, parents ...string) string {
		return r.commit(r.entry("100644", "policy", r.object("blob", content)), parents...)
	}
	start := holding("start")
	allow, deny := holding("allow", start), holding("deny", start)
	wantSays(t, errorOf(open(t, r.URL).Merge(holding("deny", deny, allow), holding("allow", allow, deny), gitsync.MergeOptions{})), "both sides changed policy")
}

func TestMergesArePushedOnlyIfTheBranchHasNotMoved(t *testing.T) {
	eachTransport(t, func(t *testing.T, remote *gittest.Remote, settings gitsync.Remote) {
		base, head := diverge(remote, files{"dir/a": "1"}, files{"dir/b": "2"})
		mirror := openIn(t, t.TempDir(), settings)
		wantTip(t, mirror, base)
		must(mirror.FetchRef(t.Context(), "topic"))(t)
		options := gitsync.MergeOptions{Message: "Merge it", Author: "Eve\nparent <x>", AuthorEmail: "eve@example.com"}
		merged := must(mirror.Merge(base, head, options))(t)
		equal(t, must(mirror.Merge(base, head, options))(t), merged)
		equal(t, merged.Parents, []string{base, head})
		equal(t, read(t, mirror, merged.ID, "dir/b"), "2")
		wantSays(t, mirror.Push(t.Context(), base, head), "would drop commits")

		// Even a rewind, after which git would take the push as a fast-forward.
		remote.ForcePush(base+"~1", "main")
		wantIs(t, mirror.Push(t.Context(), base, merged.ID), gitsync.ErrBranchMoved)
		remote.ForcePush(base, "main")
		check(t, mirror.Push(t.Context(), base, merged.ID))
		equal(t, remote.Bare("log", "-1", "--format=%H %an: %s", "main"), merged.ID+" Eve parent x: Merge it")
		remote.Bare("fsck", "--strict")
		wantIs(t, errorOf(mirror.Merge(merged.ID, head, options)), gitsync.ErrAlreadyMerged)

		remote.Pull("main")
		ahead := remote.Commit("Ahead", nil)
		remote.ForcePush(ahead, "topic")
		remote.Bare("pack-refs", "--all")
		must(mirror.FetchRef(t.Context(), "topic"))(t)
		equal(t, must(mirror.Merge(merged.ID, ahead, options))(t).ID, ahead)
		check(t, mirror.Push(t.Context(), merged.ID, ahead))
		wantTip(t, mirror, ahead)
	})
}

func TestRefusedPushTellsALostRaceFromAHook(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	line := importLine(t, remote, "refs/heads/topic", "", 3, numbered)
	moveMain(t, remote, line[0])
	var race sync.Once
	mirror := open(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/git-receive-pack") {
			race.Do(func() { _ = os.WriteFile(filepath.Join(remote.URL, "refs/heads/main"), []byte(line[1]+"\n"), 0o600) })
		}
		remote.Handler().ServeHTTP(w, r)
	}))
	must(mirror.FetchRef(t.Context(), "topic"))(t)
	wantIs(t, mirror.Push(t.Context(), line[0], line[2]), gitsync.ErrBranchMoved)
	equal(t, remote.Tip("main"), line[1])

	hooks := filepath.Join(remote.URL, "hooks")
	check(t, os.Mkdir(hooks, 0o700))
	writeScript(t, filepath.Join(hooks, "pre-receive"), "echo main is protected\nexit 1")
	err := mirror.Push(t.Context(), line[1], line[2])
	wantSays(t, err, "main is protected")
	equal(t, errors.Is(err, gitsync.ErrBranchMoved), false)
}

func TestLocalPushWaitsForGitsLockAndLosesToIt(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	line := importLine(t, remote, "refs/heads/topic", "", 3, numbered)
	moveMain(t, remote, line[0])
	git := remote.Command("--git-dir", remote.URL, "update-ref", "--stdin")
	input, output := must(git.StdinPipe())(t), must(git.StdoutPipe())(t)
	check(t, git.Start())
	must(fmt.Fprintf(input, "start\nupdate refs/heads/main %s %s\nprepare\n", line[1], line[0]))(t)
	must(io.CopyN(io.Discard, output, int64(len("start: ok\nprepare: ok\n"))))(t)

	hasty := openIn(t, t.TempDir(), gitsync.Remote{URL: remote.URL, Branch: "main", Timeout: 50 * time.Millisecond})
	wantIs(t, hasty.Push(t.Context(), line[0], line[2]), context.DeadlineExceeded)
	must(fmt.Fprintln(input, "commit"))(t)
	wantIs(t, open(t, remote.URL).Push(t.Context(), line[0], line[2]), gitsync.ErrBranchMoved)
	check(t, errors.Join(input.Close(), git.Wait()))
	equal(t, remote.Tip("main"), line[1])
}

func TestNoPushIsLostInARaceWithGit(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	start := remote.Push("Start", nil)
	var heads []string
	for n := range 8 {
		heads = append(heads, importLine(t, remote, fmt.Sprint("refs/heads/t", n), start, 1, func(int) files { return files{fmt.Sprint(n): ""} })[0])
	}
	mirror := open(t, remote.URL)
	var mergers sync.WaitGroup
	turn := make(chan struct{}, len(heads))
	for _, head := range heads {
		mergers.Go(func() {
			<-turn
			err := gitsync.ErrBranchMoved
			for errors.Is(err, gitsync.ErrBranchMoved) {
				tip, fetchErr := mirror.Fetch(t.Context())
				merged, mergeErr := mirror.Merge(tip.ID, head, gitsync.MergeOptions{})
				err = errors.Join(fetchErr, mergeErr, mirror.Push(t.Context(), tip.ID, merged.ID))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	landed := heads
	for n := range len(heads)/2 + 1 {
		remote.Pull("main")
		id := remote.Commit(fmt.Sprint("Direct ", n), nil)
		if n < len(heads)/2 {
			turn <- struct{}{}
			turn <- struct{}{}
		}
		if remote.Command("push", "origin", "main").Run() == nil {
			landed = append(landed, id)
		}
	}
	mergers.Wait()
	history := remote.Bare("rev-list", "main")
	for _, id := range landed {
		equal(t, strings.Contains(history, id), true)
	}
	remote.Bare("fsck", "--strict")
}

func TestPushToAWorkTreeSparesItsCheckedOutBranch(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	base, head := diverge(remote, files{"a": "1"}, files{"b": "2"})
	mirror := openIn(t, t.TempDir(), gitsync.Remote{URL: remote.Dir, Branch: "main"})
	merged := must(mirror.Merge(base, head, gitsync.MergeOptions{}))(t).ID
	wantSays(t, mirror.Push(t.Context(), base, merged), "is checked out")
	remote.Switch("topic")
	check(t, mirror.Push(t.Context(), base, merged))
	equal(t, remote.Git("rev-parse", "main"), merged)
}
