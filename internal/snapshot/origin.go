package snapshot

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"configsync/internal/source"
)

var errTooLarge = errors.New("the file is too large")

// origin is where a build's files come from.
type origin interface {
	// list gives a folder's entries, in the order of their names.
	list(folder string) ([]entry, error)
	// read gives a regular file's bytes, or errTooLarge.
	read(file entry) ([]byte, error)
}

// entry is a file or folder that has been seen, and not yet read.
type entry struct {
	path string
	kind fs.FileMode
	// id names the content. It is empty if the origin cannot tell without reading.
	id   string
	info func() (fs.FileInfo, error)
}

func (e entry) name() string { return path.Base(e.path) }

func byPath(a, b entry) int { return strings.Compare(a.path, b.path) }

// fsOrigin reads a commit, or a folder on disk.
type fsOrigin struct{ files fs.FS }

func (o fsOrigin) list(folder string) ([]entry, error) {
	found, err := fs.ReadDir(o.files, folder)
	if err != nil {
		return nil, err
	}
	prefix := strings.TrimSuffix(folder, "/") + "/"
	if folder == "." {
		prefix = ""
	}
	entries := make([]entry, len(found))
	for i, each := range found {
		entries[i] = entry{path: prefix + each.Name(), kind: each.Type(), info: each.Info}
		if identified, ok := each.(interface{ ContentID() string }); ok {
			entries[i].id = identified.ContentID()
		}
	}
	// Git's own order puts the folder "a" after the file "a.b".
	slices.SortFunc(entries, byPath)
	return entries, nil
}

func (o fsOrigin) read(file entry) ([]byte, error) {
	info, err := file.info()
	if err != nil {
		return nil, err
	}
	if info.Size() > source.MaxFileSize {
		return nil, errTooLarge
	}
	opened, err := o.files.Open(file.path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = opened.Close() }()
	return readBounded(opened, info.Size())
}

// readBounded does not trust the size: a file can grow, and a pipe has none.
func readBounded(from io.Reader, size int64) ([]byte, error) {
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(from, source.MaxFileSize+1)); err != nil {
		return nil, err
	}
	if data.Len() > source.MaxFileSize {
		return nil, errTooLarge
	}
	return data.Bytes(), nil
}

// mapOrigin reads files that are in memory.
type mapOrigin struct {
	files   map[string][]byte
	folders map[string][]entry
}

func newMapOrigin(files map[string][]byte) mapOrigin {
	folders := map[string][]entry{}
	for name := range files {
		for each := (entry{path: name}); each.path != "."; {
			parent := path.Dir(each.path)
			_, known := folders[parent]
			folders[parent] = append(folders[parent], each)
			if known {
				break
			}
			each = entry{path: parent, kind: fs.ModeDir}
		}
	}
	for _, entries := range folders {
		slices.SortFunc(entries, byPath)
	}
	return mapOrigin{files, folders}
}

func (o mapOrigin) list(folder string) ([]entry, error) { return o.folders[folder], nil }
func (o mapOrigin) read(file entry) ([]byte, error)     { return o.files[file.path], nil }
