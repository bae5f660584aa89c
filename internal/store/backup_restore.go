package store

import (
	"archive/tar"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"time"
)

const (
	// maxRestorePartBytes is far above a part and the largest row that can end one.
	maxRestorePartBytes = 256 << 20
	maxManifestBytes    = 1 << 20
	// One statement inserts rows up to this many values, which spares PostgreSQL a round trip for each.
	valuesPerInsert = 200
)

// Restored says what an archive held.
type Restored struct {
	Created time.Time `json:"created"`
	// Rows counts each table's rows.
	Rows map[string]int64 `json:"rows"`
	// Repo is where the config repo was put. It is empty if the archive held none.
	Repo string `json:"repo,omitempty"`
}

func damaged(cause error) error { return fmt.Errorf("the archive is damaged: %w", cause) }

// Restore fills an empty database from what Backup wrote, in this release or an earlier one and on either kind
// of database. It puts the archive's config repo, if it has one, in the folder repo. It restores everything or nothing.
func (s *Store) Restore(ctx context.Context, in io.Reader, repo string) (restored Restored, err error) {
	notOurs := errors.New("this is not a configsync backup")
	compressed, err := gzip.NewReader(in)
	if err != nil {
		return restored, fmt.Errorf("%w: %w", notOurs, err)
	}
	archive := tar.NewReader(compressed)
	var theirs manifest
	switch header, err := archive.Next(); {
	case err != nil || header.Name != manifestEntry:
		return restored, notOurs
	case header.Size > maxManifestBytes:
		return restored, fmt.Errorf("%w: %s is larger than the limit of %d MiB", notOurs, manifestEntry, maxManifestBytes>>20)
	case readJSON(archive, &theirs) != nil || theirs.Format != backupFormat:
		return restored, notOurs
	}
	restored.Created = theirs.Created
	draft := &repoDraft{destination: repo}
	err = s.Write(ctx, func(tx *Tx) error {
		// The archive may come through a slow pipe, and an empty database has no server waiting for the lock.
		if s.postgres != nil {
			if err := tx.exec(`SET LOCAL idle_in_transaction_session_timeout = 0`); err != nil {
				return err
			}
		}
		var err error
		if restored.Rows, err = tx.load(archive, theirs, draft); err != nil {
			return err
		}
		// gzip compares its checksum only at its end.
		if _, err := io.CopyN(io.Discard, compressed, maxManifestBytes); !errors.Is(err, io.EOF) {
			return damaged(errors.Join(err, errors.New("it does not end as it should")))
		}
		if _, err := tx.EditDirectory(DirectoryPosition{}, DirectoryEdit{}); err != nil {
			return err
		}
		err = tx.Audit(AuditEntry{Actor: "(restore)", Action: "configsync.backup:restore", Detail: "restored the backup of " + theirs.Created.Format(time.RFC3339)})
		if err != nil || !draft.started {
			return err
		}
		// Before the commit: tables without their repo would let a server start a new one, with other rules.
		if err := os.Rename(draft.dir(), repo); err != nil {
			return err
		}
		restored.Repo = repo
		return nil
	})
	if err != nil && draft.started {
		err = errors.Join(err, os.RemoveAll(draft.dir()), os.RemoveAll(restored.Repo))
	}
	return restored, err
}

func readJSON(in io.Reader, into any) error {
	return json.NewDecoder(io.LimitReader(in, maxManifestBytes)).Decode(into)
}

// load refuses unless the database is empty and this release knows the archive's schema.
func (tx *Tx) load(archive *tar.Reader, theirs manifest, repo *repoDraft) (map[string]int64, error) {
	tables, ours, err := tx.describeTables()
	if err != nil {
		return nil, err
	}
	if theirs.Version > ours.Version || theirs.Schema > ours.Schema {
		return nil, fmt.Errorf("the backup is from a newer release of configsync (format %d, schema %d; this release knows %d and %d): "+
			"restore it with that release or a later one", theirs.Version, theirs.Schema, ours.Version, ours.Schema)
	}
	if theirs.Version < 1 || theirs.Schema < 1 {
		return nil, damaged(fmt.Errorf("%s gives no version or no schema", manifestEntry))
	}
	for _, t := range tables {
		var used bool
		if err := tx.queryRow(`SELECT EXISTS (SELECT 1 FROM ` + quoted(t.name) + `)`).Scan(&used); err != nil {
			return nil, err
		}
		if used {
			return nil, errors.New("the database is not empty; restore into a new data directory or database, before a server has started on it")
		}
	}
	if theirs.Schema < ours.Schema {
		return tx.loadOlder(archive, theirs, tables, repo)
	}
	return tx.loadEntries(archive, theirs, tables, repo)
}

