package requests

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"configsync/internal/forge"
	"configsync/internal/gates"
	"configsync/internal/refusal"
	"configsync/internal/review"
	"configsync/internal/review/judge"
)

// RequestTimeout bounds the fetching, reading and judging of one request.
const RequestTimeout = 2 * time.Minute

var errSlowLook = errors.New("fetching, reading and judging the request took longer than the limit of 2 minutes")

// tracked is an open request, with what was last found and said of it.
type tracked struct {
	request forge.Request
	// fetched is the head that the request's ref was seen to give.
	fetched string
	trouble trouble
	// unjudged is set if the last look ended in an error.
	unjudged bool

	// The last look was at seen, after so many prompts. Nothing has been seen to change since quietSince.
	seen             sight
	prompts          int64
	quietSince, next time.Time

	// The last verdict was given at judgedAt, on judged and found. judgedAt is zero if there is none.
	judgedAt time.Time
	judged   sight
	found    evidence

	// status and comment are what the forge should show. An empty comment leaves it as it is.
	status, postedStatus   forge.Status
	comment, postedComment string
}

// sight is what can be known of a request without asking more than the list.
type sight struct {
	head, title, base, tip, pinned string
	draft                          bool
	updated                        int64
}

func sightOf(request forge.Request, on ground) sight {
	seen := sight{head: request.Head, title: request.Title, base: on.base, tip: on.tip, draft: request.Draft, updated: request.Updated.UnixNano()}
	if on.pinned != nil {
		seen.pinned = on.pinned.Revision()
	}
	return seen
}

func (t *tracked) due(now time.Time, on ground, prompts int64) bool {
	if t.seen != sightOf(t.request, on) || !t.trouble.retry.IsZero() && !now.Before(t.trouble.retry) {
		return true
	}
	// However many webhooks come, a request that cannot be judged takes little from the others.
	return !t.unjudged && (t.prompts != prompts || !now.Before(t.next))
}

// tend works on the requests that have one head. A status belongs to the commit, so it passes only if they all do.
// The only error is forge.ErrHeadMoved, if patient.
func (w *watcher) tend(ctx context.Context, sharing []*tracked, on ground, prompts int64, patient bool) error {
	looked := map[*tracked]error{}
	for _, t := range sharing {
		if !t.due(w.now(), on, prompts) {
			continue
		}
		err := review.Guard(func() error { return w.look(ctx, t, on) })
		if patient && errors.Is(err, forge.ErrHeadMoved) && t.trouble.retry.IsZero() {
			for _, t := range sharing {
				t.seen = sight{} // Nothing was posted, so all are still due.
			}
			return err
		}
		if t.unjudged = err != nil; t.unjudged {
			err = errors.Join(err, w.fail(ctx, t, err))
		}
		looked[t], t.prompts, t.next = err, prompts, nextLook(w.now(), t.quietSince)
	}
	speaker := sharing[max(0, slices.IndexFunc(sharing, func(t *tracked) bool { return !t.status.Pass }))]
	status := speaker.status
	if len(sharing) > 1 && !status.Pass {
		status.Description = fmt.Sprintf("Request %d has this commit: %s", speaker.request.Number, status.Description)
	}
	for _, t := range sharing {
		err, wasLooked := looked[t]
		if wasLooked || t.postedStatus != status && t.trouble.retry.IsZero() {
			err = errors.Join(err, review.Guard(func() error { return w.post(ctx, t, status) }))
			w.note(ctx, &t.trouble, err, "cannot judge or report on a request", "request", t.request.Number)
		}
	}
	return nil
}

// post checks the status each time: anyone with write access can replace it, and on GitLab a new pipeline starts without it.
func (w *watcher) post(ctx context.Context, t *tracked, status forge.Status) error {
	if err := w.options.Forge.SetStatus(ctx, t.request, status); err != nil {
		return err
	}
	if t.postedStatus = status; t.comment == "" || t.comment == t.postedComment {
		return nil
	}
	t.postedComment = "" // A call that fails may have taken effect.
	if err := w.options.Forge.SetComment(ctx, t.request, t.comment); err != nil {
		return err
	}
	t.postedComment = t.comment
	return nil
}

