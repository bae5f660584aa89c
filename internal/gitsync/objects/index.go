package objects

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
)

// maxHeld is how many bytes of delta bases the indexer keeps in memory at once.
const maxHeld = 16 << 20

// indexer works out the id of each entry of a pack.
type indexer struct {
	reader   packReader
	entries  []idxfile.Entry
	byOffset map[int64][]int // the deltas that wait for a base, as places in entries
	byID     map[plumbing.Hash][]int
}

func indexPack(ctx context.Context, file *os.File, size int64, scratch string) ([]idxfile.Entry, error) {
	x := indexer{
		reader:   newPackReader(cancellable{ctx, file}, size, scratch),
		byOffset: map[int64][]int{},
		byID:     map[plumbing.Hash][]int{},
	}
	kinds, err := x.scan()
	if err != nil {
		return nil, err
	}
	for i, kind := range kinds {
		if !kind.IsDelta() {
			if err := x.resolveChildren(ctx, i, kind); err != nil {
				return nil, err
			}
		}
	}
	if len(x.byOffset)+len(x.byID) > 0 {
		return nil, errors.New("it holds deltas without their bases")
	}
	return x.entries, nil
}

// scan hashes the whole objects as they stream by, and notes the deltas.
func (x *indexer) scan() ([]plumbing.ObjectType, error) {
	scanner := x.reader.scanner
	_, count, err := scanner.Header()
	if err != nil {
		return nil, err
	}
	var kinds []plumbing.ObjectType
	for i := range int(count) {
		header, err := scanner.NextObjectHeader()
		if err != nil {
			return nil, err
		}
		hasher := plumbing.NewHasher(header.Type, header.Length)
		size, crc, err := scanner.NextObject(hasher)
		if err != nil {
			return nil, err
		}
		if size != header.Length || !header.Type.Valid() {
			return nil, errors.New("an entry does not match its header")
		}
		switch header.Type {
		case plumbing.OFSDeltaObject:
			x.byOffset[header.OffsetReference] = append(x.byOffset[header.OffsetReference], i)
		case plumbing.REFDeltaObject:
			x.byID[header.Reference] = append(x.byID[header.Reference], i)
		}
		x.entries = append(x.entries, idxfile.Entry{Hash: hasher.Sum(), Offset: uint64(header.Offset), CRC32: crc})
		kinds = append(kinds, header.Type)
	}
	return kinds, nil
}

func (x *indexer) takeChildren(i int) []int {
	offset, id := int64(x.entries[i].Offset), x.entries[i].Hash
	children := append(x.byOffset[offset], x.byID[id]...)
	delete(x.byOffset, offset)
	delete(x.byID, id)
	return children
}

func (x *indexer) resolveChildren(ctx context.Context, i int, kind plumbing.ObjectType) error {
	children := x.takeChildren(i)
	if len(children) == 0 {
		return nil
	}
	base, err := x.reader.expand(int64(x.entries[i].Offset), nil, maxInMemory)
	if err != nil {
		return err
	}
	return x.resolve(ctx, children, kind, base, 1, 0)
}

// resolve applies deltas to their base, depth first, and releases the base.
func (x *indexer) resolve(ctx context.Context, deltas []int, kind plumbing.ObjectType, base *content, depth int, held int64) error {
	defer base.release()
	if len(deltas) > 0 && depth > maxDeltaDepth {
		return errDeltaDepth
	}
	for n, i := range deltas {
		result, err := x.reader.expand(int64(x.entries[i].Offset), base, min(maxInMemory, maxHeld-held))
		if err != nil {
			return err
		}
		if n == len(deltas)-1 {
			base.release()
		}
		if x.entries[i].Hash, err = hashContent(ctx, kind, result); err != nil {
			result.release()
			return err
		}
		if err := x.resolve(ctx, x.takeChildren(i), kind, result, depth+1, held+int64(len(base.data))); err != nil {
			return err
		}
	}
	return nil
}

func hashContent(ctx context.Context, kind plumbing.ObjectType, c *content) (plumbing.Hash, error) {
	if c.file == nil {
		return plumbing.ComputeHash(kind, c.data), ctx.Err()
	}
	hasher := plumbing.NewHasher(kind, c.size)
	_, err := io.Copy(hasher, io.NewSectionReader(cancellable{ctx, c}, 0, c.size))
	return hasher.Sum(), err
}

// cancellable lets a deadline end long work on a file.
type cancellable struct {
	ctx  context.Context
	file io.ReaderAt
}

func (c cancellable) ReadAt(p []byte, offset int64) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.file.ReadAt(p, offset)
}
