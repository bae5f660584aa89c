package store

// Retention says how many of the newest jobs and revisions are kept. Each is at least 1.
type Retention struct {
	Jobs, Revisions int
}

// Prune deletes old history. Beyond the limits it keeps the live revision (which a pinned one is),
// the last accepted one, each kept revision's job, and the job that rejected the branch's tip.
func (tx *Tx) Prune(state *SyncState, keep Retention) error {
	err := tx.exec(`DELETE FROM revisions WHERE id <> $1 AND id <> $2
		AND job <= (SELECT job FROM revisions ORDER BY job DESC LIMIT 1 OFFSET $3)`,
		state.Live.Revision, state.Accepted, keep.Revisions)
	if err != nil {
		return err
	}
	if err := tx.pruneFiles(); err != nil {
		return err
	}
	var rejection int64
	if state.Rejection != nil {
		rejection = state.Rejection.Job
	}
	return tx.exec(`DELETE FROM jobs WHERE id <= $1 AND id <> $2 AND id NOT IN (SELECT job FROM revisions)`,
		state.LastJob-int64(keep.Jobs), rejection)
}
