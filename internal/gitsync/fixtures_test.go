package gitsync_test

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
)

type files = gittest.Files

// must is used as must(f())(t).
func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %#v, want %#v", got, want)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func wantIs(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

func wantSays(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got the error %v, want one with %q", err, want)
	}
}

func openIn(t testing.TB, dir string, remote gitsync.Remote) *gitsync.Mirror {
	t.Helper()
	mirror := must(gitsync.Open(dir, remote))(t)
	t.Cleanup(mirror.Close)
	return mirror
}

func open(t testing.TB, url string) *gitsync.Mirror {
	t.Helper()
	return openIn(t, t.TempDir(), gitsync.Remote{URL: url})
}

func wantTip(t testing.TB, mirror *gitsync.Mirror, id string) {
	t.Helper()
	equal(t, must(mirror.Fetch(t.Context()))(t).ID, id)
}

func read(t testing.TB, mirror *gitsync.Mirror, id, path string) string {
	t.Helper()
	return string(must(fs.ReadFile(must(mirror.Files(id))(t), path))(t))
}

func write(t testing.TB, path, content string) string {
	t.Helper()
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// writeScript lets no other test fork meanwhile: the child would hold the file open, and so keep it from being run.
func writeScript(t testing.TB, path, commands string) string {
	t.Helper()
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	check(t, os.WriteFile(path, []byte("#!/bin/sh\n"+commands+"\n"), 0o700))
	return path
}

func tempFile(t testing.TB, content string) string {
	t.Helper()
	return write(t, filepath.Join(t.TempDir(), "file"), content)
}

// stored lists the files below dir, with their total size.
func stored(t testing.TB, dir string) (paths []string, size int64) {
	t.Helper()
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			paths, size = append(paths, path), size+must(entry.Info())(t).Size()
		}
		return err
	}))
	return paths, size
}

func serve(t testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL + "/config.git"
}

// eachTransport runs a test on a new remote over a path, HTTP and SSH.
func eachTransport(t *testing.T, test func(*testing.T, *gittest.Remote, gitsync.Remote)) {
	t.Parallel()
	for _, name := range []string{"path", "http", "ssh"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			remote := gittest.New(t)
			settings := gitsync.Remote{URL: remote.URL}
			switch name {
			case "http":
				settings.URL = remote.Serve()
			case "ssh":
				settings = overSSH(gittest.StartSSH(t), remote.URL)
			}
			test(t, remote, settings)
		})
	}
}

// importLine adds count commits in a row to a ref of the bare repository, and gives their ids.
func importLine(t testing.TB, remote *gittest.Remote, ref, parent string, count int, change func(n int) files) []string {
	t.Helper()
	var stream strings.Builder
	for n := range count {
		fmt.Fprintf(&stream, "commit %s\ncommitter A <a@example.com> %d +0000\ndata 1\nc\n", ref, 1_700_000_000+n)
		if n == 0 && parent != "" {
			fmt.Fprintf(&stream, "from %s\n", parent)
		}
		for path, content := range change(n) {
			fmt.Fprintf(&stream, "M 644 inline %s\ndata %d\n%s\n", path, len(content), content)
		}
	}
	remote.Feed(stream.String(), "--git-dir", remote.URL, "fast-import", "--quiet", "--force")
	return strings.Fields(remote.Bare("rev-list", "--reverse", fmt.Sprint("--max-count=", count), ref))
}

func numbered(n int) files { return files{"n": fmt.Sprint(n)} }

// moveMain saves a git process where a test moves the branch very often.
func moveMain(t testing.TB, remote *gittest.Remote, id string) {
	t.Helper()
	check(t, os.Rename(write(t, filepath.Join(remote.URL, "next"), id+"\n"), filepath.Join(remote.URL, "refs/heads/main")))
}
