package store_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// acceptRevision does what a job does with a good commit.
func acceptRevision(t *testing.T, db *store.Store, id string, files map[string][]byte, keep store.Retention) {
	t.Helper()
	must(t, db.Write(t.Context(), func(tx *store.Tx) error {
		return tx.Sync().Update(func(state *store.SyncState) error {
			set, err := tx.Revisions().AddFileSet(files)
			must(t, err)
			state.LastJob, state.Accepted = state.LastJob+1, id
			must(t, tx.Revisions().Put(store.Revision{Commit: store.Commit{Revision: id}, Job: state.LastJob, FileSet: set}))
			must(t, tx.Jobs().Add(store.Job{ID: state.LastJob, Revision: id}, 0))
			if state.Pin == nil {
				state.Activate(id, "job")
			}
			return tx.Sync().Prune(state, keep)
		})
	}))
}

func commitID(n int) string { return fmt.Sprintf("%040x", n) }

func TestKeptRevisionsKeepExactlyTheirFiles(t *testing.T) {
	testenv.Long(t)
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		db, raw := storetest.Open(t, options), storetest.Raw(t, options)
		random, keep := rand.New(rand.NewPCG(1, 2)), store.Retention{Jobs: 2, Revisions: 3}
		files, want := map[string][]byte{}, map[string]map[string][]byte{}
		pinned := commitID(1000)
		for round := range 60 {
			for range random.IntN(4) {
				path := fmt.Sprintf("policies/\xff%d", random.IntN(6))
				if files[path] = bytes.Repeat([]byte{0}, random.IntN(12)); random.IntN(4) == 0 {
					delete(files, path)
				}
			}
			// Few ids, so that some are accepted again.
			id := commitID(random.IntN(10))
			if round == 10 {
				id = pinned
			}
			want[id] = maps.Clone(files)
			acceptRevision(t, db, id, files, keep)
			if round == 10 {
				must(t, db.Write(t.Context(), func(tx *store.Tx) error { return tx.Sync().Pin(pinned, "ann") }))
			}

			contents := map[string]bool{}
			must(t, db.Read(t.Context(), func(tx *store.Tx) error {
				kept, _, err := tx.Revisions().List(store.Paging{})
				must(t, err)
				if kept[0].Revision != id || len(kept) > keep.Revisions+1 || (round >= 10 && !hasRevision(kept, pinned)) {
					t.Fatalf("round %d keeps %v", round, kept)
				}
				for _, revision := range kept {
					got, err := tx.Revisions().Files(revision)
					must(t, err)
					if !maps.EqualFunc(got, want[revision.Revision], bytes.Equal) {
						t.Fatalf("round %d: got %q, want %q", round, got, want[revision.Revision])
					}
					for _, data := range got {
						contents[string(data)] = true
					}
					_, err = tx.Jobs().Get(revision.Job)
					must(t, err)
				}
				return nil
			}))
			var blobs, jobs int
			must(t, raw.QueryRow(`SELECT (SELECT COUNT(*) FROM blobs), (SELECT COUNT(*) FROM jobs)`).Scan(&blobs, &jobs))
			if blobs != len(contents) || jobs > keep.Jobs+keep.Revisions+1 {
				t.Fatalf("round %d: %d blobs for %d contents, and %d jobs", round, blobs, len(contents), jobs)
			}
		}
	})
}

func hasRevision(revisions []store.Revision, id string) bool {
	return slices.ContainsFunc(revisions, func(r store.Revision) bool { return r.Revision == id })
}

func TestSmallCommitIsASmallWriteAndDamageIsAnError(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		db, raw := storetest.Open(t, options), storetest.Raw(t, options)
		files, keep := map[string][]byte{}, store.Retention{Jobs: 10, Revisions: 10}
		for i := range 100 {
			files[fmt.Sprint("resources/", i)] = fmt.Append(nil, i)
		}
		acceptRevision(t, db, commitID(1), files, keep)
		files["resources/7"] = []byte("changed")
		acceptRevision(t, db, commitID(2), files, keep)
		var rows int
		must(t, raw.QueryRow(`SELECT (SELECT COUNT(*) FROM blobs) + (SELECT COUNT(*) FROM revision_files)`).Scan(&rows))
		if rows != 202 {
			t.Errorf("one changed file took %d rows", rows-200)
		}

		_, err := raw.Exec(`DELETE FROM blobs WHERE data = $1`, []byte("changed"))
		must(t, err)
		err = db.Read(t.Context(), func(tx *store.Tx) error {
			revision, err := tx.Revisions().Get(commitID(2))
			must(t, err)
			_, err = tx.Revisions().Files(revision)
			return err
		})
		if err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("got %v", err)
		}
	})
}

func TestPagesListEveryJobOnceWithinTheLimit(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		must(t, db.Write(t.Context(), func(tx *store.Tx) error {
			for id := range int64(store.MaxPageSize + 1) {
				must(t, tx.Jobs().Add(store.Job{ID: id + 1, Diff: []byte("{}")}, 0))
			}
			first, next, err := tx.Jobs().List(store.Paging{Limit: store.MaxPageSize + 1})
			must(t, err)
			rest, end, err := tx.Jobs().List(store.Paging{Before: next, Limit: 1})
			if len(first) != store.MaxPageSize || first[0].ID != store.MaxPageSize+1 || first[0].Diff != nil || len(rest) != 1 || rest[0].ID != 1 || end != 0 {
				t.Errorf("pages of %d and %d, then cursor %d", len(first), len(rest), end)
			}
			return err
		}))
	})
}

func TestAmbiguousRevisionIsRefusedAndActivationsAreNumbered(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		for n := range 2 {
			acceptRevision(t, db, commitID(n), nil, store.Retention{Jobs: 10, Revisions: 10})
		}
		must(t, db.Write(t.Context(), func(tx *store.Tx) error {
			if _, err := tx.Revisions().Get("0000000"); !refusal.Is(err, refusal.Invalid) {
				t.Errorf("got %v", err)
			}
			var got string
			pin := func() error { return tx.Sync().Pin(commitID(0), "ann") }
			for _, change := range []func() error{pin, pin, tx.Sync().Unpin, tx.Sync().Unpin} {
				must(t, change())
				state, err := tx.Sync().State()
				must(t, err)
				got += fmt.Sprintf("%d %s %s;", state.Live.Number, state.Live.Revision[39:], state.Live.Cause)
			}
			if got != "3 0 pin;3 0 pin;4 1 unpin;4 1 unpin;" {
				t.Error(got)
			}
			return nil
		}))
	})
}
