package requests

import (
	"context"
	"errors"
	"fmt"
	"time"

	"configsync/internal/forge"
)

// FetchTimeout bounds the fetch of an open request's head. The mirror fetches one thing at a time and anyone may
// open a request, so this is how long a stranger can keep config-update waiting.
const FetchTimeout = 15 * time.Second

var errSlowFetch = errors.New("fetching the head took longer than the limit; leave large files out of it")

// fetch brings in the head from the config repo's own ref, and never from a fork.
func (w *watcher) fetch(ctx context.Context, t *tracked) error {
	if _, err := w.options.Mirror.Commit(t.request.Head); err == nil && t.fetched == t.request.Head {
		return nil
	}
	// Heads queue here and not at the mirror, where config-update would stand behind them all.
	if err := w.fetching.Acquire(ctx, 1); err != nil {
		return err
	}
	defer w.fetching.Release(1)
	ctx, cancel := context.WithTimeoutCause(ctx, w.fetchTimeout, errSlowFetch)
	defer cancel()
	head, err := w.fetchRef(ctx, t.request.Ref)
	if err != nil {
		return errors.Join(err, context.Cause(ctx))
	}
	if head.ID != t.request.Head {
		return fmt.Errorf("%s is at %.12s, not %.12s: %w", t.request.Ref, head.ID, t.request.Head, forge.ErrHeadMoved)
	}
	t.fetched = head.ID
	return nil
}
