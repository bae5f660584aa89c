// Package backup writes the database and the config repo to an archive, and restores them from one.
package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"configsync/internal/store"
)

// An archive holds, in this order: the manifest; each table's rows as JSON lines, in parts;
// the config repo, if the server keeps it; and the count of each table's rows.
const (
	backupFormat  = "configsync-backup"
	backupVersion = 1

	manifestEntry = "manifest.json"
	tablesFolder  = "tables/"
	repoFolder    = "config.git/"
	countsEntry   = "counts.json"

	// A tar entry starts with its size, so a table is cut into parts that fit in memory.
	backupPartBytes = 1 << 20
)

type manifest struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Schema  int64  `json:"schema"`
	// Created is exact, since a restore trusts the history up to that moment.
	Created time.Time `json:"created"`
	// Columns names each table's columns, in the order of a row's values.
	Columns map[string][]string `json:"columns"`
}

type archiveWriter struct {
	*tar.Writer
	created time.Time
}

func (a archiveWriter) add(name string, size int64, content io.Reader) error {
	// Left to itself, tar rounds the time, which can put it in the future.
	if err := a.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: a.created.Truncate(time.Second)}); err != nil {
		return err
	}
	_, err := io.CopyN(a, content, size)
	return err
}

func (a archiveWriter) addJSON(name string, value any) error {
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return a.add(name, int64(len(text)), bytes.NewReader(text))
}

// Write writes one consistent view of every durable table as a tar.gz, while other work goes on.
// It includes the bare git repo in the folder repo, if there is one.
func Write(ctx context.Context, db *store.Store, out io.Writer, repo string) error {
	compressed := gzip.NewWriter(out)
	archive := archiveWriter{tar.NewWriter(compressed), time.Now().UTC()}
	counts := map[string]int64{}
	err := db.Read(ctx, func(tx *store.Tx) error {
		tables, schema, err := tx.Tables().Describe()
		if err != nil {
			return err
		}
		described := manifest{Format: backupFormat, Version: backupVersion, Schema: schema, Created: archive.created, Columns: map[string][]string{}}
		for _, table := range tables {
			described.Columns[table.Name] = table.Columns
		}
		if err := archive.addJSON(manifestEntry, described); err != nil {
			return err
		}
		for _, table := range tables {
			if counts[table.Name], err = archive.addTable(tx, table); err != nil {
				return fmt.Errorf("back up the table %s: %w", table.Name, err)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	// After the tables, so that the repo has every commit that they name.
	if _, err := os.Stat(repo); !errors.Is(err, fs.ErrNotExist) {
		if err := archive.addRepo(repo); err != nil {
			return fmt.Errorf("back up the config repo: %w", err)
		}
	}
	if err := archive.addJSON(countsEntry, counts); err != nil {
		return err
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return compressed.Close()
}

func (a archiveWriter) addTable(tx *store.Tx, table store.Table) (count int64, err error) {
	var part bytes.Buffer
	parts := 0
	flush := func() error {
		parts++
		return a.add(fmt.Sprintf("%s%s/%06d.jsonl", tablesFolder, table.Name, parts), int64(part.Len()), &part)
	}
	encoder := json.NewEncoder(&part)
	err = tx.Tables().Each(table, func(cells []any) error {
		count++
		if err := encoder.Encode(cells); err != nil || part.Len() < backupPartBytes {
			return err
		}
		return flush()
	})
	if err != nil || part.Len() == 0 {
		return count, err
	}
	return count, flush()
}
