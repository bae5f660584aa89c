package gates

import (
	"context"
	"errors"
	"fmt"
	"runtime/metrics"
	"time"
)

// The limits on one gate or one test.
const (
	TimeLimit = 5 * time.Second
	// MaxMemory is how far the process's live heap may grow meanwhile. Go has no finer account.
	MaxMemory = 512 << 20
)

var errLimit = errors.New("it was stopped at the limit")

// bounded runs work within the limits. It returns on time even if work is inside a built-in
// function that does not watch its context, and it survives a panic in OPA.
func bounded[T any](ctx context.Context, limit time.Duration, work func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("%w of %v", errLimit, limit))
	defer cancel()
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome, 1)
	ceiling := liveHeap() + MaxMemory
	go func() {
		var result outcome
		defer func() {
			if cause := recover(); cause != nil {
				result.err = fmt.Errorf("OPA failed: %v", cause)
			}
			done <- result
		}()
		result.value, result.err = work(ctx)
	}()

	watch := time.NewTicker(10 * time.Millisecond)
	defer watch.Stop()
	var none T
	for {
		select {
		case result := <-done:
			// An interrupted evaluation may look like an undefined one.
			if ctx.Err() != nil {
				return none, context.Cause(ctx)
			}
			return result.value, result.err
		case <-ctx.Done():
			return none, context.Cause(ctx)
		case <-watch.C:
			if liveHeap() > ceiling {
				return none, fmt.Errorf("%w of %d MiB of memory", errLimit, MaxMemory>>20)
			}
		}
	}
}

func liveHeap() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
