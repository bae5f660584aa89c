package snapshot

import (
	"io/fs"
	"os"
	"path"
	"slices"
)

// Dir reads a folder on disk as git would hold it: without .git, and with a repository inside it
// as a submodule.
func Dir(folder string) fs.FS { return disk{os.DirFS(folder)} }

type disk struct{ fs.FS }

// ReadDir implements fs.ReadDirFS.
func (d disk) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(d.FS, name)
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name() == ".git" })
	for i, e := range entries {
		if !e.IsDir() {
			continue
		}
		if _, err := fs.Lstat(d.FS, path.Join(name, e.Name(), ".git")); err == nil {
			entries[i] = submodule{e}
		}
	}
	return entries, err
}

type submodule struct{ fs.DirEntry }

func (submodule) IsDir() bool       { return false }
func (submodule) Type() fs.FileMode { return fs.ModeIrregular }
