package review

import (
	"context"
	"fmt"

	"configsync/internal/gitsync"
	"configsync/internal/identity"
	"configsync/internal/store"
)

type errandKind string

const (
	errandPropose errandKind = "propose"
	errandLook    errandKind = "look"
	errandStatus  errandKind = "status"
	errandMerge   errandKind = "merge"
	errandCheck   errandKind = "check"
)

// errand is the part of an operation that needs git, which only the leader is sure to reach.
// Whoever sends one has enforced the policy.
type errand struct {
	Kind      errandKind
	Actor     identity.Actor `json:",omitzero"`
	Change    int64          `json:",omitzero"`
	Ref, Head string         `json:",omitzero"`
}

// outcome has one field for each kind of errand that gives something back.
type outcome struct {
	Commit gitsync.Commit    `json:",omitzero"`
	Status Status            `json:",omitzero"`
	Merged Merged            `json:",omitzero"`
	Run    store.ConfigCheck `json:",omitzero"`
}

func (s *Service) onLeader(ctx context.Context, e errand) (outcome, error) {
	if e.Change != 0 {
		if change, err := s.change(ctx, e.Change); err != nil {
			return outcome{}, err
		} else if change.URL != "" {
			return s.aboutRequest(ctx, e.Kind, change)
		}
	}
	if s.options.Mirror == nil || (s.options.Store.Shared() && !s.options.Reconciler.IsLeader()) {
		return s.relay(ctx, e)
	}
	return s.perform(ctx, e)
}

func (s *Service) perform(ctx context.Context, e errand) (done outcome, err error) {
	switch e.Kind {
	case errandPropose:
		done.Commit, err = s.propose(ctx, e.Ref)
	case errandLook:
		_, err = s.look(ctx, e.Change)
	case errandStatus:
		done.Status, err = s.status(ctx, e.Actor, e.Change)
	case errandMerge:
		done.Merged, err = s.merge(ctx, mergeOrder{actor: e.Actor, change: e.Change, head: e.Head})
	case errandCheck:
		done.Run, err = s.checkRef(ctx, e.Ref)
	default:
		err = fmt.Errorf("another release has asked for %q, which this one does not know", e.Kind)
	}
	return done, err
}
