package objects

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// MaxDeltaResult is the most bytes that one delta may expand to. Git makes no deltas past 512 MiB.
const MaxDeltaResult = 1 << 30

var errBadDelta = errors.New("malformed delta")

// delta is a stream of git's copy and insert instructions. It is applied here because go-git
// holds the base and the result in memory, or reads the base anew for each backward copy.
type delta struct {
	instructions         *bufio.Reader
	baseSize, resultSize int64
}

func readDelta(r io.Reader) (delta, error) {
	instructions := bufio.NewReaderSize(r, 512)
	baseSize, baseErr := binary.ReadUvarint(instructions)
	resultSize, resultErr := binary.ReadUvarint(instructions)
	if baseErr != nil || resultErr != nil {
		return delta{}, errBadDelta
	}
	if resultSize > MaxDeltaResult {
		return delta{}, fmt.Errorf("a delta expands to more than the limit of %d MiB", MaxDeltaResult>>20)
	}
	return delta{instructions, int64(baseSize), int64(resultSize)}, nil
}

func (d delta) apply(w io.Writer, base *content) error {
	if d.baseSize != base.size {
		return errBadDelta
	}
	buffer := make([]byte, min(d.resultSize, 32<<10))
	for left := d.resultSize; left > 0; {
		from, size, err := d.next(base)
		if err != nil || size > left {
			return errBadDelta
		}
		for left -= size; size > 0; {
			part := buffer[:min(size, int64(len(buffer)))]
			if _, err := io.ReadFull(from, part); err != nil {
				return fmt.Errorf("%w: %w", errBadDelta, err)
			}
			if _, err := w.Write(part); err != nil {
				return err
			}
			size -= int64(len(part))
		}
	}
	if _, err := d.instructions.ReadByte(); !errors.Is(err, io.EOF) {
		return errBadDelta
	}
	return nil
}

// next gives where the next bytes of the result come from, and how many they are.
func (d delta) next(base *content) (io.Reader, int64, error) {
	code, err := d.instructions.ReadByte()
	if err != nil || code == 0 {
		return nil, 0, errBadDelta
	}
	if code&0x80 == 0 {
		return d.instructions, int64(code), nil
	}
	// The low bits say which of four offset bytes and three size bytes follow.
	var operands [8]byte
	for i := range 7 {
		if code&(1<<i) != 0 {
			if operands[i], err = d.instructions.ReadByte(); err != nil {
				return nil, 0, err
			}
		}
	}
	offset, size := int64(binary.LittleEndian.Uint32(operands[:4])), int64(binary.LittleEndian.Uint32(operands[4:]))
	if size == 0 {
		size = 1 << 16
	}
	return io.NewSectionReader(base, offset, size), size, nil
}
