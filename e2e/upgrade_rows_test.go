package e2e

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"configsync/internal/testenv/assert"
)

// row holds each column's value as JSON.
type row map[string]string

// readTables gives the rows of a backup, by table.
func readTables(t *testing.T, backup string) map[string][]row {
	t.Helper()
	dir := unpack(t, backup)
	text, err := os.ReadFile(filepath.Join(dir, "manifest.json"))
	assert.NoError(t, err)
	var manifest struct{ Columns map[string][]string }
	assert.NoError(t, json.Unmarshal(text, &manifest))

	tables := map[string][]row{}
	for table, columns := range manifest.Columns {
		tables[table] = nil
		parts, err := filepath.Glob(filepath.Join(dir, "tables", table, "*.jsonl"))
		assert.NoError(t, err)
		for _, part := range parts {
			text, err := os.ReadFile(part)
			assert.NoError(t, err)
			for line := range bytes.Lines(text) {
				var values []json.RawMessage
				assert.NoError(t, json.Unmarshal(line, &values))
				r := row{}
				for i, column := range columns {
					r[column] = string(values[i])
				}
				tables[table] = append(tables[table], r)
			}
		}
	}
	return tables
}

// rowLasts is false for a row that a server drops with age, or rewrites as it runs.
func rowLasts(table string, r row) bool {
	switch table {
	case "credentials":
		expires, _ := strconv.ParseInt(r["expires_at"], 10, 64)
		return expires == 0 || expires > time.Now().Add(time.Hour).UnixMicro()
	case "decision_minutes", "errands", "agents", "events", "receivers", "alerts", "history", "sync_state":
		return false
	}
	return true
}

// keptIn reports whether a later row, which may have more columns, still holds this one.
func (r row) keptIn(table string, later row) bool {
	if table == "counters" {
		before, _ := strconv.ParseInt(r["value"], 10, 64)
		after, _ := strconv.ParseInt(later["value"], 10, 64)
		return later["name"] == r["name"] && after >= before
	}
	for column, value := range r {
		if later[column] != value {
			return false
		}
	}
	return true
}

func expectNoRowLost(t *testing.T, oldBackup, newBackup string) {
	t.Helper()
	after := readTables(t, newBackup)
	for table, rows := range readTables(t, oldBackup) {
		for _, r := range rows {
			if rowLasts(table, r) && !slices.ContainsFunc(after[table], func(later row) bool { return r.keptIn(table, later) }) {
				t.Errorf("%s has lost the row %.200v", table, r)
			}
		}
	}
}
