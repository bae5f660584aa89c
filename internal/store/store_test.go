package store_test

import (
	"errors"
	"sync"
	"testing"

	"configsync/internal/store"
	"configsync/internal/store/storetest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func nextID(t *testing.T, db *store.Store) (id int64) {
	t.Helper()
	must(t, db.Write(t.Context(), func(tx *store.Tx) (err error) {
		id, err = tx.NextID("test")
		return err
	}))
	return id
}

func TestFailedWriteLeavesNothing(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		failure := errors.New("changed my mind")
		err := db.Write(t.Context(), func(tx *store.Tx) error {
			_, err := tx.NextID("test")
			must(t, err)
			must(t, tx.Audit(store.AuditEntry{Actor: "nul\x00 and \xff", Action: "test"}))
			return failure
		})
		if !errors.Is(err, failure) || err.Error() != failure.Error() {
			t.Fatalf("got %v", err)
		}
		if id := nextID(t, db); id != 1 {
			t.Errorf("the counter is at %d", id)
		}
	})
}

func TestProcessesMayOpenAnEmptyDatabaseTogether(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				db, err := store.Open(t.Context(), options)
				if err == nil {
					err = db.Close()
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
	})
}

func TestNotifyWakesAnotherProcess(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		writer, watcher := storetest.Open(t, options), storetest.Open(t, options)
		wake := watcher.Watch(t.Context())
		<-wake // The first look at the database.
		must(t, writer.Write(t.Context(), (*store.Tx).Notify))
		<-wake
	})
}
