package store

import (
	"database/sql"
	"errors"
	"time"
)

// Errand is work that a replica has passed to the leader. Its texts are JSON.
type Errand struct {
	ID    int64
	Taken bool
	// Answer is empty until the leader is done.
	Request, Answer string
}

// SendErrand stores a request for the leader, and drops those sent before forgotten, whose senders have died.
func (tx *Tx) SendErrand(request string, forgotten time.Time) (int64, error) {
	if err := tx.exec(`DELETE FROM errands WHERE sent_at < $1`, toMicros(forgotten)); err != nil {
		return 0, err
	}
	id, err := tx.NextID("errands")
	if err != nil {
		return 0, err
	}
	err = tx.exec(`INSERT INTO errands (id, sent_at, taken, request, answer) VALUES ($1, $2, 0, $3, '')`, id, toMicros(time.Now()), request)
	if err != nil {
		return 0, err
	}
	return id, tx.Notify()
}

// WaitingErrands gives those that were sent after a time and that nobody has taken, oldest first.
func (tx *Tx) WaitingErrands(after time.Time) ([]Errand, error) {
	return collect(tx, func(row scanner) (e Errand, err error) {
		err = row.Scan(&e.ID, &e.Request)
		return e, err
	}, `SELECT id, request FROM errands WHERE taken = 0 AND sent_at > $1 ORDER BY id`, toMicros(after))
}

// TakeErrand reports whether the errand was still waiting. It says so to one caller only.
func (tx *Tx) TakeErrand(id int64) (bool, error) {
	taken, err := tx.execCount(`UPDATE errands SET taken = 1 WHERE id = $1 AND taken = 0`, id)
	return taken > 0, err
}

// AnswerErrand stores the answer, and wakes the sender.
func (tx *Tx) AnswerErrand(id int64, answer string) error {
	if err := tx.exec(`UPDATE errands SET answer = $2 WHERE id = $1`, id, answer); err != nil {
		return err
	}
	return tx.Notify()
}

// Errand gives how far an errand has come, without its request. One that is gone has no ID.
func (tx *Tx) Errand(id int64) (e Errand, err error) {
	err = tx.queryRow(`SELECT id, taken, answer FROM errands WHERE id = $1`, id).Scan(&e.ID, &e.Taken, &e.Answer)
	if errors.Is(err, sql.ErrNoRows) {
		return e, nil
	}
	return e, err
}

// DropErrand forgets an errand.
func (tx *Tx) DropErrand(id int64) error { return tx.exec(`DELETE FROM errands WHERE id = $1`, id) }
