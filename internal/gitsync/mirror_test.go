package gitsync_test

import (
	"path/filepath"
	"testing"
	"testing/fstest"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
)

func TestCreatedRepoIsFollowed(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "config.git")
	if err := gitsync.CreateRepo(dir, fstest.MapFS{"a/b": {Data: []byte("x")}}); err != nil {
		t.Fatal(err)
	}
	clone := gittest.CloneOf(t, dir)
	first := clone.Git("rev-parse", "HEAD")
	clone.Push("more", gittest.Files{"c": "y"})
	clone.Git("-C", dir, "gc", "-q")
	m, err := gitsync.Open(t.TempDir(), gitsync.Remote{URL: dir})
	if err != nil {
		t.Fatal(err)
	}
	tip, err := m.Fetch(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	files, err := m.Files(tip.ID)
	if err != nil {
		t.Fatal(err)
	}
	if err := fstest.TestFS(files, "a/b", "c"); err != nil {
		t.Fatal(err)
	}
	if ok, err := m.IsAncestor(first, tip.ID); !ok {
		t.Fatal(err)
	}
}
