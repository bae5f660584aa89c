package store

import "math"

// The sizes of a page.
const (
	DefaultPageSize = 50
	MaxPageSize     = 500
)

// Paging picks one page of a list that is sorted newest first. The zero value is the first page.
type Paging struct {
	// Before is the cursor that came with the previous page.
	Before int64
	Limit  int
}

// paged runs a query whose $1 is the cursor and whose $2 is the limit.
// It also gives the next page's cursor, which is 0 after the last.
func paged[T any](tx *Tx, paging Paging, scan func(scanner) (T, error), cursor func(T) int64, query string) ([]T, int64, error) {
	before, limit := paging.Before, min(paging.Limit, MaxPageSize)
	if before <= 0 {
		before = math.MaxInt64
	}
	if limit <= 0 {
		limit = DefaultPageSize
	}
	items, err := collect(tx, scan, query, before, limit+1)
	if err != nil || len(items) <= limit {
		return items, 0, err
	}
	return items[:limit], cursor(items[limit-1]), nil
}
