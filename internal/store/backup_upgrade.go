package store

import (
	"archive/tar"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/pressly/goose/v3"
)

// loadOlder loads an archive of an earlier schema. Its rows go into a scratch database of that schema, which the
// migrations then bring up to date as they would have the original, so the real one still gets everything or nothing.
func (tx *Tx) loadOlder(archive *tar.Reader, theirs manifest, tables []table, repo *repoDraft) (rows map[string]int64, err error) {
	// Beside the repo, since the data directory is private and has room for a database.
	folder, err := os.MkdirTemp(filepath.Dir(repo.destination), "restoring-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	scratch, err := openScratch(tx.ctx, folder, theirs.Schema)
	if err != nil {
		return nil, fmt.Errorf("make a database of schema %d: %w", theirs.Schema, err)
	}
	defer scratch.Close()

	err = scratch.Write(tx.ctx, func(old *Tx) error {
		tables, _, err := old.describeTables()
		if err == nil {
			_, err = old.loadEntries(archive, theirs, tables, repo)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := migrate(tx.ctx, goose.DialectSQLite3, scratch.writers); err != nil {
		return nil, err
	}
	rows = map[string]int64{}
	return rows, scratch.Read(tx.ctx, func(upgraded *Tx) (err error) {
		for _, t := range tables {
			if rows[t.name], err = tx.copyTable(upgraded, t); err != nil {
				return fmt.Errorf("restore the table %s: %w", t.name, err)
			}
		}
		return nil
	})
}

func openScratch(ctx context.Context, folder string, schema int64) (*Store, error) {
	path, err := filepath.Abs(filepath.Join(folder, SQLiteFile))
	if err != nil {
		return nil, err
	}
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return nil, err
	}
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: path}).String()+"?_pragma=foreign_keys(1)&_pragma=synchronous(OFF)")
	if err != nil {
		return nil, err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, files, goose.WithDisableGlobalRegistry(true))
	if err == nil {
		_, err = provider.UpTo(ctx, schema)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return &Store{readers: db, writers: db}, nil
}

func (tx *Tx) copyTable(from *Tx, t table) (int64, error) {
	batch := rowBatch{tx: tx, table: t}
	err := from.eachRow(func(row scanner) error {
		cells := t.newCells()
		if err := row.Scan(cells...); err != nil {
			return err
		}
		return batch.add(cells)
	}, t.selectAll())
	if err != nil {
		return 0, err
	}
	return batch.rows, batch.flush()
}
