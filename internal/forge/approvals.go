package forge

import (
	"slices"
	"time"
)

// dropEarlyApprovals keeps the approvals that were given after the request last changed under them. A tie is
// dropped. It asks after the reviews were read, so that a change in between can only drop more.
func dropEarlyApprovals(reviews []Review, lastChanged func() (time.Time, error)) ([]Review, error) {
	if !slices.ContainsFunc(reviews, func(r Review) bool { return r.Approved }) {
		return reviews, nil
	}
	changed, err := lastChanged()
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(reviews, func(r Review) bool { return r.Approved && !r.At.After(changed) }), nil
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
