// Package refusal is the error that an operation returns when it will not do what was asked.
// A refusal's message is meant for the caller. Every other error is the server's own fault,
// and only the log sees it.
package refusal

import (
	"errors"
	"fmt"
	"time"
)

// Kind says what the caller can do about a refusal. Its text is the "code" of an error answer.
type Kind string

// The kinds of refusal.
const (
	Invalid         Kind = "invalid"
	Unauthenticated Kind = "unauthenticated"
	Denied          Kind = "denied"
	NotFound        Kind = "not_found"
	Conflict        Kind = "conflict"
	TooLarge        Kind = "too_large"
	RateLimited     Kind = "rate_limited"
	Unavailable     Kind = "unavailable"
	// Failed is a fault on the server's side whose cause the caller may see, such as a gate that timed out.
	Failed Kind = "failed"
)

// Error is a refusal.
type Error struct {
	Kind    Kind
	Message string
	// RetryAfter is zero when waiting is not known to help.
	RetryAfter time.Duration
}

func (e *Error) Error() string { return e.Message }

// New makes a refusal.
func New(kind Kind, format string, args ...any) error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// Is reports whether err is, or wraps, a refusal of that kind.
func Is(err error, kind Kind) bool {
	refused, ok := errors.AsType[*Error](err)
	return ok && refused.Kind == kind
}
