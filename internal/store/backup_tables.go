package store

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// isDurable is false for the tables that describe this database or its running servers, and not their data.
// Every other table is backed up without being named, so that a new one cannot be forgotten.
func isDurable(table string) bool {
	return table != "goose_db_version" && table != "replicas" && table != "directory_log"
}

type table struct {
	name    string
	columns []string
	// cells makes a holder for each column, of the type that both databases agree on.
	cells []func() any
}

// cell carries a value, or NULL, between either database and JSON.
type cell[T any] struct{ sql.Null[T] }

func newCell[T any]() any { return new(cell[T]) }

func (c *cell[T]) MarshalJSON() ([]byte, error) {
	if !c.Valid {
		return []byte("null"), nil
	}
	// SQLite reads an empty blob as nil, which JSON would make null.
	if data, ok := any(c.V).([]byte); ok && len(data) == 0 {
		return []byte(`""`), nil
	}
	return json.Marshal(c.V)
}

func (c *cell[T]) UnmarshalJSON(text []byte) error {
	c.Valid = string(text) != "null"
	return json.Unmarshal(text, &c.V)
}

func cellFor(databaseType string) func() any {
	switch databaseType {
	case "TEXT":
		return newCell[string]
	case "BIGINT", "INT8", "INTEGER", "INT4":
		return newCell[int64]
	case "BOOLEAN", "BOOL":
		return newCell[bool]
	case "BYTEA":
		return newCell[[]byte]
	}
	return nil
}

func (t table) newCells() []any {
	cells := make([]any, len(t.cells))
	for i, create := range t.cells {
		cells[i] = create()
	}
	return cells
}

func (t table) columnList() string {
	names := make([]string, len(t.columns))
	for i, name := range t.columns {
		names[i] = quoted(name)
	}
	return strings.Join(names, ", ")
}

func (t table) selectAll() string { return `SELECT ` + t.columnList() + ` FROM ` + quoted(t.name) }

// describeTables gives the durable tables in the order of their making, which puts each after those that it refers to.
func (tx *Tx) describeTables() ([]table, manifest, error) {
	described := manifest{Format: backupFormat, Version: backupVersion, Columns: map[string][]string{}}
	if err := tx.queryRow(`SELECT MAX(version_id) FROM goose_db_version`).Scan(&described.Schema); err != nil {
		return nil, described, err
	}
	query := `SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY rowid`
	if tx.store.postgres != nil {
		query = `SELECT relname FROM pg_class WHERE relkind = 'r'
			AND relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'goose_db_version'::regclass) ORDER BY oid`
	}
	names, err := collect(tx, scanText, query)
	if err != nil {
		return nil, described, err
	}
	ours, err := migratedTables()
	if err != nil {
		return nil, described, err
	}
	var tables []table
	// A schema may be shared with another program, whose tables are not ours to copy.
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return !isDurable(name) || !ours[name] }) {
		t, err := tx.describeTable(name)
		if err != nil {
			return nil, described, err
		}
		tables, described.Columns[name] = append(tables, t), t.columns
	}
	return tables, described, nil
}

// migratedTables gives the names that the migrations give to tables.
func migratedTables() (map[string]bool, error) {
	files, err := migrations.ReadDir("migrations")
	if err != nil {
		return nil, err
	}
	names := map[string]bool{}
	naming := regexp.MustCompile(`(?:CREATE TABLE|RENAME TO) (\w+)`)
	for _, file := range files {
		text, err := migrations.ReadFile("migrations/" + file.Name())
		if err != nil {
			return nil, err
		}
		for _, match := range naming.FindAllSubmatch(text, -1) {
			names[string(match[1])] = true
		}
	}
	return names, nil
}

func (tx *Tx) describeTable(name string) (table, error) {
	t := table{name: name}
	rows, err := tx.sql.QueryContext(tx.ctx, `SELECT * FROM `+quoted(name)+` LIMIT 0`)
	if err != nil {
		return t, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return t, err
	}
	for _, column := range columns {
		create := cellFor(column.DatabaseTypeName())
		if create == nil {
			return t, fmt.Errorf("a backup cannot hold %s.%s, of type %s", name, column.Name(), column.DatabaseTypeName())
		}
		t.columns, t.cells = append(t.columns, column.Name()), append(t.cells, create)
	}
	return t, rows.Err()
}
