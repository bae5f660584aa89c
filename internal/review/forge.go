package review

import (
	"context"
	"encoding/json"

	"configsync/internal/store"
)

// Forge looks after the requests on a forge. Package requests has the one there is.
type Forge interface {
	Prompt()
	Run(ctx context.Context)
}

// aboutRequest answers an errand about a forge's request from what the leader has stored. It asks neither git nor the forge.
func (s *Service) aboutRequest(ctx context.Context, kind errandKind, change store.Change) (done outcome, err error) {
	if kind == errandLook {
		return done, nil
	}
	if kind != errandStatus {
		return done, change.CheckWritable()
	}
	text, err := read(ctx, s.options.Store, func(tx *store.Tx) (string, error) { return tx.ForgeStatus(change.ID) })
	if err != nil {
		return done, err
	}
	err = json.Unmarshal([]byte(text), &done.Status)
	if ended := checkOpen(change); ended != nil {
		done.Status.Mergeable, done.Status.Obstacle = false, ended.Error()
	}
	return done, err
}
