package store

import "time"

// Activation is one change of the live revision. Its number, not git's history, says which is newer.
type Activation struct {
	Number   int64     `json:"number"`
	Revision string    `json:"revision"`
	At       time.Time `json:"at"`
	// Cause is "job", "pin" or "unpin".
	Cause string `json:"cause"`
	// Actor is empty for a job.
	Actor string `json:"actor,omitempty"`
}

// Activate makes a stored revision live. It is for use inside ChangeSyncState.
func (tx *Tx) Activate(state *SyncState, revision, cause, actor string) error {
	live := Activation{Number: state.Live.Number + 1, Revision: revision, At: time.Now().UTC(), Cause: cause, Actor: storable(actor)}
	state.Live = live
	return tx.exec(`INSERT INTO activations (number, revision, at, cause, actor) VALUES ($1, $2, $3, $4, $5)`,
		live.Number, live.Revision, toMicros(live.At), live.Cause, live.Actor)
}

// Activations gives a page of activations, newest first, and the next page's cursor.
func (tx *Tx) Activations(paging Paging) ([]Activation, int64, error) {
	scan := func(row scanner) (a Activation, err error) {
		var at int64
		err = row.Scan(&a.Number, &a.Revision, &at, &a.Cause, &a.Actor)
		a.At = fromMicros(at)
		return a, err
	}
	return paged(tx, paging, scan, func(a Activation) int64 { return a.Number },
		`SELECT number, revision, at, cause, actor FROM activations WHERE number < $1 ORDER BY number DESC LIMIT $2`)
}

// Pin makes a stored revision live, given its whole id, and holds it there.
func (tx *Tx) Pin(revision, actor string) error {
	return tx.ChangeSyncState(func(state *SyncState) error {
		state.Pin = &Pin{Revision: revision, By: actor, At: time.Now().UTC()}
		if state.Live.Revision == revision {
			return nil
		}
		return tx.Activate(state, revision, "pin", actor)
	})
}

// Unpin makes the last accepted revision live again.
func (tx *Tx) Unpin(actor string) error {
	return tx.ChangeSyncState(func(state *SyncState) error {
		state.Pin = nil
		if state.Live.Revision == state.Accepted {
			return nil
		}
		return tx.Activate(state, state.Accepted, "unpin", actor)
	})
}
