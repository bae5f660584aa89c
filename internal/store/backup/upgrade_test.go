package backup_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"configsync/internal/store"
	"configsync/internal/store/backup"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// atSchemaTwo gives the archive that a release with only the first two migrations would have written, and its tables.
func atSchemaTwo(t *testing.T, archive []byte) ([]byte, func(table string) bool) {
	had := func(table string) bool {
		return slices.Contains(strings.Fields(`counters audit jobs revisions blobs revision_files sync_state
			users standalone_groups projects memberships credentials supplied_tokens`), table)
	}
	edit := func(text []byte, change func(map[string]json.RawMessage)) []byte {
		var object map[string]json.RawMessage
		must(t, json.Unmarshal(text, &object))
		change(object)
		text, err := json.Marshal(object)
		must(t, err)
		return text
	}
	dropLater := func(byTable map[string]json.RawMessage) {
		maps.DeleteFunc(byTable, func(table string, _ json.RawMessage) bool { return !had(table) })
	}
	return rewriteArchive(t, archive, func(name, content string) (string, string) {
		switch {
		case name == "manifest.json":
			return name, string(edit([]byte(content), func(manifest map[string]json.RawMessage) {
				manifest["schema"], manifest["columns"] = json.RawMessage("2"), edit(manifest["columns"], dropLater)
			}))
		case name == "counts.json":
			return name, string(edit([]byte(content), dropLater))
		case strings.HasPrefix(name, "tables/") && !had(path.Base(path.Dir(name))):
			return "", ""
		}
		return name, content
	}), had
}

func TestABackupOfAnEarlierSchemaIsRestoredAndMigrated(t *testing.T) {
	testenv.Long(t)
	from := store.Options{DataDir: t.TempDir()}
	source := storetest.Open(t, from)
	fillEveryTable(t, from)
	older, had := atSchemaTwo(t, backupOf(t, source, newConfigRepo(t)))
	want := everyRow(t, from)
	storetest.EachOptions(t, func(t *testing.T, into store.Options) {
		db, folder := storetest.Open(t, into), t.TempDir()
		repo := filepath.Join(folder, "config.git")
		_, err := backup.Restore(t.Context(), db, bytes.NewReader(older[:len(older)-1]), repo)
		if left, _ := os.ReadDir(folder); err == nil || len(left) > 0 {
			t.Errorf("an archive that is cut short gave %v and left %v", err, left)
		}
		restored, err := backup.Restore(t.Context(), db, bytes.NewReader(older), repo)
		must(t, err)
		if left, _ := os.ReadDir(folder); restored.Rows["users"] != 3 || restored.Repo != repo || len(left) != 1 {
			t.Errorf("restored %v and left %v", restored, left)
		}
		got := everyRow(t, into)
		for table, rows := range want {
			if !had(table) {
				rows = nil
			}
			if !slices.Equal(got[table], rows) {
				t.Errorf("%s holds %q; want %q", table, got[table], rows)
			}
		}
	})
}
