package forge

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"configsync/internal/refusal"
)

const (
	// GitHub asks for a minute when it names no time.
	defaultQuiet = time.Minute
	// No forge's window is longer, so a wrong header cannot silence us for days.
	maxQuiet = time.Hour
)

// rationedFor reports whether the answer tells us to stay away, and for how long. GitHub may say so with a 403.
func (a answer) rationedFor(now time.Time) (time.Duration, bool) {
	if sent, err := http.ParseTime(a.header.Get("Date")); err == nil {
		now = sent // the times below are by the forge's clock
	}
	retryAfter := a.header.Get("Retry-After")
	spent := cmp.Or(a.header.Get("X-Ratelimit-Remaining"), a.header.Get("Ratelimit-Remaining")) == "0"
	switch {
	case a.status == http.StatusTooManyRequests:
	case a.status == http.StatusServiceUnavailable && retryAfter != "":
	case a.status == http.StatusForbidden && (retryAfter != "" || spent || bytes.Contains(a.body, []byte("rate limit"))):
	default:
		return 0, false
	}
	wait := defaultQuiet
	if seconds, err := strconv.ParseInt(retryAfter, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if until, err := http.ParseTime(retryAfter); err == nil {
		wait = until.Sub(now)
	} else if reset, err := strconv.ParseInt(cmp.Or(a.header.Get("X-Ratelimit-Reset"), a.header.Get("Ratelimit-Reset")), 10, 64); err == nil && spent {
		wait = time.Unix(reset, 0).Sub(now)
	}
	return min(max(wait, 0), maxQuiet), true
}

func errRationed(wait time.Duration) error {
	wait = (wait + time.Second).Truncate(time.Second)
	return &refusal.Error{Kind: refusal.Unavailable, RetryAfter: wait, Message: "the forge's rate limit is reached; it allows the next call in " + wait.String()}
}

func (a answer) failure(token string) error {
	text := fmt.Sprintf("the forge answered %d %s", a.status, http.StatusText(a.status))
	switch {
	case a.status >= http.StatusInternalServerError:
		return refusal.New(refusal.Unavailable, "%s", text)
	case a.status < http.StatusBadRequest:
		text += "; if the forge or the repository has moved, update --forge-url or --forge-repository"
	case a.status == http.StatusUnauthorized:
		text += "; the token is wrong or has expired"
	default:
		text += fmt.Sprintf(" (%.200q)", strings.ReplaceAll(string(a.body), token, "[token]"))
		if a.status == http.StatusForbidden || a.status == http.StatusNotFound {
			text += "; check --forge-repository and the token's permissions"
		}
	}
	return &statusError{status: a.status, text: text}
}
