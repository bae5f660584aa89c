package requests

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"configsync/internal/diag"
	"configsync/internal/forge"
	"configsync/internal/review"
	"configsync/internal/review/judge"
	"configsync/internal/store"
)

func (s *Service) syncState(ctx context.Context) (state store.SyncState, err error) {
	err = s.options.Store.Read(ctx, func(tx *store.Tx) (err error) {
		state, err = tx.SyncState()
		return err
	})
	return state, err
}

// recall gives a request the time at which its head was first listed, and reports whether it is among the changes.
func (s *Service) recall(ctx context.Context, request *forge.Request) (known bool, err error) {
	err = s.options.Store.Read(ctx, func(tx *store.Tx) error {
		stored, err := tx.ForgeRequest(request.URL)
		if known = stored.Change != 0; stored.Head == request.Head && !stored.HeadSeen.IsZero() {
			request.HeadSeen = stored.HeadSeen
		}
		return err
	})
	return known, err
}

// keep stores an open request and its verdict as a change, and gives the change's id.
func (s *Service) keep(ctx context.Context, request forge.Request, found evidence, status review.Status) (id int64, err error) {
	// Without a URL it would be a change of our own, which could be merged here.
	if !strings.HasPrefix(request.URL, "https://") && !strings.HasPrefix(request.URL, "http://") {
		return 0, fmt.Errorf("the forge gives request %d no web address", request.Number)
	}
	text, err := json.Marshal(status)
	if err != nil {
		return 0, err
	}
	err = s.options.Store.Write(ctx, func(tx *store.Tx) error {
		stored, err := tx.ForgeRequest(request.URL)
		if err != nil {
			return err
		}
		if id, err = putChange(tx, stored.Change, request); err != nil {
			return err
		}
		reviews, checks := found.feedback(request.Head, s.now().UTC())
		if err := tx.ReplaceFeedback(id, reviews, checks); err != nil {
			return err
		}
		return tx.PutForgeRequest(store.ForgeRequest{Change: id, URL: request.URL, Number: request.Number, HeadSeen: request.HeadSeen}, string(text))
	})
	if err != nil {
		return 0, err
	}
	return id, nil
}

// putChange adds a change if id is zero, and otherwise brings it up to date.
func putChange(tx *store.Tx, id int64, request forge.Request) (int64, error) {
	title := line(request.Title, review.MaxTitle)
	if id == 0 {
		change := store.Change{
			URL: request.URL, Branch: line(request.Branch, review.MaxTitle), Title: title, Draft: request.Draft, Head: request.Head,
			Author: line(request.Author, review.MaxTitle) + foreign,
		}
		err := tx.AddChange(&change)
		return change.ID, err
	}
	before, err := tx.Change(id)
	change := before
	change.State, change.Title, change.Draft, change.Head = store.ChangeOpen, title, request.Draft, request.Head
	if err != nil || change == before {
		return id, err
	}
	return id, tx.UpdateChange(&change)
}

// feedback gives the reviews and checks for people to read. What the forge does not time is dated now.
func (e evidence) feedback(head string, now time.Time) (reviews []store.Review, checks []store.Check) {
	for _, given := range e.reviews {
		kept := store.Review{Head: head, Reviewer: line(given.Login, review.MaxTitle) + foreign, Status: judge.Rejected, At: given.At}
		if given.Approved {
			kept.Status = judge.Approved
		}
		if kept.At.IsZero() {
			kept.At = now
		}
		reviews = append(reviews, kept)
	}
	for _, check := range e.checks[:min(len(e.checks), review.MaxChecks)] {
		checks = append(checks, store.Check{Head: head, Name: line(check.Name, review.MaxCheckName), Status: string(check.State), Reporter: "the forge", At: now})
	}
	return reviews, checks
}

// end marks a change as merged or closed, as its request is. The zero Request is closed.
func (s *Service) end(ctx context.Context, stored store.ForgeRequest, request forge.Request) error {
	return s.options.Store.Write(ctx, func(tx *store.Tx) error {
		change, err := tx.Change(stored.Change)
		if err != nil {
			return err
		}
		if change.State = store.ChangeClosed; request.MergeCommit != "" {
			change.State, change.MergedAs, change.Head = store.ChangeMerged, request.MergeCommit, request.Head
		}
		if err := tx.UpdateChange(&change); err != nil || change.Head == stored.Head {
			return err
		}
		// What was known is of a head that did not merge.
		text, err := json.Marshal(review.Status{Head: change.Head, Verdict: judge.NewVerdict()})
		if err != nil {
			return err
		}
		stored.HeadSeen = time.Time{}
		return tx.PutForgeRequest(stored, string(text))
	})
}

// line gives someone's text as one printable line of at most limit bytes.
func line(text string, limit int) string {
	text = diag.Printable(strings.Join(strings.Fields(text), " "))
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit-len("…")], "") + "…"
}
