package identity

import (
	"errors"
	"fmt"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"configsync/internal/refusal"
)

func TestGuessingAPasswordLocksOutOnlyThatUserAtThatAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAuthenticator(t, Settings{})
		for range maxFailuresPerPair {
			expect(t, a, request(basic("ALICE", "x")), refused)
		}
		expect(t, a, request(basic("alice", "password-alice")), limited)
		_, err := a.Login(request(), "alice", "password-alice")
		if got, ok := errors.AsType[*refusal.Error](err); !ok || got.RetryAfter != pairFailureEvery {
			t.Fatalf("%+v", err)
		}
		expect(t, a, request(bearer("token-alice")), "alice")
		expect(t, a, request(basic("alice", "token-alice")), "alice")
		expect(t, a, request(basic("admin", "password-admin")), "admin")
		for range 1000 {
			time.Sleep(time.Second)
			_, _ = a.Login(request(), "alice", "x")
		}
		expect(t, a, from("192.0.2.2:1", request(basic("alice", "password-alice"))), "alice")
		time.Sleep(pairFailureEvery)
		expect(t, a, request(basic("alice", "password-alice")), "alice")
	})
}

func TestOneNetworkCannotTryEveryUser(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAuthenticator(t, Settings{})
		for i := range maxFailuresPerAddress {
			expect(t, a, from(fmt.Sprintf("[2001:db8::%d]:1", i), request(basic(strconv.Itoa(i), "x"))), refused)
		}
		expect(t, a, from("[2001:db8::ffff]:1", request(basic("alice", "password-alice"))), limited)
		expect(t, a, from("[2001:db8:1::1]:1", request(basic("alice", "password-alice"))), "alice")
	})
}

func TestGuessingFromManyAddressesSparesTheUsersOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAuthenticator(t, Settings{})
		expect(t, a, request(basic("alice", "password-alice")), "alice")
		for i := range maxFailuresPerUser {
			expect(t, a, from(fmt.Sprintf("198.51.100.%d:1", i), request(basic("alice", "x"))), refused)
		}
		expect(t, a, from("203.0.113.1:1", request(basic("alice", "x"))), limited)
		expect(t, a, request(basic("alice", "password-alice")), "alice")
	})
}

func TestGuessesSentTogetherAreLimitedButRightPasswordsAreNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAuthenticator(t, Settings{})
		var group sync.WaitGroup
		for range 200 {
			group.Go(func() { _, _ = a.Login(request(), "alice", "x") })
			group.Go(func() { expect(t, a, request(basic("admin", "password-admin")), "admin") })
		}
		group.Wait()
		if guesses := a.accounts.(*directory).passwordChecks.Load() - 200; guesses >= maxFailuresPerPair+maxPasswordChecks {
			t.Errorf("%d guesses were checked", guesses)
		}
	})
}

func TestWrongTokensAreLimitedButNeverLockOutAValidOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAuthenticator(t, Settings{})
		for range maxFailuresPerAddress {
			expect(t, a, request(bearer("x")), refused)
		}
		expect(t, a, request("Cookie: auth_pubtkt=x"), limited)
		if got := outcome(a.LoginWithToken(request(), "x")); got != limited {
			t.Error(got)
		}
		expect(t, a, request(bearer("token-alice")), "alice")
		expect(t, a, request(basic("alice", "password-alice")), "alice")
	})
}

func TestEachActorHasARateOfTheirOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAuthenticator(t, Settings{RateLimit: 5})
		admitted := func(admit func(Actor) error, actor Actor) (count int) {
			for range 100 {
				if err := admit(actor); err == nil {
					count++
				} else if got, ok := errors.AsType[*refusal.Error](err); !ok || got.Kind != refusal.RateLimited || got.RetryAfter != time.Second {
					t.Fatalf("%+v", err)
				}
			}
			return count
		}
		alice := Actor{Name: "alice"}
		for _, actor := range []Actor{alice, {Name: "admin"}, {ClientIP: "192.0.2.1"}, {ClientIP: "192.0.2.2"}} {
			if got := admitted(a.Admit, actor); got != 10 {
				t.Errorf("%+v: %d admitted", actor, got)
			}
		}
		time.Sleep(time.Second)
		if requests, decisions := admitted(a.Admit, alice), admitted(a.AdmitDecision, alice); requests != 5 || decisions != 100 {
			t.Errorf("%d requests and %d decisions", requests, decisions)
		}
		if got := admitted(newAuthenticator(t, Settings{DecisionRateLimit: 1}).AdmitDecision, alice); got != 2 {
			t.Errorf("%d decisions under a limit", got)
		}
	})
}

func TestLimitsRememberABoundedNumberOfCallers(t *testing.T) {
	limit := newRequestLimit(1)
	for i := range maxTracked + 1 {
		limit.take(strconv.Itoa(i))
	}
	if limit.byKey.Len() != maxTracked {
		t.Fatal(limit.byKey.Len())
	}
}
