package store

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
	"strings"
	"time"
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
	Format  string    `json:"format"`
	Version int       `json:"version"`
	Schema  int64     `json:"schema"`
	Created time.Time `json:"created"`
	// Columns names each table's columns, in the order of a row's values.
	Columns map[string][]string `json:"columns"`
}

type archiveWriter struct {
	*tar.Writer
	created time.Time
}

func (a archiveWriter) add(name string, size int64, content io.Reader) error {
	if err := a.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: a.created}); err != nil {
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

// Backup writes one consistent view of every durable table as a tar.gz, while other work goes on.
// It includes the bare git repo in the folder repo, if there is one.
func (s *Store) Backup(ctx context.Context, out io.Writer, repo string) error {
	compressed := gzip.NewWriter(out)
	archive := archiveWriter{tar.NewWriter(compressed), time.Now().UTC().Truncate(time.Second)}
	counts := map[string]int64{}
	err := s.Read(ctx, func(tx *Tx) error {
		tables, described, err := tx.describeTables()
		if err != nil {
			return err
		}
		described.Created = archive.created
		if err := archive.addJSON(manifestEntry, described); err != nil {
			return err
		}
		for _, table := range tables {
			if counts[table.name], err = tx.dumpTable(archive, table); err != nil {
				return fmt.Errorf("back up the table %s: %w", table.name, err)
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

func (tx *Tx) dumpTable(archive archiveWriter, table table) (count int64, err error) {
	var part bytes.Buffer
	parts := 0
	flush := func() error {
		parts++
		return archive.add(fmt.Sprintf("%s%s/%06d.jsonl", tablesFolder, table.name, parts), int64(part.Len()), &part)
	}
	encoder := json.NewEncoder(&part)
	cells := table.newCells()
	err = tx.eachRow(func(row scanner) error {
		if err := row.Scan(cells...); err != nil {
			return err
		}
		count++
		if err := encoder.Encode(cells); err != nil || part.Len() < backupPartBytes {
			return err
		}
		return flush()
	}, table.selectAll())
	if err != nil || part.Len() == 0 {
		return count, err
	}
	return count, flush()
}

func quoted(identifier string) string { return `"` + strings.ReplaceAll(identifier, `"`, `""`) + `"` }
