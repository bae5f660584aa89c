package reconcile

import (
	"errors"
	"io/fs"
	"sync/atomic"

	"configsync/internal/gitsync"
)

// watchedFS notes when the clone cannot be read. The builder reports that like a bad file,
// which would brand a good commit as rejected.
type watchedFS struct {
	files fs.FS
	fault atomic.Pointer[error]
}

func (w *watchedFS) note(err error) error {
	if errors.Is(err, gitsync.ErrUnreadable) {
		w.fault.Store(&err)
	}
	return err
}

func (w *watchedFS) Open(name string) (fs.File, error) {
	file, err := w.files.Open(name)
	if err != nil {
		return nil, w.note(err)
	}
	return watchedFile{file, w}, nil
}

func (w *watchedFS) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(w.files, name)
	watched := make([]fs.DirEntry, len(entries))
	for i, entry := range entries {
		watched[i] = watchedEntry{entry, w}
	}
	return watched, w.note(err)
}

type watchedFile struct {
	fs.File
	watcher *watchedFS
}

func (f watchedFile) Read(into []byte) (int, error) {
	count, err := f.File.Read(into)
	return count, f.watcher.note(err)
}

type watchedEntry struct {
	fs.DirEntry
	watcher *watchedFS
}

func (e watchedEntry) Info() (fs.FileInfo, error) {
	info, err := e.DirEntry.Info()
	return info, e.watcher.note(err)
}

// ContentID passes git's object id on, by which the builder skips what it has seen.
func (e watchedEntry) ContentID() string {
	if identified, ok := e.DirEntry.(interface{ ContentID() string }); ok {
		return identified.ContentID()
	}
	return ""
}
