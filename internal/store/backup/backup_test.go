package backup_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"database/sql"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"configsync/internal/gitsync"
	"configsync/internal/store"
	"configsync/internal/store/backup"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// durableTables asks the database, and not the code under test, which tables there are.
func durableTables(t *testing.T, raw *sql.DB, options store.Options) (names []string) {
	query := `SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY rowid`
	if options.URL != "" {
		query = `SELECT tablename FROM pg_tables WHERE schemaname = current_schema()`
	}
	for _, row := range rowsOf(t, raw, query) {
		if !slices.Contains([]string{"goose_db_version", "sqlite_sequence", "replicas", "directory_log", "history_position"}, row) {
			names = append(names, row)
		}
	}
	return names
}

// rowsOf gives each row as text that is the same on both databases.
func rowsOf(t *testing.T, raw *sql.DB, query string) (all []string) {
	rows, err := raw.QueryContext(t.Context(), query)
	must(t, err)
	defer rows.Close()
	columns, err := rows.Columns()
	must(t, err)
	for rows.Next() {
		values := make([]any, len(columns))
		for i := range values {
			values[i] = new(any)
		}
		must(t, rows.Scan(values...))
		texts := make([]string, len(values))
		for i, value := range values {
			texts[i] = fmt.Sprint(*value.(*any))
			if truth, ok := (*value.(*any)).(bool); ok {
				texts[i] = map[bool]string{true: "1", false: "0"}[truth]
			}
		}
		all = append(all, strings.Join(texts, "|"))
	}
	must(t, rows.Err())
	return all
}

// fillEveryTable puts awkward rows in each table, whoever added it.
func fillEveryTable(t *testing.T, options store.Options) {
	raw := storetest.Raw(t, options)
	for _, table := range durableTables(t, raw, options) {
		columns := columnsOf(t, raw, table)
		for row := range 3 {
			var values []any
			var places []string
			for i, column := range columns {
				var value any = int64(row)<<60 - 7
				switch column.DatabaseTypeName() {
				case "TEXT":
					value = []string{"", "null", "\"é\"\n<\u2028>\\"}[row]
					if column.Name() == "email_key" && row == 0 {
						value = nil
					}
				case "BYTEA":
					value = [][]byte{{}, {0, 255}, []byte("text")}[row]
				case "BOOLEAN", "BOOL":
					value = row == 1
				}
				values, places = append(values, value), append(places, fmt.Sprint("$", i+1))
			}
			_, err := raw.ExecContext(t.Context(), `INSERT INTO `+table+` VALUES (`+strings.Join(places, ", ")+`)`, values...)
			must(t, err)
		}
	}
	_, err := raw.ExecContext(t.Context(), `INSERT INTO counters VALUES ('audit', 100)`)
	must(t, err)
}

func columnsOf(t *testing.T, raw *sql.DB, table string) []*sql.ColumnType {
	rows, err := raw.QueryContext(t.Context(), `SELECT * FROM `+table+` LIMIT 0`)
	must(t, err)
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	must(t, err)
	must(t, rows.Err())
	return columns
}

// everyRow leaves out the rows that restoring itself writes.
func everyRow(t *testing.T, options store.Options) map[string][]string {
	raw, all := storetest.Raw(t, options), map[string][]string{}
	for _, table := range durableTables(t, raw, options) {
		filter := map[string]string{
			"audit": ` WHERE actor <> '(restore)'`, "counters": ` WHERE name NOT IN ('audit', 'generation')`, "history": ` WHERE kind <> 'gap'`,
		}[table]
		all[table] = rowsOf(t, raw, `SELECT * FROM `+table+filter)
		slices.Sort(all[table])
	}
	return all
}

func backupOf(t testing.TB, db *store.Store, repo string) []byte {
	var archive bytes.Buffer
	must(t, backup.Write(t.Context(), db, &archive, repo))
	return archive.Bytes()
}

