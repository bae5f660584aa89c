package reconcile

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

const (
	firstBackoff = time.Second
	maxBackoff   = 2 * time.Minute
)

func parseSchedule(spec string, maxStaleness time.Duration) (cron.Schedule, error) {
	invalid := func(cause error) error {
		return fmt.Errorf("--schedule %q: %w; write five cron fields, or for example \"@every 30s\"", spec, cause)
	}
	// The parser panics on a time zone with nothing after it.
	if strings.Contains(spec, "TZ=") && !strings.Contains(spec, " ") {
		return nil, invalid(errors.New("it names only a time zone"))
	}
	schedule, err := cron.ParseStandard(spec)
	if err != nil {
		return nil, invalid(err)
	}
	first := schedule.Next(time.Now())
	if first.IsZero() {
		return nil, invalid(errors.New("that day never comes"))
	}
	if gap := schedule.Next(first).Sub(first); maxStaleness > 0 && maxStaleness <= gap {
		return nil, fmt.Errorf("--max-staleness %v must be longer than the %v between scheduled fetches, or the rules would expire while all is well", maxStaleness, gap)
	}
	return schedule, nil
}

func (r *Reconciler) tick(ctx context.Context) {
	for next := r.schedule.Next(time.Now()); !next.IsZero(); next = r.schedule.Next(time.Now()) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Until(next)):
			r.Prompt(triggerSchedule)
		}
	}
}

// backoff holds scheduled jobs back after failures. It never holds back one that was asked for.
type backoff struct {
	limit    time.Duration
	failures int
	until    time.Time
}

func newBackoff(maxStaleness time.Duration) backoff {
	if maxStaleness > 0 {
		// Waiting must not be what makes the rules stale.
		return backoff{limit: min(maxBackoff, maxStaleness/4)}
	}
	return backoff{limit: maxBackoff}
}

// fail gives the number of failures in a row. The jitter keeps many servers from returning in step.
func (b *backoff) fail(now time.Time) int {
	delay := min(b.limit, firstBackoff<<min(b.failures, 20))
	b.until = now.Add(delay - rand.N(delay/2+1))
	b.failures++
	return b.failures
}

func (b *backoff) reset() { b.failures, b.until = 0, time.Time{} }

func (b *backoff) holds(now time.Time) bool { return now.Before(b.until) }
