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

// closeRequests ends the changes that a forge left behind when it was taken out of the settings.
// If it comes back, it opens those that are still open there.
func (s *Service) closeRequests(ctx context.Context) error {
	left, err := read(ctx, s.options.Store, (*store.Tx).OpenForgeRequests)
	if err != nil || len(left) == 0 {
		return err
	}
	return s.options.Store.Write(ctx, func(tx *store.Tx) error {
		for _, request := range left {
			change, err := tx.Change(request.Change)
			if err != nil {
				return err
			}
			change.State = store.ChangeClosed
			if err := tx.UpdateChange(&change); err != nil {
				return err
			}
		}
		return nil
	})
}