func TestEveryTableSurvivesABackupBetweenEitherDatabase(t *testing.T) {
	testenv.Long(t)
	storetest.EachOptions(t, func(t *testing.T, from store.Options) {
		source := storetest.Open(t, from)
		fillEveryTable(t, from)
		archive, want := backupOf(t, source, ""), everyRow(t, from)
		storetest.EachOptions(t, func(t *testing.T, into store.Options) {
			db := storetest.Open(t, into)
			restored, err := backup.Restore(t.Context(), db, bytes.NewReader(archive), "")
			must(t, err)
			if got := everyRow(t, into); !reflect.DeepEqual(got, want) || restored.Rows["users"] != 3 {
				t.Errorf("restored %v:\n%q\nwant\n%q", restored, got, want)
			}
			if _, err := backup.Restore(t.Context(), db, bytes.NewReader(archive), ""); err == nil || !strings.Contains(err.Error(), "not empty") {
				t.Errorf("a second restore gave %v", err)
			}
		})
	})
}

// writingMeanwhile makes a write each time that some of the archive is ready.
type writingMeanwhile struct {
	bytes.Buffer
	write func()
}

func (w *writingMeanwhile) Write(data []byte) (int, error) {
	w.write()
	return w.Buffer.Write(data)
}

func TestALargeBackupStreamsOneMomentWhileWritesGoOn(t *testing.T) {
	testenv.Long(t)
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		const rows = 300
		must(t, db.Write(t.Context(), func(tx *store.Tx) (err error) {
			for i := 0; i < rows && err == nil; i++ {
				err = tx.Audit(store.AuditEntry{Detail: strings.Repeat(fmt.Sprint(rand.Int64()), 500)})
			}
			return err
		}))
		writes := 0
		archive := &writingMeanwhile{write: func() {
			if writes++; writes == 1 {
				must(t, db.Write(t.Context(), func(tx *store.Tx) error { return tx.Audit(store.AuditEntry{}) }))
			}
		}}
		must(t, backup.Write(t.Context(), db, archive, ""))
		parts := 0
		rewriteArchive(t, archive.Bytes(), func(name, content string) (string, string) {
			parts += strings.Count(name, "tables/audit/")
			return name, content
		})
		restored, err := backup.Restore(t.Context(), storetest.SQLite(t), archive, "")
		if err != nil || restored.Rows["audit"] != rows || parts < 2 {
			t.Errorf("restored %d rows from %d parts: %v", restored.Rows["audit"], parts, err)
		}
	})
}

// rewriteArchive passes each entry through change, which drops one by giving it no name.
func rewriteArchive(t *testing.T, archive []byte, change func(name, content string) (string, string)) []byte {
	plain, err := gzip.NewReader(bytes.NewReader(archive))
	must(t, err)
	var result bytes.Buffer
	compressed := gzip.NewWriter(&result)
	in, out := tar.NewReader(plain), tar.NewWriter(compressed)
	for header, err := in.Next(); err == nil; header, err = in.Next() {
		data, err := io.ReadAll(in)
		must(t, err)
		if name, content := change(header.Name, string(data)); name != "" {
			must(t, out.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))}))
			_, err = io.WriteString(out, content)
			must(t, err)
		}
	}
	must(t, out.Close())
	must(t, compressed.Close())
	return result.Bytes()
}

func newConfigRepo(t testing.TB) string {
	repo := filepath.Join(t.TempDir(), "config.git")
	must(t, gitsync.CreateRepo(repo, fstest.MapFS{"OWNERS": {Data: []byte("ana\n")}}))
	return repo
}

// withHugePart gives the archive's manifest, then the header of a part just past the limit.
func withHugePart(t *testing.T, archive []byte) []byte {
	var result bytes.Buffer
	compressed := gzip.NewWriter(&result)
	out := tar.NewWriter(compressed)
	rewriteArchive(t, archive, func(name, content string) (string, string) {
		if name == "manifest.json" {
			must(t, out.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))}))
			_, err := io.WriteString(out, content)
			must(t, err)
		}
		return "", ""
	})
	must(t, out.WriteHeader(&tar.Header{Name: "tables/users/1.jsonl", Size: 256<<20 + 1}))
	must(t, compressed.Close())
	return result.Bytes()
}

