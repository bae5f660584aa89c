package identity

import (
	"context"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"configsync/internal/policies"
	"configsync/internal/refusal"
)

// How many sign-ins may fail at once, and how often one more may after that.
const (
	maxFailuresPerPair    = 10 // passwords for one user from one address
	pairFailureEvery      = 30 * time.Second
	maxFailuresPerAddress = 50 // passwords for any user; and, counted apart, all other credentials
	addressFailureEvery   = 2 * time.Second
	maxFailuresPerUser    = 100 // passwords from any address
	userFailureEvery      = 5 * time.Second

	// Guesses sent together can overshoot a limit by less than this.
	maxPasswordChecks = 4

	tooManyFailures = "too many failed sign-ins"
)

// guessing slows down whoever tries credentials, and tries to leave everyone else alone.
// One address can never use up a user's allowance, since the pair's is smaller and refills more slowly.
type guessing struct {
	byPair, byAddress, byUser *buckets
	wrongSecrets, wrongCodes  *buckets
	// familiar holds the pairs that have signed in. Guessing at other users or from other places does not hold them up.
	familiar *lru.Cache[string, struct{}]
	checking chan struct{}
}

func newGuessing() *guessing {
	familiar, _ := lru.New[string, struct{}](maxTracked) // fails only for a size below 1
	return &guessing{
		byPair:       newBuckets(rate.Every(pairFailureEvery), maxFailuresPerPair),
		byAddress:    newBuckets(rate.Every(addressFailureEvery), maxFailuresPerAddress),
		byUser:       newBuckets(rate.Every(userFailureEvery), maxFailuresPerUser),
		wrongSecrets: newBuckets(rate.Every(addressFailureEvery), maxFailuresPerAddress),
		wrongCodes:   newBuckets(rate.Every(addressFailureEvery), maxFailuresPerAddress),
		familiar:     familiar,
		checking:     make(chan struct{}, maxPasswordChecks),
	}
}

// password runs check unless too many have failed, in which case the right password is refused too.
func (g *guessing) password(ctx context.Context, clientIP, username string, check func() (Actor, error)) (Actor, error) {
	digest := HashSecret(policies.Fold(username)) // of a fixed size, whatever was sent
	address, user := networkOf(clientIP), string(digest[:16])
	pair := user + address
	blocked := func() error {
		wait := g.byPair.wait(pair)
		if !g.familiar.Contains(pair) {
			wait = max(wait, g.byAddress.wait(address), g.byUser.wait(user))
		}
		return tooMany(tooManyFailures, wait)
	}
	if err := blocked(); err != nil {
		return Actor{}, err
	}
	select {
	case g.checking <- struct{}{}:
		defer func() { <-g.checking }()
	case <-ctx.Done():
		return Actor{}, ctx.Err()
	}
	// Those ahead in the queue may have used up the allowance.
	if err := blocked(); err != nil {
		return Actor{}, err
	}
	actor, err := check()
	if err == nil {
		g.familiar.Add(pair, struct{}{})
	} else if refusal.Is(err, refusal.Unauthenticated) {
		g.byPair.charge(pair)
		g.byAddress.charge(address)
		g.byUser.charge(user)
	}
	return actor, err
}

// secret counts err if it refuses a token, session or certificate. Those are too random to guess and cheap to check,
// so they are checked first and a valid one is never held up.
func (g *guessing) secret(clientIP string, err error) error {
	if refusal.Is(err, refusal.Unauthenticated) {
		if limited := tooMany(tooManyFailures, g.wrongSecrets.take(networkOf(clientIP))); limited != nil {
			return limited
		}
	}
	return err
}
