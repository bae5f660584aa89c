package backup_test

import (
	"bytes"
	"testing"
	"time"

	"configsync/internal/store/backup"
	"configsync/internal/store/storetest"
)

// A restore refuses questions about any later time, so a rounded one would lose history that the backup holds.
func TestABackupIsDatedNoEarlierThanItBegan(t *testing.T) {
	source := storetest.SQLite(t)
	began := time.Now()
	archive := backupOf(t, source, "")
	restored, err := backup.Restore(t.Context(), storetest.SQLite(t), bytes.NewReader(archive), "")
	must(t, err)
	if restored.Created.Before(began) {
		t.Errorf("it began at %s, and is dated %s", began, restored.Created)
	}
}