// look reads a request, and judges it if anything has changed.
func (w *watcher) look(ctx context.Context, t *tracked, on ground) (err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, RequestTimeout, errSlowLook)
	defer cancel()
	defer func() {
		if cause := context.Cause(ctx); err != nil && errors.Is(cause, errSlowLook) {
			err = errors.Join(cause, err)
		}
	}()
	seen := sightOf(t.request, on)
	if t.seen != seen {
		t.seen, t.quietSince = seen, w.now()
	}
	known, err := w.recall(ctx, &t.request)
	if err != nil {
		return err
	}
	if err := w.fetch(ctx, t); err != nil {
		return err
	}
	if w.isElsewhere(on.tip, t.request.Head) {
		t.judgedAt, t.status, t.comment = time.Time{}, forge.Status{Pass: true, Description: elsewhere}, ""
		if !known {
			return nil
		}
		status := review.Status{Mergeable: true, Head: t.request.Head, Verdict: judge.NewVerdict()}
		status.Notes, t.comment = []string{elsewhere}, heading("nothing to check", t.request.Head)+elsewhere+"."
		_, err := w.keep(ctx, t.request, evidence{}, status)
		return err
	}
	found, err := w.gather(ctx, t.request)
	if err != nil {
		return err
	}
	// Comments move the time of update, and no verdict. A gate may read the clock, so none stands for ever.
	if seen.updated = 0; !reflect.DeepEqual(found, t.found) {
		t.quietSince = w.now()
	} else if seen == t.judged && w.now().Sub(t.judgedAt) < MaxQuiet {
		return nil
	}
	status, err := w.decide(ctx, t.request, found, on, w.options.RequireReview)
	if err != nil {
		return err
	}
	status.AddDiff(w.options.Mirror.Repository, judge.Commits{Accepted: on.base, Tip: on.tip, Head: t.request.Head})
	change, err := w.keep(ctx, t.request, found, status)
	if err != nil {
		return err
	}
	t.judgedAt, t.judged, t.found = w.now(), seen, found
	t.status, t.comment = forge.Status{Pass: status.Mergeable, Description: description(status), URL: w.link(change)}, comment(status)
	return nil
}

// fail makes a request fail for want of a verdict. Few causes are fit for the forge's readers.
func (w *watcher) fail(ctx context.Context, t *tracked, cause error) error {
	why := "the server's log has the cause"
	if failed, ok := errors.AsType[*gates.Error](cause); ok {
		why = failed.Error()
	} else if errors.Is(cause, errSlowFetch) {
		why = errSlowFetch.Error()
	} else if errors.Is(cause, errSlowLook) {
		why = errSlowLook.Error()
	}
	t.judgedAt, t.status, t.comment = time.Time{}, forge.Status{Description: "No verdict; it will be tried again"}, ""
	// What soon passes is not worth a notification.
	if !refusal.Is(cause, refusal.Unavailable) && !errors.Is(cause, forge.ErrHeadMoved) {
		t.comment = heading("no verdict", t.request.Head) + "The gates could not run, and will be tried again: " + code(why)
	}
	if _, err := w.recall(ctx, &t.request); err != nil {
		return err
	}
	change, err := w.keep(ctx, t.request, evidence{}, review.Status{Head: t.request.Head, Obstacle: "the gates could not run: " + why, Verdict: judge.NewVerdict()})
	t.status.URL = w.link(change)
	return err
}

func (s *Service) link(change int64) string {
	if s.options.PublicURL == "" || change == 0 {
		return ""
	}
	return fmt.Sprintf("%s/ui/changes/%d", s.options.PublicURL, change)
}