// loadEntries reads the archive into tables of its own schema, and counts their rows.
func (tx *Tx) loadEntries(archive *tar.Reader, theirs manifest, tables []table, repo *repoDraft) (map[string]int64, error) {
	byName, loaded := map[string]table{}, map[string]int64{}
	for _, t := range tables {
		byName[t.name], loaded[t.name] = t, 0
	}
	if !maps.EqualFunc(theirs.Columns, byName, func(columns []string, t table) bool { return slices.Equal(columns, t.columns) }) {
		return nil, damaged(fmt.Errorf("its tables are not those of schema %d", theirs.Schema))
	}
	for {
		header, err := archive.Next()
		if err != nil {
			return nil, damaged(fmt.Errorf("it ends before %s: %w", countsEntry, err))
		}
		if header.Name == countsEntry {
			var counts map[string]int64
			if readJSON(archive, &counts) != nil || !maps.Equal(counts, loaded) {
				return nil, damaged(errors.New("rows are missing or repeated"))
			}
			return loaded, nil
		}
		t, isPart := byName[strings.TrimPrefix(path.Dir(header.Name), tablesFolder)]
		switch file, inRepo := strings.CutPrefix(header.Name, repoFolder); {
		case inRepo && header.Typeflag == tar.TypeReg:
			err = repo.add(file, archive)
		case isPart && header.Size > maxRestorePartBytes:
			err = damaged(fmt.Errorf("no backup has a part so large: the limit is %d MiB", maxRestorePartBytes>>20))
		case isPart:
			var rows int64
			rows, err = tx.loadPart(archive, t)
			loaded[t.name] += rows
		default:
			err = damaged(errors.New("no backup has such an entry"))
		}
		if err != nil {
			return nil, fmt.Errorf("%q: %w", header.Name, err)
		}
	}
}

func (tx *Tx) loadPart(part io.Reader, t table) (int64, error) {
	batch := rowBatch{tx: tx, table: t}
	for decoder := json.NewDecoder(part); ; {
		var row []json.RawMessage
		if err := decoder.Decode(&row); errors.Is(err, io.EOF) {
			return batch.rows, batch.flush()
		} else if err != nil {
			return 0, damaged(err)
		}
		if len(row) != len(t.columns) {
			return 0, damaged(fmt.Errorf("row %d has %d values, for %d columns", batch.rows+1, len(row), len(t.columns)))
		}
		cells := t.newCells()
		for i, cell := range cells {
			if err := json.Unmarshal(row[i], cell); err != nil {
				return 0, damaged(fmt.Errorf("row %d, column %s: %w", batch.rows+1, t.columns[i], err))
			}
		}
		if err := batch.add(cells); err != nil {
			return 0, err
		}
	}
}

// rowBatch inserts a table's rows, many to a statement.
type rowBatch struct {
	tx      *Tx
	table   table
	rows    int64
	waiting []any
}

func (b *rowBatch) add(cells []any) error {
	b.rows++
	if b.waiting = append(b.waiting, cells...); len(b.waiting) < valuesPerInsert {
		return nil
	}
	return b.flush()
}

func (b *rowBatch) flush() error {
	values := b.waiting
	if b.waiting = nil; len(values) == 0 {
		return nil
	}
	var rows []string
	for first := 0; first < len(values); first += len(b.table.columns) {
		places := make([]string, len(b.table.columns))
		for i := range places {
			places[i] = fmt.Sprint("$", first+i+1)
		}
		rows = append(rows, "("+strings.Join(places, ", ")+")")
	}
	return b.tx.exec(`INSERT INTO `+quoted(b.table.name)+` (`+b.table.columnList()+`) VALUES `+strings.Join(rows, ", "), values...)
}
