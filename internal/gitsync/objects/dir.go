package objects

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/objfile"
)

// maxFolders bounds a chain of alternates, which may loop.
const maxFolders = 16

// Dir is the objects folder of a repository that git itself may be writing or repacking.
type Dir struct {
	path string

	lock    sync.Mutex
	folders []string // path and its alternates
	packs   packs
}

// NewDir reads nothing yet.
func NewDir(path string) *Dir { return &Dir{path: path, folders: []string{path}} }

// Read implements Source.
func (d *Dir) Read(id plumbing.Hash) (Object, error) {
	return search(d, id, packs.Read, func(kind plumbing.ObjectType, size int64, body io.Reader) (Object, error) {
		if size < 0 || size > MaxSize {
			return Object{}, ErrTooLarge
		}
		data := make([]byte, size)
		if _, err := io.ReadFull(body, data); err != nil {
			return Object{}, err
		}
		return Object{kind, data}.checked(id)
	})
}

// Size implements Source.
func (d *Dir) Size(id plumbing.Hash) (int64, error) {
	return search(d, id, packs.Size, func(_ plumbing.ObjectType, size int64, _ io.Reader) (int64, error) {
		return size, nil
	})
}

// search looks in the known packs, then for a loose file, then in new packs. Git writes a pack
// before it removes what the pack replaces, so in this order a repack hides nothing for long.
func search[T any](d *Dir, id plumbing.Hash, packed func(packs, plumbing.Hash) (T, error),
	loose func(plumbing.ObjectType, int64, io.Reader) (T, error),
) (found T, err error) {
	for attempt := 0; ; attempt++ {
		d.lock.Lock()
		folders, list := d.folders, d.packs
		d.lock.Unlock()
		if found, err = packed(list, id); !errors.Is(err, ErrMissing) {
			return found, err
		}
		for _, folder := range folders {
			if found, err = readLoose(loosePath(folder, id), loose); !errors.Is(err, fs.ErrNotExist) {
				return found, err
			}
		}
		if attempt == 2 {
			return found, ErrMissing
		}
		if err := d.rescan(); err != nil {
			return found, err
		}
	}
}

func loosePath(folder string, id plumbing.Hash) string {
	name := id.String()
	return filepath.Join(folder, name[:2], name[2:])
}

func readLoose[T any](path string, use func(plumbing.ObjectType, int64, io.Reader) (T, error)) (none T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return none, err
	}
	defer func() { _ = file.Close() }()
	reader, err := objfile.NewReader(bufio.NewReader(file))
	if err != nil {
		return none, fmt.Errorf("%s: %w", path, err)
	}
	defer func() { _ = reader.Close() }()
	kind, size, err := reader.Header()
	if err != nil {
		return none, fmt.Errorf("%s: %w", path, err)
	}
	return use(kind, size, reader)
}

func (d *Dir) rescan() error {
	d.lock.Lock()
	defer d.lock.Unlock()
	folders := []string{d.path}
	var list packs
	for i := 0; i < len(folders) && i < maxFolders; i++ {
		folders = append(folders, alternates(folders[i])...)
		files, err := os.ReadDir(filepath.Join(folders[i], "pack"))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		for _, file := range files {
			name, isIndex := strings.CutSuffix(file.Name(), ".idx")
			if !isIndex || strings.HasPrefix(name, ".tmp") {
				continue
			}
			opened, err := d.open(filepath.Join(folders[i], "pack", name))
			if err == nil {
				list = append(list, opened)
			} else if !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	d.folders, d.packs = folders, list
	return nil
}

func (d *Dir) open(path string) (*pack, error) {
	if known := slices.IndexFunc(d.packs, func(p *pack) bool { return p.path == path }); known >= 0 {
		return d.packs[known], nil
	}
	return openPack(path, os.TempDir())
}

func alternates(folder string) (paths []string) {
	text, _ := os.ReadFile(filepath.Join(folder, "info", "alternates")) // most repositories have none
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		if !filepath.IsAbs(line) {
			line = filepath.Join(folder, line)
		}
		paths = append(paths, line)
	}
	return paths
}

// WithPrefix lists the ids that start with at least two lower-case hex digits.
func (d *Dir) WithPrefix(prefix string) ([]plumbing.Hash, error) {
	if err := d.rescan(); err != nil {
		return nil, err
	}
	d.lock.Lock()
	defer d.lock.Unlock()
	var ids []plumbing.Hash
	consider := func(name string) {
		if strings.HasPrefix(name, prefix) && plumbing.IsHash(name) && !slices.Contains(ids, plumbing.NewHash(name)) {
			ids = append(ids, plumbing.NewHash(name))
		}
	}
	for _, folder := range d.folders {
		files, _ := os.ReadDir(filepath.Join(folder, prefix[:2])) // absent unless it holds something
		for _, file := range files {
			consider(prefix[:2] + file.Name())
		}
	}
	for _, p := range d.packs {
		entries, err := p.appendEntries(nil, 0)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			consider(entry.Hash.String())
		}
	}
	return ids, nil
}

// Write stores a loose object durably. Its folder, if new, gets the mode of the objects folder,
// so that a repository shared by a group stays shared.
func (d *Dir) Write(object Object) error {
	path := loosePath(d.path, object.ID())
	if err := MakeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), "tmp_obj_") // git's own prefix, which git gc prunes
	if err != nil {
		return err
	}
	writer := objfile.NewWriter(file)
	if err = writer.WriteHeader(object.Type, int64(len(object.Data))); err == nil {
		_, err = writer.Write(object.Data)
	}
	if err = errors.Join(err, writer.Close(), file.Chmod(0o444), file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return SyncFolder(filepath.Dir(path))
}

// MakeFolder makes a folder of a repository, and any missing parents, with the mode of the nearest one above.
func MakeFolder(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := MakeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	parent, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	if err := os.Mkdir(path, parent.Mode().Perm()); errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return os.Chmod(path, parent.Mode())
}

// SyncFolder makes a rename into a folder durable.
func SyncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
