package objects

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
)

const (
	maxDeltaDepth = 4095 // git's own limit
	baseCacheSize = 8 * cache.MiByte
)

var errDeltaDepth = fmt.Errorf("deltas are chained deeper than the limit of %d", maxDeltaDepth)

// pack is an open pack file. It stays readable after its files are removed, and the garbage
// collector closes it once its last reader is gone.
type pack struct {
	path    string // without .pack or .idx
	scratch string
	file    *os.File
	info    os.FileInfo
	bases   *cache.BufferLRU // by offset; the last byte is the object's type

	index *idxfile.MemoryIndex
}

func openPack(path, scratch string) (*pack, error) {
	indexFile, err := os.Open(path + ".idx")
	if err != nil {
		return nil, err
	}
	index := idxfile.NewMemoryIndex()
	if err := errors.Join(idxfile.NewDecoder(indexFile).Decode(index), indexFile.Close()); err != nil {
		return nil, fmt.Errorf("%s.idx: %w", path, err)
	}
	file, err := os.Open(path + ".pack")
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &pack{path: path, scratch: scratch, file: file, info: info, index: index, bases: cache.NewBufferLRU(baseCacheSize)}, nil
}

func (p *pack) find(id plumbing.Hash) (int64, bool) {
	offset, err := p.index.FindOffset(id)
	return offset, err == nil
}

func (p *pack) reader() packReader { return newPackReader(p.file, p.info.Size(), p.scratch) }

func (p *pack) read(offset int64) (Object, error) {
	reader := p.reader()
	size, err := reader.size(offset)
	if err != nil {
		return Object{}, err
	}
	if size > MaxSize {
		return Object{}, ErrTooLarge
	}
	chain, kind, current, err := p.chain(reader, offset)
	if err != nil {
		return Object{}, err
	}
	for _, link := range slices.Backward(chain) {
		limit := int64(maxInMemory)
		if link == offset {
			limit = MaxSize
		}
		next, err := reader.expand(link, current, limit)
		current.release()
		if err != nil {
			return Object{}, err
		}
		if current = next; link != offset && current.file == nil {
			p.bases.Put(link, append(current.data, byte(kind)))
		}
	}
	return Object{kind, current.data}, nil
}

// chain lists the entries to expand, from offset back to a whole object or to a cached base.
func (p *pack) chain(reader packReader, offset int64) ([]int64, plumbing.ObjectType, *content, error) {
	for chain := []int64{offset}; len(chain) <= maxDeltaDepth+1; chain = append(chain, offset) {
		header, err := reader.scanner.SeekObjectHeader(offset)
		if err != nil {
			return nil, 0, nil, err
		}
		if !header.Type.IsDelta() {
			return chain, header.Type, nil, nil
		}
		if offset = header.OffsetReference; header.Type == plumbing.REFDeltaObject {
			var found bool
			if offset, found = p.find(header.Reference); !found {
				return nil, 0, nil, fmt.Errorf("the pack lacks the delta base %s", header.Reference)
			}
		}
		if cached, ok := p.bases.Get(offset); ok {
			size := len(cached) - 1
			return chain, plumbing.ObjectType(cached[size]), &content{size: int64(size), data: cached[:size]}, nil
		}
	}
	return nil, 0, nil, errDeltaDepth
}

// packReader reads the entries of a pack, for one goroutine.
type packReader struct {
	scanner *packfile.Scanner
	scratch string
}

func newPackReader(file io.ReaderAt, size int64, scratch string) packReader {
	return packReader{packfile.NewScanner(io.NewSectionReader(file, 0, size)), scratch}
}

// open calls use with the size of the object at offset, and a function that writes the object.
func (r packReader) open(offset int64, use func(size int64, write func(w io.Writer, base *content) error) error) error {
	header, err := r.scanner.SeekObjectHeader(offset)
	if err != nil {
		return err
	}
	if header.Length < 0 {
		return packfile.ErrMalformedPackFile
	}
	body, err := r.scanner.ReadObject()
	if err != nil {
		return err
	}
	defer func() { _ = body.Close() }()
	if !header.Type.IsDelta() {
		return use(header.Length, func(w io.Writer, _ *content) error {
			if memory, ok := w.(*content); ok && memory.file == nil {
				memory.data = memory.data[:header.Length]
				_, err := io.ReadFull(body, memory.data)
				return err
			}
			_, err := io.CopyN(w, body, header.Length)
			return err
		})
	}
	patch, err := readDelta(body)
	if err != nil {
		return err
	}
	return use(patch.resultSize, patch.apply)
}

func (r packReader) size(offset int64) (size int64, err error) {
	err = r.open(offset, func(found int64, _ func(io.Writer, *content) error) error {
		size = found
		return nil
	})
	return size, err
}

// expand gives the object at offset, in memory if it is no larger than limit.
func (r packReader) expand(offset int64, base *content, limit int64) (result *content, err error) {
	err = r.open(offset, func(size int64, write func(io.Writer, *content) error) error {
		if result, err = newContent(size, size <= limit, r.scratch); err != nil {
			return err
		}
		return write(result, base)
	})
	if err != nil {
		result.release()
		return nil, err
	}
	return result, nil
}

// packs is a list of packs that is never changed.
type packs []*pack

func (list packs) Read(id plumbing.Hash) (Object, error) {
	for _, p := range list {
		if offset, found := p.find(id); found {
			object, err := p.read(offset)
			if err != nil {
				return Object{}, err
			}
			return object.checked(id)
		}
	}
	return Object{}, ErrMissing
}

func (list packs) Size(id plumbing.Hash) (int64, error) {
	for _, p := range list {
		if offset, found := p.find(id); found {
			return p.reader().size(offset)
		}
	}
	return 0, ErrMissing
}
