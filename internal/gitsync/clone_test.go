package gitsync_test

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
	"github.com/go-git/go-git/v5/plumbing/format/pktline"
	"github.com/go-git/go-git/v5/plumbing/object"
	"github.com/go-git/go-git/v5/storage/filesystem"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/gitsync/objects"
	"configsync/internal/testenv"
)

func noise(seed, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(data)
	return string(data)
}

func TestDamagedCloneIsClonedAgain(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id, url := remote.Push("First", files{"a": noise(0, 4000)}), remote.Serve()
	damages := map[string]func(path string){
		"deleted":   func(path string) { check(t, os.Remove(path)) },
		"truncated": func(path string) { check(t, os.Truncate(path, 10)) },
		"one bit": func(path string) {
			data := must(os.ReadFile(path))(t)
			data[len(data)/2] ^= 1
			// The file system's clock may not have ticked since the fetch, which would make the damage a silent one.
			later := time.Now().Add(time.Second)
			check(t, os.Chtimes(write(t, path, string(data)), later, later))
		},
	}
	for name, damage := range damages {
		for _, suffix := range []string{".pack", ".idx", ".json"} {
			for _, restart := range []bool{false, true} {
				t.Log(name, suffix, "restart:", restart)
				dir := t.TempDir()
				mirror := openIn(t, dir, gitsync.Remote{URL: url})
				wantTip(t, mirror, id)
				paths, _ := stored(t, dir)
				damage(paths[slices.IndexFunc(paths, func(path string) bool { return filepath.Ext(path) == suffix })])
				if restart {
					mirror = openIn(t, dir, gitsync.Remote{URL: url})
				}
				wantTip(t, mirror, id)
				equal(t, read(t, mirror, id, "a"), noise(0, 4000))
			}
		}
	}
}

func TestSilentDamageIsAnErrorOnceAndNeverWrongContent(t *testing.T) {
	t.Parallel()
	remote, dir := gittest.New(t), t.TempDir()
	id := remote.Push("First", files{"a": noise(0, 4000)})
	mirror := openIn(t, dir, gitsync.Remote{URL: remote.Serve()})
	wantTip(t, mirror, id)
	pack := must(filepath.Glob(filepath.Join(dir, "packs/*.pack")))(t)[0]
	data, written := must(os.ReadFile(pack))(t), must(os.Stat(pack))(t).ModTime()
	data[len(data)/2] ^= 1
	check(t, os.Chtimes(write(t, pack, string(data)), written, written))

	wantIs(t, errorOf(fs.ReadFile(must(mirror.Files(id))(t), "a")), gitsync.ErrUnreadable)
	wantTip(t, mirror, id)
	equal(t, read(t, mirror, id, "a"), noise(0, 4000))
}

func TestDirectoryIsReusedAfterARestartOrWithAnotherRepoOrBranch(t *testing.T) {
	t.Parallel()
	first, second, dir := gittest.New(t), gittest.New(t), t.TempDir()
	old, url := first.Push("First", files{"a": "1"}), first.Serve()
	wantTip(t, openIn(t, dir, gitsync.Remote{URL: url}), old)
	equal(t, read(t, openIn(t, dir, gitsync.Remote{URL: url}), old, "a"), "1")

	first.Branch("next", old)
	next := first.Push("Next", nil)
	wantTip(t, openIn(t, dir, gitsync.Remote{URL: url, Branch: "next"}), next)

	mirror := openIn(t, dir, gitsync.Remote{URL: second.Serve()})
	wantIs(t, errorOf(mirror.Commit(old)), gitsync.ErrUnknownCommit)
	wantTip(t, mirror, second.Push("Second", files{"a": "2"}))
	paths, _ := stored(t, dir)
	equal(t, len(paths), 3)
}

