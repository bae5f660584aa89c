package identity

import (
	"math"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"

	"configsync/internal/refusal"
)

// maxTracked is how many callers each limit remembers. The longest unseen is forgotten first.
const maxTracked = 1 << 16

// Admit counts a request against its actor's rate limit. Anonymous callers are told apart by address.
func (a *Authenticator) Admit(actor Actor) error { return admit(a.requests, actor) }

// AdmitDecision is Admit for the decision API, which has a limit of its own.
func (a *Authenticator) AdmitDecision(actor Actor) error { return admit(a.decisions, actor) }

func admit(limit *buckets, actor Actor) error {
	if limit == nil {
		return nil
	}
	key := actor.Name
	if actor.Anonymous() {
		key = ":" + networkOf(actor.ClientIP) // no name starts with a colon
	}
	return tooMany("too many requests", limit.take(key))
}

// tooMany gives nil if there is no need to wait.
func tooMany(what string, wait time.Duration) error {
	if wait == 0 {
		return nil
	}
	wait = (wait + time.Second - 1).Truncate(time.Second)
	return &refusal.Error{Kind: refusal.RateLimited, Message: what + "; try again in " + wait.String(), RetryAfter: wait}
}

// buckets is a token bucket for each key, in bounded memory.
type buckets struct {
	refill rate.Limit
	burst  int

	mu    sync.Mutex
	byKey *simplelru.LRU[string, *rate.Limiter]
}

func newBuckets(refill rate.Limit, burst int) *buckets {
	byKey, _ := simplelru.NewLRU[string, *rate.Limiter](maxTracked, nil) // fails only for a size below 1
	return &buckets{refill: refill, burst: burst, byKey: byKey}
}

// newRequestLimit allows two seconds' worth at once. It gives nil for no limit.
func newRequestLimit(perSecond float64) *buckets {
	if perSecond == 0 {
		return nil
	}
	return newBuckets(rate.Limit(perSecond), int(math.Ceil(2*perSecond)))
}

// take spends one token and gives zero, or says how long until there is one.
func (b *buckets) take(key string) time.Duration {
	bucket, now := b.bucket(key), time.Now()
	if bucket.AllowN(now, 1) {
		return 0
	}
	return max(b.untilToken(bucket, now), time.Nanosecond)
}

// wait says how long until take would succeed, without spending or remembering anything.
func (b *buckets) wait(key string) time.Duration {
	b.mu.Lock()
	bucket, ok := b.byKey.Get(key)
	b.mu.Unlock()
	if !ok {
		return 0
	}
	return b.untilToken(bucket, time.Now())
}

// charge spends one token, going into debt if there is none.
func (b *buckets) charge(key string) { b.bucket(key).Reserve() }

func (b *buckets) bucket(key string) *rate.Limiter {
	b.mu.Lock()
	defer b.mu.Unlock()
	bucket, ok := b.byKey.Get(key)
	if !ok {
		bucket = rate.NewLimiter(b.refill, b.burst)
		b.byKey.Add(key, bucket)
	}
	return bucket
}

func (b *buckets) untilToken(bucket *rate.Limiter, now time.Time) time.Duration {
	missing := max(1-bucket.TokensAt(now), 0)
	return time.Duration(missing / float64(b.refill) * float64(time.Second))
}
