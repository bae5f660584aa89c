package store_test

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
)

func TestWaitingForABusyDatabaseEndsInARefusal(t *testing.T) {
	for name, c := range map[string]struct {
		transact    func(*store.Store, context.Context, func(*store.Tx) error) error
		connections int
		patience    time.Duration
	}{
		"read":  {(*store.Store).Read, 8, 10 * time.Second},
		"write": {(*store.Store).Write, 1, 30 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			db := storetest.SQLite(t)
			// The limit is on beginning: those that hold the connections outlast it, and succeed.
			for range c.connections {
				go func() {
					err := c.transact(db, t.Context(), func(*store.Tx) error {
						time.Sleep(c.patience + time.Second)
						return nil
					})
					if err != nil {
						t.Errorf("a long %s: %v", name, err)
					}
				}()
			}
			synctest.Wait()
			began, nothing := time.Now(), func(*store.Tx) error { return nil }
			if err := c.transact(db, t.Context(), nothing); time.Since(began) != c.patience || !refusal.Is(err, refusal.Unavailable) {
				t.Errorf("a %s, after %v: %v", name, time.Since(began), err)
			}
			must(t, c.transact(db, t.Context(), nothing))
			synctest.Wait()
		})
	}
}

func TestAnArchivePastALimitIsRefusedWithThatLimit(t *testing.T) {
	db := storetest.SQLite(t)
	good := backupOf(t, db, "")
	withManifestOf := func(size int) []byte {
		return rewriteArchive(t, good, func(name, content string) (string, string) {
			if name == "manifest.json" {
				content = strings.Repeat(" ", size-len(content)) + content
			}
			return name, content
		})
	}
	for want, archive := range map[string][]byte{
		"manifest.json is larger than the limit of 1 MiB": withManifestOf(1<<20 + 1),
		"the limit is 256 MiB":                            withHugePart(t, good),
	} {
		if _, err := db.Restore(t.Context(), bytes.NewReader(archive), ""); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	_, err := db.Restore(t.Context(), bytes.NewReader(withManifestOf(1<<20)), "")
	must(t, err)
}

func TestOnlyTheLatestFiftyReviewsOfEarlierHeadsAreGiven(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		must(t, db.Write(t.Context(), func(tx *store.Tx) error {
			change := store.Change{Branch: "topic"}
			must(t, tx.AddChange(&change))
			const current = 52
			for head := 1; head <= current; head++ {
				must(t, tx.PutReview(change.ID, &store.Review{Head: commitID(head), Reviewer: "ana"}))
			}
			lapsed, err := tx.LapsedReviews(change.ID, commitID(current))
			if len(lapsed) != 50 || lapsed[0].Head != commitID(51) || lapsed[49].Head != commitID(2) {
				t.Errorf("got %d reviews: %+v", len(lapsed), lapsed)
			}
			return err
		}))
	})
}
