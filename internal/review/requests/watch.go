package requests

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"configsync/internal/forge"
	"configsync/internal/refusal"
	"configsync/internal/review"
	"configsync/internal/store"
)

const (
	// maxAtOnce heads are worked on together. Each may be compiled and tested.
	maxAtOnce = 4
	// maxListings is how often one round lists the requests, if heads keep moving.
	maxListings = 2
	minRetry    = time.Second
	ownTrigger  = "request merged"
)

// watcher is what the loop remembers from round to round.
type watcher struct {
	*Service
	open    map[int]*tracked
	trouble trouble
}

// trouble is a run of failures. The zero value is none.
type trouble struct {
	since, retry time.Time
	// rationed is set if the forge has named retry, which then holds whatever happens.
	rationed bool
	cause    string
}

// note records how something went, and logs each new cause of failure once.
func (w *watcher) note(ctx context.Context, t *trouble, err error, message string, args ...any) {
	if err == nil {
		*t = trouble{}
		return
	}
	now := w.now()
	if t.since.IsZero() {
		t.since = now
	}
	wait := max(minRetry, min(now.Sub(t.since), MaxQuiet))
	refused, ok := errors.AsType[*refusal.Error](err)
	if t.rationed = ok && refused.RetryAfter > 0; t.rationed {
		wait = refused.RetryAfter
	}
	if t.retry = now.Add(wait); t.cause != err.Error() && ctx.Err() == nil {
		w.options.Log.Warn(message, append(args, "error", err)...)
	}
	t.cause = err.Error()
}

// round looks after the open requests, and gives when to try again what failed, or zero.
func (w *watcher) round(ctx context.Context) (retry time.Time) {
	if w.trouble.rationed && w.now().Before(w.trouble.retry) {
		return w.trouble.retry
	}
	var err error
	for listing, moved := 1, true; moved && listing <= maxListings; listing++ {
		moved = false
		err = review.Guard(func() (err error) {
			moved, err = w.sweep(ctx, listing < maxListings)
			return err
		})
	}
	if w.note(ctx, &w.trouble, err, "cannot look after the forge's requests"); err != nil {
		return w.trouble.retry
	}
	for _, t := range w.open {
		if at := t.trouble.retry; !at.IsZero() && (retry.IsZero() || at.Before(retry)) {
			retry = at
		}
	}
	return retry
}

// sweep lists the requests and works on those that are due. If patient, it leaves one whose head has moved, and says so.
func (w *watcher) sweep(ctx context.Context, patient bool) (moved bool, err error) {
	prompts, branch := w.prompts.Load(), w.options.Mirror.Branch()
	state, err := w.syncState(ctx)
	if err != nil || branch == "" || state.Accepted == "" {
		return false, err
	}
	on, err := w.ground(ctx, state)
	if err != nil {
		return false, err
	}
	listed, err := w.options.Forge.OpenRequests(ctx, branch)
	if err != nil {
		return false, err
	}
	open, byHead := map[int]*tracked{}, map[string][]*tracked{}
	for _, request := range listed {
		t := cmp.Or(w.open[request.Number], &tracked{})
		t.request, open[request.Number] = request, t
		byHead[request.Head] = append(byHead[request.Head], t)
	}
	w.open = open
	moved = w.tendAll(ctx, byHead, on, prompts, patient)
	return moved, w.retire(ctx, listed, branch)
}

func (w *watcher) tendAll(ctx context.Context, byHead map[string][]*tracked, on ground, prompts int64, patient bool) (moved bool) {
	var group errgroup.Group
	group.SetLimit(maxAtOnce)
	for _, sharing := range byHead {
		group.Go(func() error { return w.tend(ctx, sharing, on, prompts, patient) })
	}
	return errors.Is(group.Wait(), forge.ErrHeadMoved)
}

// ground takes the tip from config-update, whose next job brings another round.
func (w *watcher) ground(ctx context.Context, state store.SyncState) (ground, error) {
	tip := cmp.Or(state.Fetched.Revision, state.Accepted)
	// A replica that has just begun to lead may not have fetched yet, which is no fault of the requests.
	if _, err := w.options.Mirror.Commit(tip); err != nil {
		return ground{}, err
	}
	on, err := w.groundAt(ctx, state.Accepted, state)
	// A refused tip may hold reviewed merges below the commit at fault. A revert of that commit need not undo them.
	if p := w.lastProof.Load(); w.options.RequireReview && p.isOf(state.Accepted, tip) {
		on.base, on.rules = p.reached.base, p.reached.rules
	}
	on.tip = tip
	return on, err
}

// retire ends the changes whose requests are no longer listed.
func (w *watcher) retire(ctx context.Context, listed []forge.Request, branch string) error {
	var stored []store.ForgeRequest
	err := w.options.Store.Read(ctx, func(tx *store.Tx) (err error) {
		stored, err = tx.OpenForgeRequests()
		return err
	})
	failures := []error{err}
	for _, gone := range stored {
		if slices.ContainsFunc(listed, func(r forge.Request) bool { return r.URL == gone.URL }) {
			continue
		}
		request, err := w.options.Forge.Request(ctx, gone.Number)
		if request.URL != gone.URL {
			request = forge.Request{} // It was deleted, or is of another repository.
		}
		// A list that shrinks while it is paged skips an entry.
		if err == nil && !request.IsOpenFor(branch) {
			err = w.end(ctx, gone, request)
		}
		if err == nil && request.MergeCommit != "" {
			// The push may have been seen, and refused, before the forge knew what it was.
			w.prompts.Add(1)
			w.Reconciler.Prompt(ownTrigger)
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}
