package store_test

import (
	"fmt"
	"testing"

	"configsync/internal/directory"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

func addGroups(t *testing.T, db *store.Store, at store.DirectoryPosition, names ...string) store.DirectoryPosition {
	must(t, db.Write(t.Context(), func(tx *store.Tx) error {
		for _, name := range names {
			news, err := tx.Directory().Edit(at, directory.Edit{Put: directory.Records{Groups: []directory.Group{{Name: name}}}})
			if at = news.Position; err != nil {
				return err
			}
		}
		return nil
	}))
	return at
}

func directorySince(t *testing.T, db *store.Store, from store.DirectoryPosition) (news store.DirectoryNews) {
	must(t, db.Read(t.Context(), func(tx *store.Tx) (err error) {
		news, err = tx.Directory().Since(from)
		return err
	}))
	return news
}

func TestAReaderGetsOnlyNewEditsUnlessItFellOffTheLog(t *testing.T) {
	testenv.Long(t)
	db := storetest.SQLite(t)
	first := addGroups(t, db, store.DirectoryPosition{}, "first")
	var names []string
	for i := range 1000 {
		names = append(names, fmt.Sprint(i))
	}
	recent := addGroups(t, db, first, names...)
	latest := addGroups(t, db, recent, "last")
	if news := directorySince(t, db, recent); news.Whole || len(news.Edits) != 1 || news.Position != latest {
		t.Errorf("one edit behind, got %+v", news)
	}
	if news := directorySince(t, db, first); !news.Whole || len(news.Edits[0].Put.Groups) != 1002 || news.Position != latest {
		t.Errorf("far behind, got whole = %v with %d edits", news.Whole, len(news.Edits))
	}
}

func TestAReaderStartsAfreshWhenTheDatabaseLostEditsThatItSaw(t *testing.T) {
	lost := addGroups(t, storetest.SQLite(t), store.DirectoryPosition{}, "lost")
	storetest.Each(t, func(t *testing.T, standby *store.Store) {
		addGroups(t, standby, store.DirectoryPosition{}, "kept", "also kept")
		if news := directorySince(t, standby, lost); !news.Whole || len(news.Edits[0].Put.Groups) != 2 {
			t.Errorf("got %+v", news)
		}
	})
}
