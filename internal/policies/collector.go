package policies

import "slices"

// recycledSize is how many items, and how many fields, fit in recycled memory. A usual request has fewer.
const recycledSize = 128

// collector gathers the contents of nested lists, or of nested objects.
type collector[T Value | Field] struct {
	// open holds those of the ones that are still being read, innermost last.
	open []T
	// free is the part of recycled that is not yet given out.
	recycled, free []T
}

// close gives what is open above base a slice of its own.
func (c *collector[T]) close(base int) []T {
	contents := c.open[base:]
	c.open = c.open[:base]
	switch count := len(contents); {
	case count == 0:
		return nil
	case count > len(c.free):
		return slices.Clip(slices.Clone(contents))
	default:
		own := c.free[:count:count]
		c.free = c.free[copy(own, contents):]
		return own
	}
}

func (c *collector[T]) recycle() {
	if c.recycled == nil {
		c.recycled = make([]T, recycledSize)
	}
	c.free = c.recycled
}
