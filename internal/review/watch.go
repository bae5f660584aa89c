package review

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"configsync/internal/gitsync"
	"configsync/internal/store"
)

// retryUnchanged is how often work is tried again though nothing seems to have changed:
// a role may have been given, a gate may read the clock, or the remote may be back.
const retryUnchanged = time.Minute

// Prompt asks for the branches of open changes to be looked at now, as after a webhook. It returns at once.
func (s *Service) Prompt() {
	if s.options.Forge != nil {
		s.options.Forge.Prompt()
	}
	select {
	case s.prompted <- struct{}{}:
	default:
	}
}

// Run does the leader's work until ctx ends: it notices new heads, runs config-check on them, merges
// automatically, and does what other replicas need of git. Every replica runs it.
func (s *Service) Run(ctx context.Context) {
	if s.options.Mirror == nil {
		return
	}
	var group sync.WaitGroup
	defer group.Wait()
	if s.options.Store.Shared() {
		group.Go(func() { s.serveErrands(ctx) })
	}
	if s.options.Forge != nil {
		group.Go(func() { s.options.Forge.Run(ctx) })
	}
	changed := s.options.Store.Watch(ctx)
	ticker := time.NewTicker(s.options.PollInterval)
	defer ticker.Stop()
	w := watcher{Service: s}
	for poll := true; ctx.Err() == nil; {
		if s.options.Reconciler.IsLeader() {
			w.report(ctx, "cannot look after open changes", Guard(func() error { return w.round(ctx, poll) }))
		}
		select {
		case <-ctx.Done():
		case <-changed:
			poll = false
		case <-ticker.C:
			poll = true
		case <-s.prompted:
			poll = true
		}
	}
}

// Guard turns a panic into an error, so that one bad head cannot stop the server.
func Guard(do func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return do()
}

// watcher is what the loop remembers from round to round.
type watcher struct {
	*Service
	tried map[int64]try
}

// try is the last time that a change was worked on, and all that the outcome depended on.
type try struct {
	at      time.Time
	version int64
	on      footing
	fetched string
}

func (w *watcher) report(ctx context.Context, message string, err error, args ...any) {
	if err != nil && ctx.Err() == nil && !errors.Is(err, errMoved) {
		w.options.Log.Warn(message, append(args, "error", err)...)
	}
}

// round looks after every open change. It asks the remote for their branches only if poll is set.
func (w *watcher) round(ctx context.Context, poll bool) error {
	if poll && w.options.Forge == nil {
		w.report(ctx, "cannot close the requests of a forge that is no longer set", w.closeRequests(ctx))
	}
	var open []store.Change
	var unsettled []store.MergeRecord
	var state store.SyncState
	var on footing
	err := w.options.Store.Read(ctx, func(tx *store.Tx) (err error) {
		if open, err = tx.OpenChanges(); err != nil || len(open) == 0 {
			return err
		}
		if unsettled, err = tx.UnpushedMergeRecords(); err != nil {
			return err
		}
		on, state, err = readFooting(tx)
		return err
	})
	if err != nil || len(open) == 0 {
		return err
	}
	var refs map[string]string
	if poll {
		if refs, err = w.options.Mirror.Refs(ctx); err != nil {
			return err
		}
	}
	tried := make(map[int64]try, len(open))
	for _, change := range open {
		ref, _ := gitsync.FullRef(change.Branch)
		moved := refs[ref] != "" && refs[ref] != change.Head
		inDoubt := poll && slices.ContainsFunc(unsettled, func(r store.MergeRecord) bool { return r.Change == change.ID })
		last := w.tried[change.ID]
		now := try{last.at, change.Version, on, state.Fetched.Revision}
		due := now != last || w.now().Sub(last.at) >= retryUnchanged
		if moved || inDoubt || (due && (change.CheckedHead != change.Head || change.AutoMergeActor != "")) {
			now.at = w.now()
			w.report(ctx, "cannot check or merge a change", Guard(func() error { return w.tend(ctx, change.ID) }), "change", change.ID)
		}
		tried[change.ID] = now
	}
	w.tried = tried
	return nil
}

func (s *Service) tend(ctx context.Context, id int64) error {
	change, err := s.look(ctx, id)
	if err != nil || change.State != store.ChangeOpen {
		return err
	}
	if change.CheckedHead != change.Head {
		if err := s.checkChange(ctx, change); err != nil {
			return err
		}
	}
	if change.AutoMergeActor == "" {
		return nil
	}
	return s.autoMerge(ctx, change)
}
