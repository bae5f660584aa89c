package review

import (
	"context"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"configsync/internal/refusal"
	"configsync/internal/store"
)

const (
	// takeTimeout allows for a new leader to be chosen.
	takeTimeout   = 30 * time.Second
	errandTimeout = 4 * time.Minute
	// An errand that is twice as old as its sender would wait has lost its sender, even if clocks differ.
	abandonedAfter = 2 * takeTimeout
	forgottenAfter = 2 * errandTimeout
	tidyTimeout    = 10 * time.Second
)

// reply is an errand's result, as it travels through the database.
type reply struct {
	Outcome outcome
	Blocked *Blocked       `json:",omitzero"`
	Refusal *refusal.Error `json:",omitzero"`
}

// relay has the leader do an errand, and waits for it.
func (s *Service) relay(ctx context.Context, e errand) (outcome, error) {
	request, err := json.Marshal(e)
	if err != nil {
		return outcome{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, errandTimeout)
	defer cancel()
	changed := s.options.Store.Watch(ctx)
	var id int64
	err = s.options.Store.Write(ctx, func(tx *store.Tx) (err error) {
		id, err = tx.SendErrand(string(request), time.Now().Add(-forgottenAfter))
		return err
	})
	if err != nil {
		return outcome{}, err
	}
	defer s.tidy(ctx, func(tx *store.Tx) error { return tx.DropErrand(id) })

	untaken := time.After(takeTimeout)
	for overdue := false; ; {
		sent, err := read(ctx, s.options.Store, func(tx *store.Tx) (store.Errand, error) { return tx.Errand(id) })
		switch {
		case ctx.Err() != nil || (err == nil && overdue && !sent.Taken):
			return outcome{}, refusal.New(refusal.Unavailable, "the leader has not answered in time; look at the change before you try again")
		case err != nil:
			return outcome{}, err
		case sent.Answer != "":
			return decodeReply(sent.Answer)
		}
		select {
		case <-changed:
		case <-ctx.Done():
		case <-untaken:
			overdue = true
		}
	}
}

// tidy makes a write that is due even though its caller has gone.
func (s *Service) tidy(ctx context.Context, write func(*store.Tx) error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tidyTimeout)
	defer cancel()
	if err := s.options.Store.Write(ctx, write); err != nil {
		s.options.Log.Warn("cannot finish a request between replicas", "error", err)
	}
}

func decodeReply(answer string) (outcome, error) {
	var r reply
	switch err := json.Unmarshal([]byte(answer), &r); {
	case err != nil:
		return outcome{}, err
	case r.Blocked != nil:
		return outcome{}, r.Blocked
	case r.Refusal != nil:
		return outcome{}, r.Refusal
	}
	return r.Outcome, nil
}

// serveErrands does the other replicas' errands while this one leads.
func (s *Service) serveErrands(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	changed := s.options.Store.Watch(ctx)
	// Becoming the leader wakes nobody.
	ticker := time.NewTicker(store.PollInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		if s.options.Reconciler.IsLeader() {
			for _, taken := range s.takeErrands(ctx) {
				running.Go(func() { s.answer(ctx, taken) })
			}
		}
		select {
		case <-ctx.Done():
		case <-changed:
		case <-ticker.C:
		}
	}
}

// takeErrands gives none while the database is down, which the reconciler reports.
func (s *Service) takeErrands(ctx context.Context) (taken []store.Errand) {
	waiting, _ := read(ctx, s.options.Store, func(tx *store.Tx) ([]store.Errand, error) {
		return tx.WaitingErrands(time.Now().Add(-abandonedAfter))
	})
	for _, candidate := range waiting {
		var ours bool
		err := s.options.Store.Write(ctx, func(tx *store.Tx) (err error) {
			ours, err = tx.TakeErrand(candidate.ID)
			return err
		})
		if err == nil && ours {
			taken = append(taken, candidate)
		}
	}
	return taken
}

func (s *Service) answer(ctx context.Context, taken store.Errand) {
	ctx, cancel := context.WithTimeout(ctx, errandTimeout)
	defer cancel()
	var r reply
	err := Guard(func() (err error) {
		var e errand
		if err := json.Unmarshal([]byte(taken.Request), &e); err != nil {
			return err
		}
		r.Outcome, err = s.perform(ctx, e)
		return err
	})
	r.Blocked, _ = errors.AsType[*Blocked](err)
	r.Refusal, _ = errors.AsType[*refusal.Error](err)
	switch {
	case err == nil || r.Refusal != nil:
	case ctx.Err() != nil:
		r.Refusal = &refusal.Error{Kind: refusal.Unavailable, Message: "the leader stopped before it was done; look at the change before you try again"}
	default:
		s.options.Log.Error("a request from another replica failed", "error", err)
		r.Refusal = &refusal.Error{Kind: refusal.Failed, Message: "the leader failed; its log says why"}
	}
	s.tidy(ctx, func(tx *store.Tx) error {
		answer, err := json.Marshal(r)
		if err != nil {
			return err
		}
		return tx.AnswerErrand(taken.ID, string(answer))
	})
}
