package gitsync

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
	"github.com/go-git/go-git/v5/plumbing/object"

	"configsync/internal/source"
)

const (
	// MaxDiffSize is the most bytes in a diff's text.
	MaxDiffSize = 1 << 20
	// MaxDiffFileSize is the largest file whose lines are compared.
	MaxDiffFileSize = 4 << 20
	// maxDiffInput bounds the work when many large files each differ by a little.
	maxDiffInput = 64 << 20
)

// Diff is a unified diff, as git diff writes it. The text is the authors' own: escape it for a page or terminal.
type Diff struct {
	Text string
	// Truncated means that some changes were left out for their size. Tell the reader.
	Truncated bool
}

// Diff compares two commits. Paths are relative to the repository's root, and the config folder
// comes first, so that other files cannot crowd it out. An empty from stands for no files at all.
func (r *Repository) Diff(from, to string) (Diff, error) {
	opened, files, err := r.compare(from, to)
	if err != nil {
		return Diff{}, err
	}
	var inside, outside []changedFile
	for _, file := range files {
		if _, ok := r.relative(file.path); ok {
			inside = append(inside, file)
		} else {
			outside = append(outside, file)
		}
	}
	d := differ{reader: opened}
	for _, file := range slices.Concat(inside, outside) {
		if full, err := d.add(file); err != nil {
			return Diff{}, err
		} else if full {
			d.truncated = true
			break
		}
	}
	return Diff{d.text.String(), d.truncated}, nil
}

type differ struct {
	reader    *reader
	text      strings.Builder
	input     int64
	truncated bool
}

func (d *differ) add(file changedFile) (full bool, err error) {
	oldName, newName := quotePath("a/"+file.path), quotePath("b/"+file.path)
	header := fmt.Sprintf("diff --git %s %s\n", oldName, newName)
	switch before, after := file.before, file.after; {
	case before.Name == "":
		header, oldName = header+fmt.Sprintf("new file mode %o\n", uint32(after.Mode)), "/dev/null"
	case after.Name == "":
		header, newName = header+fmt.Sprintf("deleted file mode %o\n", uint32(before.Mode)), "/dev/null"
	case before.Mode != after.Mode:
		header += fmt.Sprintf("old mode %o\nnew mode %o\n", uint32(before.Mode), uint32(after.Mode))
	}
	body, err := d.body(file, oldName, newName)
	if err != nil {
		return false, err
	}
	section := text(header + body)
	if room := MaxDiffSize - d.text.Len(); len(section) > room {
		section, full = section[:strings.LastIndexByte(section[:room], '\n')+1], true
	}
	d.text.WriteString(section)
	return full, nil
}

func (d *differ) body(file changedFile, oldName, newName string) (string, error) {
	if file.before.Hash == file.after.Hash {
		return "", nil
	}
	var sides [2]string
	for i, entry := range []object.TreeEntry{file.before, file.after} {
		content, fits, err := d.load(entry)
		if err != nil {
			return "", err
		}
		if !fits {
			d.truncated = true
			return fmt.Sprintf("Files %s and %s differ, and are too large to compare\n", oldName, newName), nil
		}
		sides[i] = string(content)
		// A policy saved as UTF-16 is read as text, so its reviewer must see it as text.
		if bytes.IndexByte(content, 0) >= 0 {
			decoded, _ := source.Decode(file.path, content)
			if decoded == nil || strings.Contains(decoded.Text, "\x00") {
				return fmt.Sprintf("Binary files %s and %s differ\n", oldName, newName), nil
			}
			sides[i] = decoded.Text
		}
	}
	return udiff.Unified(oldName, newName, sides[0], sides[1]), nil
}

func (d *differ) load(entry object.TreeEntry) (content []byte, fits bool, err error) {
	if entry.Name == "" {
		return nil, true, nil
	}
	if entry.Mode == filemode.Submodule {
		return fmt.Appendf(nil, "Subproject commit %s\n", entry.Hash), true, nil
	}
	size, err := d.reader.size(entry.Hash)
	if err != nil || size > MaxDiffFileSize || d.input+size > maxDiffInput {
		return nil, false, err
	}
	d.input += size
	blob, err := d.reader.read(entry.Hash, plumbing.BlobObject)
	return blob.Data, true, err
}

// quotePath keeps a name with a line break in it from forging lines of the diff.
func quotePath(path string) string {
	if quoted := strconv.Quote(path); quoted[1:len(quoted)-1] != path {
		return quoted
	}
	return path
}