func TestPollIsOneRequestAndAnUpdateCarriesOnlyWhatChanged(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	line := importLine(t, remote, "refs/heads/main", "", 500, func(n int) files { return files{fmt.Sprint("other/", n): noise(n, 500)} })
	var requests, sent atomic.Int64
	var peer atomic.Value
	mirror := open(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if last := peer.Swap(r.RemoteAddr); last != nil && last != r.RemoteAddr {
			t.Error("the connection was not reused")
		}
		answer := httptest.NewRecorder()
		remote.Handler().ServeHTTP(answer, r)
		requests.Add(1)
		sent.Add(int64(answer.Body.Len()))
		relay(w, answer, answer.Body.Bytes())
	}))
	wantTip(t, mirror, line[499])
	requests.Store(0)
	wantTip(t, mirror, line[499])
	equal(t, requests.Swap(0), 1)

	sent.Store(0)
	wantTip(t, mirror, importLine(t, remote, "refs/heads/main", line[499], 1, numbered)[0])
	if requests.Load() != 2 || sent.Load() > 2000 {
		t.Errorf("the update took %d requests and %d bytes", requests.Load(), sent.Load())
	}
}

func relay(w http.ResponseWriter, answer *httptest.ResponseRecorder, body []byte) {
	w.Header().Set("Content-Type", answer.Header().Get("Content-Type"))
	_, _ = w.Write(body)
}

// quickServer offers the current commit of a line of one-file commits, and sends its three objects.
func quickServer(t *testing.T, remote *gittest.Remote, line []string, current *atomic.Int64) http.HandlerFunc {
	storage := filesystem.NewStorage(osfs.New(remote.URL), cache.NewObjectLRUDefault())
	packs := make([]bytes.Buffer, len(line))
	for n, id := range line {
		tree := must(must(object.GetCommit(storage, plumbing.NewHash(id)))(t).Tree())(t)
		must(packfile.NewEncoder(&packs[n], storage, false).Encode([]plumbing.Hash{plumbing.NewHash(id), tree.Hash, tree.Entries[0].Hash}, 0))(t)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		if n := current.Load(); r.Method == http.MethodGet {
			w.Header().Set("Content-Type", "application/x-git-upload-pack-advertisement")
			_ = pktline.NewEncoder(w).EncodeString(line[n]+" refs/heads/main\x00symref=HEAD:refs/heads/main\n", pktline.FlushString)
		} else {
			w.Header().Set("Content-Type", "application/x-git-upload-pack-result")
			_, _ = fmt.Fprintf(w, "0008NAK\n%s", &packs[n])
		}
	}
}

func TestThousandSyncsKeepPacksAndDiskBounded(t *testing.T) {
	t.Parallel()
	remote, dir := gittest.New(t), t.TempDir()
	line := importLine(t, remote, "refs/heads/all", "", 1000, numbered)
	var current atomic.Int64
	quick := quickServer(t, remote, line, &current)
	mirror := openIn(t, dir, gitsync.Remote{URL: serve(t, func(w http.ResponseWriter, r *http.Request) {
		// Each sync costs git five processes, so outside CI it serves only some.
		if os.Getenv("CI") != "" || current.Load()%50 == 0 {
			remote.Handler().ServeHTTP(w, r)
		} else {
			quick(w, r)
		}
	})})
	for n, id := range line {
		current.Store(int64(n))
		moveMain(t, remote, id)
		wantTip(t, mirror, id)
		if paths, size := stored(t, dir); len(paths) > 2*12+1 || size > 500<<10 {
			t.Fatalf("after %d syncs there are %d files, with %d bytes", n+1, len(paths), size)
		}
	}
	restarted := openIn(t, dir, gitsync.Remote{URL: mirror.URL()})
	for n, id := range line {
		equal(t, read(t, restarted, id, "n"), fmt.Sprint(n))
	}
}

