package objects

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
)

const (
	headerSize  = 12
	trailerSize = sha1.Size
	// packsBeforeJoining is how many packs a set holds before it joins some.
	packsBeforeJoining = 8
)

// ErrBadPack means that a pack arrived whole but cannot be used.
var ErrBadPack = errors.New("the remote sent an unusable pack")

// Set is the packs in a folder of our own, at one moment. It never changes, and it stays readable
// after a later set has replaced its files. Nothing is synced to disk: Verify finds what a crash tore.
type Set struct {
	packs
	dir string
}

// EmptySet starts a set in dir.
func EmptySet(dir string) Set { return Set{dir: dir} }

// OpenSet opens the packs that Names listed.
func OpenSet(dir string, names []string) (Set, error) {
	set := EmptySet(dir)
	for _, name := range names {
		opened, err := openPack(filepath.Join(dir, filepath.Base(name)), dir)
		if err != nil {
			return EmptySet(dir), err
		}
		set.packs = append(set.packs, opened)
	}
	return set, nil
}

// Names lists the packs, oldest first.
func (s Set) Names() []string {
	var names []string
	for _, p := range s.packs {
		names = append(names, filepath.Base(p.path))
	}
	return names
}

// Bytes is the size of the packs.
func (s Set) Bytes() (size int64) {
	for _, p := range s.packs {
		size += p.info.Size()
	}
	return size
}

// Untouched reports, without reading them, whether the files are as they were when opened.
func (s Set) Untouched() bool {
	return !slices.ContainsFunc(s.packs, func(p *pack) bool {
		info, err := os.Stat(p.path + ".pack")
		_, indexErr := os.Stat(p.path + ".idx")
		return err != nil || indexErr != nil || info.Size() != p.info.Size() || !info.ModTime().Equal(p.info.ModTime())
	})
}

// Verify reads every pack and compares it with its checksum.
func (s Set) Verify(ctx context.Context) error {
	for _, p := range s.packs {
		if _, err := checksum(cancellable{ctx, p.file}, p.info.Size()); err != nil {
			return err
		}
	}
	return nil
}

// Sweep removes every file of the folder that is not part of the set.
func (s Set) Sweep() {
	names := s.Names()
	files, _ := os.ReadDir(s.dir) // what is missed now is swept next time
	for _, file := range files {
		if !slices.Contains(names, strings.TrimSuffix(file.Name(), filepath.Ext(file.Name()))) {
			_ = os.RemoveAll(filepath.Join(s.dir, file.Name()))
		}
	}
}

// Add gives a set that also holds the pack read from r.
func (s Set) Add(ctx context.Context, r io.Reader) (Set, error) {
	added, err := s.write(func(file *os.File) (plumbing.Hash, []idxfile.Entry, error) {
		size, err := io.Copy(file, r)
		if err != nil {
			return plumbing.ZeroHash, nil, err
		}
		var entries []idxfile.Entry
		sum, err := checksum(cancellable{ctx, file}, size)
		if err == nil {
			entries, err = indexPack(ctx, file, size, s.dir)
		}
		if err != nil && ctx.Err() == nil {
			err = fmt.Errorf("%w: %w", ErrBadPack, err)
		}
		return sum, entries, err
	})
	if err != nil {
		return s, err
	}
	others := slices.DeleteFunc(slices.Clone(s.packs), func(p *pack) bool { return p.path == added.path })
	return Set{append(others, added), s.dir}.compact(ctx)
}

// compact joins the newest packs, taking in an older one only if it is not much larger than they
// are. So the count stays logarithmic, and a small update never copies the large first pack.
func (s Set) compact(ctx context.Context) (Set, error) {
	if len(s.packs) <= packsBeforeJoining {
		return s, nil
	}
	first := len(s.packs) - 1
	for size := s.packs[first].info.Size(); first > 0 && s.packs[first-1].info.Size() <= 2*size; {
		first--
		size += s.packs[first].info.Size()
	}
	if first == len(s.packs)-1 {
		return s, nil
	}
	joined, err := s.write(func(file *os.File) (plumbing.Hash, []idxfile.Entry, error) {
		return s.packs[first:].join(ctx, file)
	})
	if err != nil {
		return s, err
	}
	return Set{append(slices.Clone(s.packs[:first]), joined), s.dir}, nil
}

// join writes packs end to end. Deltas name their bases by distance or by id, so none needs decoding.
func (list packs) join(ctx context.Context, file io.Writer) (sum plumbing.Hash, entries []idxfile.Entry, err error) {
	var count uint32
	bodies := make([]io.Reader, len(list))
	var shift int64
	for i, p := range list {
		_, held, err := p.reader().scanner.Header()
		if err != nil {
			return sum, nil, err
		}
		count += held
		if entries, err = p.appendEntries(entries, shift); err != nil {
			return sum, nil, err
		}
		size := p.info.Size() - headerSize - trailerSize
		bodies[i] = io.NewSectionReader(cancellable{ctx, p.file}, headerSize, size)
		shift += size
	}
	header := bytes.NewReader(binary.BigEndian.AppendUint32([]byte("PACK\x00\x00\x00\x02"), count))
	hasher := sha1.New()
	if _, err := io.Copy(io.MultiWriter(file, hasher), io.MultiReader(header, io.MultiReader(bodies...))); err != nil {
		return sum, nil, err
	}
	_, err = file.Write(hasher.Sum(sum[:0]))
	return sum, entries, err
}

func (p *pack) appendEntries(entries []idxfile.Entry, shift int64) ([]idxfile.Entry, error) {
	all, err := p.index.Entries()
	for err == nil {
		var entry *idxfile.Entry
		if entry, err = all.Next(); err == nil {
			entry.Offset += uint64(shift)
			entries = append(entries, *entry)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	return entries, nil
}

// write stores the pack that fill writes, with an index of the entries that it returns.
func (s Set) write(fill func(*os.File) (plumbing.Hash, []idxfile.Entry, error)) (*pack, error) {
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(s.dir, "tmp-")
	if err != nil {
		return nil, err
	}
	sum, entries, err := fill(file)
	path := filepath.Join(s.dir, "pack-"+sum.String())
	if err = errors.Join(err, file.Close()); err == nil {
		err = writeIndex(path+".idx", sum, entries)
	}
	if err == nil {
		err = os.Rename(file.Name(), path+".pack")
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return nil, err
	}
	return openPack(path, s.dir)
}

func writeIndex(path string, sum plumbing.Hash, entries []idxfile.Entry) error {
	var writer idxfile.Writer
	if err := writer.OnHeader(uint32(len(entries))); err != nil {
		return err
	}
	for _, entry := range entries {
		writer.Add(entry.Hash, entry.Offset, entry.CRC32)
	}
	if err := writer.OnFooter(sum); err != nil {
		return err
	}
	index, err := writer.Index()
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	_, err = idxfile.NewEncoder(buffered).Encode(index)
	return errors.Join(err, buffered.Flush(), file.Close())
}

// checksum gives the sum that ends a pack, having checked it.
func checksum(file io.ReaderAt, size int64) (sum plumbing.Hash, err error) {
	if size < headerSize+trailerSize {
		return sum, io.ErrUnexpectedEOF
	}
	hasher := sha1.New()
	if _, err := io.Copy(hasher, io.NewSectionReader(file, 0, size-trailerSize)); err != nil {
		return sum, err
	}
	if _, err := file.ReadAt(sum[:], size-trailerSize); err != nil {
		return sum, err
	}
	if !bytes.Equal(hasher.Sum(nil), sum[:]) {
		return sum, errors.New("its checksum is wrong")
	}
	return sum, nil
}
