package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"configsync/internal/diag"
)

const (
	formatText = "text"
	formatJSON = "json"
)

// format is the value of a reporting command's --format flag.
type format struct {
	chosen  string
	offered []string
}

// addFormat gives a command --format text|json, and any further formats.
func addFormat(cmd *cobra.Command, further ...string) *format {
	f := &format{chosen: formatText, offered: append([]string{formatText, formatJSON}, further...)}
	cmd.Flags().Var(f, "format", "how to print the result")
	return f
}

func (f *format) String() string { return f.chosen }
func (f *format) Type() string   { return strings.Join(f.offered, "|") }

func (f *format) Set(value string) error {
	if !slices.Contains(f.offered, value) {
		return fmt.Errorf("must be one of %s", strings.Join(f.offered, ", "))
	}
	f.chosen = value
	return nil
}

// report prints a result as JSON if that was asked for, and otherwise as the text that render writes.
func report[T any](cmd *cobra.Command, f *format, result T, render func(out *strings.Builder)) error {
	if f.chosen == formatJSON {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(result)
	}
	var out strings.Builder
	render(&out)
	_, err := io.WriteString(cmd.OutOrStdout(), out.String())
	return err
}

// say prints one line, in which users' text cannot steer the terminal.
func say(cmd *cobra.Command, format string, args ...any) {
	cmd.Println(diag.Printable(fmt.Sprintf(format, args...)))
}

// writeLine is say for a report.
func writeLine(out *strings.Builder, format string, args ...any) {
	out.WriteString(diag.Printable(fmt.Sprintf(format, args...)) + "\n")
}

// writeTable lines up rows in columns. Users' text cannot add a row or a column.
func writeTable(out *strings.Builder, rows [][]string) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = diag.Printable(cell)
		}
		// A strings.Builder never fails.
		_, _ = io.WriteString(table, strings.Join(cells, "\t")+"\n")
	}
	_ = table.Flush()
}

// shortRevision gives enough of a commit's id for a person to tell it from others.
func shortRevision(revision string) string { return revision[:min(len(revision), 12)] }
