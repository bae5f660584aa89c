package e2e

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"testing"

	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
	"configsync/internal/testenv/assert"
)

// Each release has two installations, with a folder each.
const (
	// sqlite follows the starter repo in its data directory.
	sqlite = "sqlite"
	// postgres follows a repo on a forge.
	postgres = "postgres"
)

// The files of an installation.
const (
	dataDirFile = "data-dir.tar.gz"
	dumpFile    = "dump.sql.gz"   // postgres only
	remoteFile  = "remote.tar.gz" // postgres only
	backupFile  = "backup.tar.gz"
	answersFile = "answers.json.gz"
)

func runTool(t *testing.T, program, debianPackage string, args ...string) string {
	t.Helper()
	result := servertest.Finish(t, exec.Command(testenv.Program(t, program, debianPackage), args...))
	if result.Status != 0 {
		t.Fatalf("%s: %s", program, result.Stderr)
	}
	return result.Stdout
}

func pack(t *testing.T, dir, archive string) {
	t.Helper()
	runTool(t, "tar", "tar", "--sort=name", "--owner=0", "--group=0", "--numeric-owner", "-czf", archive, "-C", dir, ".")
}

// unpack gives a new folder with an archive's files.
func unpack(t *testing.T, archive string) string {
	t.Helper()
	dir := t.TempDir()
	runTool(t, "tar", "tar", "-xzf", archive, "-C", dir)
	return dir
}

func writeCompressed(t *testing.T, path string, content []byte) {
	t.Helper()
	var compressed bytes.Buffer
	writer := gzip.NewWriter(&compressed)
	_, err := writer.Write(content)
	assert.NoError(t, err)
	assert.NoError(t, writer.Close())
	assert.NoError(t, os.WriteFile(path, compressed.Bytes(), 0o644))
}

func readCompressed(t *testing.T, path string) []byte {
	t.Helper()
	compressed, err := os.ReadFile(path)
	assert.NoError(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	assert.NoError(t, err)
	content, err := io.ReadAll(reader)
	assert.NoError(t, err)
	return content
}

// newDatabase gives the URL of an empty PostgreSQL database. A schema would not do, since a dump names its own.
func newDatabase(t *testing.T) string {
	t.Helper()
	schemaURL := storetest.PostgresURL(t)
	address, err := url.Parse(schemaURL)
	assert.NoError(t, err)
	name := address.Query().Get("search_path")
	_, err = storetest.Raw(t, store.Options{URL: schemaURL}).ExecContext(t.Context(), "CREATE DATABASE "+name)
	assert.NoError(t, err)
	address.Path, address.RawQuery = "/"+name, "sslmode=disable"
	return address.String()
}

// dumpDatabase gives a database as plain SQL, without the commands that only psql understands.
func dumpDatabase(t *testing.T, database string) []byte {
	t.Helper()
	text := runTool(t, "pg_dump", "postgresql", "--no-owner", "--no-privileges", "--inserts", database)
	return regexp.MustCompile(`(?m)^\\(un)?restrict .*\n`).ReplaceAll([]byte(text), nil)
}

// loadDump gives the URL of a new database that holds a dump.
func loadDump(t *testing.T, path string) string {
	t.Helper()
	database := newDatabase(t)
	db := storetest.Raw(t, store.Options{URL: database})
	_, err := db.ExecContext(t.Context(), string(readCompressed(t, path)))
	assert.NoError(t, err)
	return database
}
