package store

import (
	"database/sql"
	"errors"
	"time"
)

// ForgeRequest is what a change has besides, if it is a request on a forge.
type ForgeRequest struct {
	Change int64
	URL    string
	Number int
	Head   string
	// HeadSeen is when the forge first listed Head, by its own clock.
	HeadSeen time.Time
}

const selectForgeRequests = `SELECT r.change_id, r.url, r.number, c.head, r.head_seen FROM forge_requests r JOIN changes c ON c.id = r.change_id`

// PutForgeRequest stores a request, whose head is its change's, with the latest verdict as JSON.
func (tx *Tx) PutForgeRequest(r ForgeRequest, status string) error {
	return tx.exec(`INSERT INTO forge_requests (change_id, url, number, head_seen, status) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (change_id) DO UPDATE SET head_seen = excluded.head_seen, status = excluded.status`,
		r.Change, r.URL, int64(r.Number), toMicros(r.HeadSeen), status)
}

// ForgeRequest gives the request at a URL, in any state. One that is not stored has no Change.
func (tx *Tx) ForgeRequest(url string) (ForgeRequest, error) {
	request, err := scanForgeRequest(tx.queryRow(selectForgeRequests+` WHERE r.url = $1`, url))
	if errors.Is(err, sql.ErrNoRows) {
		return ForgeRequest{}, nil
	}
	return request, err
}

// OpenForgeRequests gives the requests that were open when the forge was last asked.
func (tx *Tx) OpenForgeRequests() ([]ForgeRequest, error) {
	return collect(tx, scanForgeRequest, selectForgeRequests+` WHERE c.state = 'open' ORDER BY c.id`)
}

// ForgeStatus gives the JSON that PutForgeRequest stored.
func (tx *Tx) ForgeStatus(change int64) (string, error) {
	return scanText(tx.queryRow(`SELECT status FROM forge_requests WHERE change_id = $1`, change))
}

// ReplaceFeedback makes these a change's only reviews and checks.
func (tx *Tx) ReplaceFeedback(change int64, reviews []Review, checks []Check) error {
	for _, table := range []string{"change_reviews", "change_checks"} {
		if err := tx.exec(`DELETE FROM `+table+` WHERE change_id = $1`, change); err != nil {
			return err
		}
	}
	for _, review := range reviews {
		if err := tx.PutReview(change, &review); err != nil {
			return err
		}
	}
	for _, check := range checks {
		if err := tx.PutCheck(change, check); err != nil {
			return err
		}
	}
	return nil
}

func scanForgeRequest(row scanner) (r ForgeRequest, err error) {
	var seen int64
	err = row.Scan(&r.Change, &r.URL, &r.Number, &r.Head, &seen)
	r.HeadSeen = fromMicros(seen)
	return r, err
}