func TestADamagedOrForeignArchiveRestoresNothing(t *testing.T) {
	testenv.Long(t)
	from := store.Options{DataDir: t.TempDir()}
	source := storetest.Open(t, from)
	fillEveryTable(t, from)
	good := backupOf(t, source, newConfigRepo(t))
	edited := func(entry, newName, old, replacement string) []byte {
		return rewriteArchive(t, good, func(name, content string) (string, string) {
			if name == entry {
				return newName, strings.Replace(content, old, replacement, 1)
			}
			return name, content
		})
	}
	const users, manifest = "tables/users/000001.jsonl", "manifest.json"
	wrongChecksum := slices.Clone(good)
	wrongChecksum[len(good)-6] ^= 1
	cases := []struct {
		archive []byte
		want    string
	}{
		{nil, "not a configsync backup"},
		{[]byte("<html>Bad gateway</html>"), "not a configsync backup"},
		{edited(manifest, "", "", ""), "not a configsync backup"},
		{edited(manifest, manifest, "configsync-backup", "other"), "not a configsync backup"},
		{edited(manifest, manifest, `"schema": `, `"schema": 9`), "newer release"},
		{edited(manifest, manifest, `"version": `, `"version": 9`), "newer release"},
		{edited(manifest, manifest, `"schema": `, `"schema": -`), "no schema"},
		{edited(manifest, manifest, `"schema": `, `"schema": 2, "was": `), "not those of schema 2"},
		{edited(manifest, manifest, `"ssh_key"`, `"x\"; DROP TABLE users"`), "not those of schema"},
		{good[:len(good)/2], "damaged"},
		{good[:len(good)-1], "damaged"},
		{wrongChecksum, "damaged"},
		{edited(users, "", "", ""), "rows are missing"},
		{edited(users, users, "-7", `"seven"`), "column id"},
		{edited(users, users, "-7,", ""), "6 values"},
		{edited(users, "tables/goose_db_version/1.jsonl", "", ""), "such an entry"},
		{withHugePart(t, good), "so large"},
		{edited("counts.json", "", "", ""), "ends before"},
		{edited("config.git/config", "config.git/refs/../../escaped", "", ""), "no part of a git repo"},
		{edited("config.git/config", "config.git/hooks/update", "", ""), "no part of a git repo"},
	}
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		folder := t.TempDir()
		repo := filepath.Join(folder, "config.git")
		for i, c := range cases {
			_, err := backup.Restore(t.Context(), db, bytes.NewReader(c.archive), repo)
			if left, _ := os.ReadDir(folder); err == nil || !strings.Contains(err.Error(), c.want) || len(left) > 0 {
				t.Errorf("archive %d gave %v and left %v; want %q", i, err, left, c.want)
			}
		}
		// This needs the database to be as empty as it began.
		_, err := backup.Restore(t.Context(), db, bytes.NewReader(good), repo)
		must(t, err)
	})
}

func TestTheServersOwnRepoIsRestoredAndNeverOverwritten(t *testing.T) {
	testenv.Long(t)
	if _, err := exec.LookPath("git"); err != nil {
		testenv.Missing(t, "git (Debian package git)")
	}
	git := func(repo string, args ...string) string {
		output, err := exec.Command("git", append([]string{"--git-dir", repo}, args...)...).CombinedOutput()
		if err != nil {
			t.Fatalf("git %v: %v: %s", args, err, output)
		}
		return string(output)
	}
	original := newConfigRepo(t)
	git(original, "gc", "--quiet")
	archive, repo := backupOf(t, storetest.SQLite(t), original), filepath.Join(t.TempDir(), "config.git")
	_, err := backup.Restore(t.Context(), storetest.SQLite(t), bytes.NewReader(archive), repo)
	must(t, err)
	if _, err := backup.Restore(t.Context(), storetest.SQLite(t), bytes.NewReader(archive), repo); err == nil || !strings.Contains(err.Error(), "already exists") {
		t.Errorf("restoring over a repo gave %v", err)
	}
	if git(repo, "fsck"); git(repo, "show", "HEAD:OWNERS") != "ana\n" {
		t.Error("the restored repo differs")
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
		if _, err := backup.Restore(t.Context(), db, bytes.NewReader(archive), ""); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	_, err := backup.Restore(t.Context(), db, bytes.NewReader(withManifestOf(1<<20)), "")
	must(t, err)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
