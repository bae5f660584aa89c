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
	// It also takes any shorter interval, a negative one too, for a second.
	if every, ok := strings.CutPrefix(spec, "@every "); ok {
		if interval, err := time.ParseDuration(every); err == nil && interval <= 0 {
			return nil, invalid(errors.New("the interval is not positive"))
		}
	}
	schedule, err := cron.ParseStandard(spec)
	if err != nil {
		return nil, invalid(err)
	}
	first := schedule.Next(time.Now())
	if first.IsZero() {
		return nil, invalid(errors.New("that day never comes"))
	}
	if gap := longestGap(schedule, first); maxStaleness > 0 && maxStaleness <= gap {
		return nil, fmt.Errorf("--max-staleness %v must be longer than the %v between scheduled fetches, or the rules would expire while all is well", maxStaleness, gap)
	}
	return schedule, nil
}

// longestGap looks a week ahead, which shows the nights and weekends of a schedule by the minute.
func longestGap(schedule cron.Schedule, from time.Time) (longest time.Duration) {
	if constant, ok := schedule.(cron.ConstantDelaySchedule); ok {
		return constant.Delay
	}
	for end := from.AddDate(0, 0, 7); !from.IsZero() && from.Before(end); {
		next := schedule.Next(from)
		longest, from = max(longest, next.Sub(from)), next
	}
	return longest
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
