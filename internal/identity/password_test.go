package identity

import (
	"context"
	"errors"
	"strings"
	"testing"

	"configsync/internal/refusal"
	"configsync/internal/testenv"
)

func TestOnlyTheRightPasswordMatches(t *testing.T) {
	testenv.Long(t)
	hash, err := HashPassword(t.Context(), "pässword")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		hash, password string
		want           bool
	}{{hash, "pässword", true}, {hash, "password", false}, {hash, "", false}, {"", "", false}, {"", "pässword", false}} {
		if got, err := VerifyPassword(t.Context(), c.hash, c.password); got != c.want || err != nil {
			t.Errorf("VerifyPassword(%q, %q) = %v, %v", c.hash, c.password, got, err)
		}
	}
	if again, _ := HashPassword(t.Context(), "pässword"); again == hash {
		t.Error("two hashes share a salt")
	}
}

func TestDamagedOrCostlyHashIsAnError(t *testing.T) {
	key := strings.Repeat("A", 43)
	for _, hash := range []string{
		"plain", "$argon2id$v=19$m=8,t=1,p=1$AAAA$", "$argon2id$v=19$m=8,t=0,p=1$AAAA$" + key,
		"$argon2id$v=19$m=65537,t=1,p=1$AAAA$" + key, "$argon2id$v=19$m=8,t=11,p=1$AAAA$" + key,
		"$argon2id$v=19$m=8,t=1,p=16$AAAA$" + key,
	} {
		if ok, err := VerifyPassword(t.Context(), hash, ""); ok || !errors.Is(err, errDamagedHash) {
			t.Errorf("%q gave %v, %v", hash, ok, err)
		}
	}
}

func TestOverlongPasswordCannotBeSet(t *testing.T) {
	if _, err := HashPassword(t.Context(), strings.Repeat("x", MaxPasswordBytes+1)); !refusal.Is(err, refusal.Invalid) {
		t.Fatal(err)
	}
}

func TestHashingWaitsForASlotAndTheQueueIsBounded(t *testing.T) {
	fill := func(slots chan struct{}) {
		for range cap(slots) {
			slots <- struct{}{}
			t.Cleanup(func() { <-slots })
		}
	}
	fill(hashesRunning)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := HashPassword(ctx, "x"); !errors.Is(err, context.Canceled) {
		t.Errorf("with every slot taken: %v", err)
	}
	fill(hashesWaiting)
	if _, err := VerifyPassword(t.Context(), "", "x"); !refusal.Is(err, refusal.Unavailable) {
		t.Errorf("with the queue full: %v", err)
	}
}

func TestSecretsDiffer(t *testing.T) {
	one, two := NewSecret("cs_"), NewSecret("cs_")
	if !strings.HasPrefix(one, "cs_") || len(one) != 46 || HashSecret(one) == HashSecret(two) {
		t.Fatal(one, two)
	}
}