func TestForcePushedHistoryIsShedButOtherRefsAndOpenFilesStay(t *testing.T) {
	t.Parallel()
	remote, dir := gittest.New(t), t.TempDir()
	remote.Bare("config", "core.compression", "0")
	mirror := openIn(t, dir, gitsync.Remote{URL: remote.Serve()})
	pull := importLine(t, remote, "refs/pull/1/head", "", 1, numbered)[0]
	must(mirror.FetchRef(t.Context(), "refs/pull/1/head"))(t)
	var first fs.FS
	for n := range 4 {
		id := importLine(t, remote, "refs/heads/main", "", 1, func(int) files { return files{"big": noise(n, 6<<20)} })[0]
		if wantTip(t, mirror, id); n == 0 {
			first = must(mirror.Files(id))(t)
		}
	}
	if _, size := stored(t, dir); size > 7<<20 {
		t.Errorf("the mirror still holds %d bytes", size)
	}
	equal(t, read(t, mirror, pull, "n"), "0")
	equal(t, string(must(fs.ReadFile(first, "big"))(t)) == noise(0, 6<<20), true)
}

func TestLargeForeignFilesAreNeverHeldInMemory(t *testing.T) {
	remote := gittest.New(t)
	large := strings.Repeat(noise(0, 1024), objects.MaxSize/1024)
	line := importLine(t, remote, "refs/heads/main", "", 2, func(n int) files {
		return files{"policy": "ours", "video": large + fmt.Sprint(n)} // the second is sent as a delta
	})
	for _, url := range []string{remote.URL, remote.Serve()} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		mirror := open(t, url)
		wantTip(t, mirror, line[1])
		equal(t, read(t, mirror, line[1], "policy"), "ours")
		for _, id := range line {
			tree := must(mirror.Files(id))(t)
			equal(t, must(fs.Stat(tree, "video"))(t).Size(), objects.MaxSize+1)
			wantSays(t, errorOf(fs.ReadFile(tree, "video")), "limit of 32 MiB")
		}
		equal(t, must(mirror.Diff(line[0], line[1]))(t).Truncated, true)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > objects.MaxSize/2 {
			t.Errorf("%s: %d bytes were allocated", url, used)
		}
	}
}

const childURL, childDir = "GITSYNC_TEST_URL", "GITSYNC_TEST_DIR"

// TestMain lets the test program stand in for a server that is killed while it fetches.
func TestMain(m *testing.M) {
	if url := os.Getenv(childURL); url != "" {
		mirror, err := gitsync.Open(os.Getenv(childDir), gitsync.Remote{URL: url})
		if err == nil {
			_, err = mirror.Fetch(context.Background())
		}
		fmt.Fprintln(os.Stderr, "the fetch ended before the kill:", err)
		os.Exit(1)
	}
	m.Run()
}

func TestKillDuringAFetchLeavesNoLitter(t *testing.T) {
	t.Parallel()
	remote, dir := gittest.New(t), t.TempDir()
	var stall atomic.Bool
	settings := gitsync.Remote{URL: serve(t, func(w http.ResponseWriter, r *http.Request) {
		answer := httptest.NewRecorder()
		remote.Handler().ServeHTTP(answer, r)
		if body := answer.Body.Bytes(); r.Method == http.MethodPost && stall.Swap(false) {
			relay(w, answer, body[:len(body)/2])
			<-r.Context().Done()
		} else {
			relay(w, answer, body)
		}
	})}
	first := remote.Push("First", files{"a": "1"})
	wantTip(t, openIn(t, dir, settings), first)
	whole, _ := stored(t, dir)

	second := remote.Push("Second", files{"a": noise(0, 300_000)})
	stall.Store(true)
	var complaints bytes.Buffer
	child := exec.CommandContext(t.Context(), must(os.Executable())(t))
	child.Env, child.Stderr = append(os.Environ(), childURL+"="+settings.URL, childDir+"="+dir), &complaints
	check(t, child.Start())
	testenv.Eventually(t, "a part of the pack is on disk", func() bool {
		return len(must(filepath.Glob(filepath.Join(dir, "packs/tmp-*")))(t)) > 0
	})
	check(t, child.Process.Kill())
	wantSays(t, child.Wait(), "killed")
	equal(t, complaints.String(), "")

	restarted := openIn(t, dir, settings)
	equal(t, read(t, restarted, first, "a"), "1")
	moveMain(t, remote, first)
	wantTip(t, restarted, first)
	left, _ := stored(t, dir)
	equal(t, left, whole)
	moveMain(t, remote, second)
	wantTip(t, restarted, second)
}
