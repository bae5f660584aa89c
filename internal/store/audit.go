package store

import (
	"time"

	"configsync/internal/policies"
)

// AuditEntry says who changed what.
type AuditEntry struct {
	Actor  string
	Action string
	Target policies.Object
	// Revision is the one whose rules allowed the change.
	Revision string
	Detail   string
}

// Audit records a change, so that the record and the change commit together or not at all.
func (tx *Tx) Audit(entry AuditEntry) error {
	id, err := tx.NextID("audit")
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO audit (id, at, actor, action, target, revision, detail) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
		id, toMicros(time.Now()), storable(entry.Actor), storable(entry.Action),
		string(entry.Target.AppendJSON(nil)), storable(entry.Revision), storable(entry.Detail))
}
