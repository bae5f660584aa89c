package forge

import "fmt"

const (
	pageSize = 100
	maxPages = 100
)

// allPages reads pages from 1 until one says that it is the last.
func allPages[T any](read func(page int) (items []T, more bool, err error)) ([]T, error) {
	var all []T
	for page := 1; page <= maxPages; page++ {
		items, more, err := read(page)
		if err != nil {
			return nil, err
		}
		all = append(all, items...)
		// A full page may have come from the cache, with headers from before there was a next one.
		if !more && len(items) != pageSize {
			return all, nil
		}
	}
	return nil, fmt.Errorf("the list is longer than the limit of %d pages", maxPages)
}

func convert[From, To any](items []From, one func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = one(item)
	}
	return converted
}
