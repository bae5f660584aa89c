package store

import "time"

// Activation is one change of the live revision. Its number, not git's history, says which is newer.
type Activation struct {
	Number   int64     `json:"number"`
	Revision string    `json:"revision"`
	At       time.Time `json:"at"`
	// Cause is "job", "pin" or "unpin".
	Cause string `json:"cause"`
}

// Activate makes a stored revision live.
func (s *SyncState) Activate(revision, cause string) {
	s.Live = Activation{Number: s.Live.Number + 1, Revision: revision, At: time.Now().UTC(), Cause: cause}
}

// Pin makes a stored revision live, given its whole id, and holds it there.
func (tx *Tx) Pin(revision, actor string) error {
	return tx.ChangeSyncState(func(state *SyncState) error {
		state.Pin = &Pin{Revision: revision, By: actor, At: time.Now().UTC()}
		if state.Live.Revision != revision {
			state.Activate(revision, "pin")
		}
		return nil
	})
}

// Unpin makes the last accepted revision live again.
func (tx *Tx) Unpin() error {
	return tx.ChangeSyncState(func(state *SyncState) error {
		state.Pin = nil
		if state.Live.Revision != state.Accepted {
			state.Activate(state.Accepted, "unpin")
		}
		return nil
	})
}
