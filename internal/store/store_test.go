package store_test

import (
	"errors"
	"sync"
	"testing"

	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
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
	testenv.Long(t)
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		writer, watcher := storetest.Open(t, options), storetest.Open(t, options)
		wake := watcher.Watch(t.Context())
		<-wake // The first look at the database.
		must(t, writer.Write(t.Context(), (*store.Tx).Notify))
		<-wake
	})
}

func TestWritesOfSeveralProcessesTakeTurns(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		var group sync.WaitGroup
		for range 3 {
			db := storetest.Open(t, options)
			group.Go(func() {
				for range 20 {
					// The state is read and then written, so an overlap would lose a request.
					err := db.Write(t.Context(), func(tx *store.Tx) error {
						return tx.Sync().Update(func(state *store.SyncState) error {
							state.Requests.Add("test", false)
							return nil
						})
					})
					if err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		must(t, storetest.Open(t, options).Read(t.Context(), func(tx *store.Tx) error {
			state, err := tx.Sync().State()
			if state.Requests.Latest != 60 {
				t.Errorf("%d of 60 writes were kept", state.Requests.Latest)
			}
			return err
		}))
	})
}

func TestReadSeesOneMomentAndCannotWrite(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		must(t, db.Read(t.Context(), func(tx *store.Tx) error {
			_, err := tx.Sync().State()
			must(t, err)
			must(t, db.Write(t.Context(), func(tx *store.Tx) error {
				return tx.Sync().Update(func(state *store.SyncState) error {
					state.Pin = &store.Pin{Revision: "abc", By: "ann"}
					return nil
				})
			}))
			state, err := tx.Sync().State()
			if state.Pin != nil {
				t.Error("a later write showed")
			}
			return err
		}))
		if db.Read(t.Context(), (*store.Tx).Notify) == nil {
			t.Error("a read wrote")
		}
	})
}

func TestPanicInAWriteFreesTheDatabase(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		func() {
			defer func() { _ = recover() }()
			must(t, db.Write(t.Context(), func(tx *store.Tx) error {
				_, _ = tx.NextID("test")
				panic("a bug")
			}))
		}()
		if id := nextID(t, db); id != 1 {
			t.Errorf("the counter is at %d", id)
		}
	})
}

func TestTextThatPostgresCannotHoldIsRefusedOnBoth(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		for _, text := range []string{"a\x00b", "a\xffb"} {
			err := db.Write(t.Context(), func(tx *store.Tx) error { return tx.Replicas().Remove(text) })
			if !refusal.Is(err, refusal.Invalid) {
				t.Errorf("%q: got %v", text, err)
			}
		}
	})
}

func TestOutageIsUnavailableAndPasses(t *testing.T) {
	server := storetest.StartPostgres(t)
	db := storetest.Open(t, store.Options{URL: server.URL(t)})
	nextID(t, db)
	server.Restart(t)
	nextID(t, db)

	midway := db.Write(t.Context(), func(tx *store.Tx) error {
		server.Stop(t)
		return tx.Notify()
	})
	for _, err := range []error{midway, db.Write(t.Context(), (*store.Tx).Notify), db.Read(t.Context(), (*store.Tx).Notify)} {
		if !refusal.Is(err, refusal.Unavailable) {
			t.Errorf("got %v", err)
		}
	}
	server.Start(t)
	if id := nextID(t, db); id != 3 {
		t.Errorf("the counter is at %d", id)
	}
}

func TestOnlyTheCurrentLeaderPassesTheFence(t *testing.T) {
	db := storetest.Open(t, store.Options{URL: storetest.PostgresURL(t)})
	fence := func(term store.Term) error {
		return db.Write(t.Context(), func(tx *store.Tx) error { return tx.Fence(term) })
	}
	first, second := db.NewLease(), db.NewLease()
	defer first.Release()
	defer second.Release()
	old, err := first.Hold(t.Context())
	must(t, err)
	must(t, fence(old))
	none, err := second.Hold(t.Context())
	if !errors.Is(err, store.ErrNotLeader) || !errors.Is(fence(none), store.ErrNotLeader) {
		t.Fatalf("two leaders: %v", err)
	}
	first.Release()
	testenv.Eventually(t, "the lock is gone, with no successor yet", func() bool { return errors.Is(fence(old), store.ErrNotLeader) })
	current, err := second.Hold(t.Context())
	must(t, err)
	must(t, fence(current))
	if err := fence(old); !errors.Is(err, store.ErrNotLeader) {
		t.Fatalf("got %v", err)
	}
}
