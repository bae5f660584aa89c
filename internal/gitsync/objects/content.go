package objects

import (
	"bytes"
	"errors"
	"os"
)

// maxInMemory is the size past which a delta's base waits on disk.
const maxInMemory = 4 << 20

// content is an object's bytes while deltas are applied to them, in memory or in a nameless file.
type content struct {
	size int64
	data []byte
	file *os.File
}

func newContent(size int64, inMemory bool, scratch string) (*content, error) {
	if inMemory {
		return &content{size: size, data: make([]byte, 0, size+1)}, nil
	}
	file, err := os.CreateTemp(scratch, "tmp-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &content{size: size, file: file}, nil
}

func (c *content) Write(p []byte) (int, error) {
	if c.file != nil {
		return c.file.Write(p)
	}
	c.data = append(c.data, p...)
	return len(p), nil
}

func (c *content) ReadAt(p []byte, offset int64) (int, error) {
	if c.file != nil {
		return c.file.ReadAt(p, offset)
	}
	return bytes.NewReader(c.data).ReadAt(p, offset)
}

func (c *content) release() {
	if c == nil {
		return
	}
	if c.file != nil {
		_ = c.file.Close() // scratch data: nothing is lost
	}
	c.file, c.data = nil, nil
}
