package store

import "time"

// Comment is a remark on a change.
type Comment struct {
	ID int64 `json:"id"`
	// Head is the one that the change had then.
	Head   string    `json:"head"`
	Author string    `json:"author"`
	Body   string    `json:"body"`
	At     time.Time `json:"at"`
}

// AddComment stores a comment, and fills in its id. A forge's request takes none.
func (tx *Tx) AddComment(change int64, c *Comment) error {
	commented, err := tx.Change(change)
	if err != nil {
		return err
	}
	if err := commented.CheckWritable(); err != nil {
		return err
	}
	if c.ID, err = tx.NextID("change_comments"); err != nil {
		return err
	}
	return tx.exec(`INSERT INTO change_comments (id, change_id, head, author, body, at) VALUES ($1, $2, $3, $4, $5, $6)`,
		c.ID, change, c.Head, c.Author, c.Body, toMicros(c.At))
}

// CountComments counts a change's comments.
func (tx *Tx) CountComments(change int64) (count int, err error) {
	err = tx.queryRow(`SELECT COUNT(*) FROM change_comments WHERE change_id = $1`, change).Scan(&count)
	return count, err
}

// Comments gives a change's comments, oldest first.
func (tx *Tx) Comments(change int64) ([]Comment, error) {
	return collect(tx, func(row scanner) (c Comment, err error) {
		var at int64
		err = row.Scan(&c.ID, &c.Head, &c.Author, &c.Body, &at)
		c.At = fromMicros(at)
		return c, err
	}, `SELECT id, head, author, body, at FROM change_comments WHERE change_id = $1 ORDER BY id`, change)
}

// Review is one reviewer's latest word on one head of a change.
type Review struct {
	ID       int64  `json:"id"`
	Head     string `json:"head"`
	Reviewer string `json:"reviewer"`
	// ReviewerID is zero for an outside identity, and ReviewerEmail is empty for anyone else.
	ReviewerID    int64     `json:"-"`
	ReviewerEmail string    `json:"-"`
	Status        string    `json:"status"`
	Body          string    `json:"body,omitempty"`
	At            time.Time `json:"at"`
}

const reviewColumns = `id, head, reviewer, reviewer_id, reviewer_email, status, body, at`

// PutReview stores a review in place of the reviewer's earlier one of that head, and fills in its id.
func (tx *Tx) PutReview(change int64, r *Review) (err error) {
	if r.ID, err = tx.NextID("change_reviews"); err != nil {
		return err
	}
	err = tx.exec(`DELETE FROM change_reviews WHERE change_id = $1 AND head = $2 AND reviewer = $3 AND reviewer_id = $4`,
		change, r.Head, r.Reviewer, r.ReviewerID)
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO change_reviews (change_id, `+reviewColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
		change, r.ID, r.Head, r.Reviewer, r.ReviewerID, r.ReviewerEmail, r.Status, r.Body, toMicros(r.At))
}

// ReviewsOf gives the reviews of one head, oldest first.
func (tx *Tx) ReviewsOf(change int64, head string) ([]Review, error) {
	return collect(tx, scanReview, `SELECT `+reviewColumns+` FROM change_reviews WHERE change_id = $1 AND head = $2 ORDER BY id`, change, head)
}

// LapsedReviews gives a page's worth of the reviews of a change's other heads, newest first.
func (tx *Tx) LapsedReviews(change int64, head string) ([]Review, error) {
	return collect(tx, scanReview, `SELECT `+reviewColumns+` FROM change_reviews WHERE change_id = $1 AND head <> $2 ORDER BY id DESC LIMIT $3`,
		change, head, DefaultPageSize)
}

func scanReview(row scanner) (r Review, err error) {
	var at int64
	err = row.Scan(&r.ID, &r.Head, &r.Reviewer, &r.ReviewerID, &r.ReviewerEmail, &r.Status, &r.Body, &at)
	r.At = fromMicros(at)
	return r, err
}

// Check is the latest result that an outside system reported under one name for one head.
type Check struct {
	Head     string    `json:"head"`
	Name     string    `json:"name"`
	Status   string    `json:"status"`
	URL      string    `json:"url,omitempty"`
	Reporter string    `json:"reporter"`
	At       time.Time `json:"at"`
}

// PutCheck stores a check in place of an earlier one of that name and head.
func (tx *Tx) PutCheck(change int64, c Check) error {
	return tx.exec(`INSERT INTO change_checks (change_id, head, name, status, url, reporter, at) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (change_id, head, name) DO UPDATE SET status = excluded.status, url = excluded.url, reporter = excluded.reporter, at = excluded.at`,
		change, c.Head, c.Name, c.Status, c.URL, c.Reporter, toMicros(c.At))
}

// ChecksOf gives the checks of one head, by name.
func (tx *Tx) ChecksOf(change int64, head string) ([]Check, error) {
	return collect(tx, func(row scanner) (c Check, err error) {
		var at int64
		err = row.Scan(&c.Head, &c.Name, &c.Status, &c.URL, &c.Reporter, &at)
		c.At = fromMicros(at)
		return c, err
	}, `SELECT head, name, status, url, reporter, at FROM change_checks WHERE change_id = $1 AND head = $2 ORDER BY name`, change, head)
}
