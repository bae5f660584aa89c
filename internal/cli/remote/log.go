package remote

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/audit"
	"configsync/internal/cli/output"
	"configsync/internal/store"
)

func logCommand() *cobra.Command {
	filters := []struct{ name, usage string }{
		{"actor", "only what this `user` did, or what was decided about them"},
		{"caller", "only what this `user` asked the decision API"},
		{"service", "only this `service`; a dot stands for configsync's own rules, and has the writes too"},
		{"action", "only this `action`"},
		{"result", "only this `result`: allow, deny, or done for a write"},
		{"kind", "only this `kind`: decision or write"},
		{"revision", "only what this `commit` decided, by its id or the start of it"},
		{"since", "from this `time` on: 2026-01-31T09:00:00Z, 2026-01-31 for that day's start in UTC, or how long ago, such as 90m or 7d"},
		{"until", "up to this `time`"},
	}
	var limit int
	var targets []string
	cmd := reporter("log", "Search the audit trail of decisions and writes, newest first", cobra.NoArgs,
		func(cmd *cobra.Command, f *output.Format, _ []string) error {
			query := url.Values{"target": targets}
			for _, filter := range filters {
				query.Set(filter.name, cmd.Flag(filter.name).Value.String())
			}
			found, err := fetchEntries(cmd, query, limit)
			if err != nil {
				return err
			}
			err = output.Report(cmd, f, found, func(out *strings.Builder) { writeEntries(out, found.Entries) })
			// On standard error, so that a report which is saved or piped is not taken for the whole.
			if err == nil && found.Next != 0 {
				cmd.PrintErrf("This stops at --limit %d; older entries may match too.\n", limit)
			}
			return err
		})
	for _, filter := range filters {
		cmd.Flags().String(filter.name, "", filter.usage)
	}
	cmd.Flags().StringArrayVar(&targets, "target", nil, "only what was about this `KEY=VALUE`, or this VALUE under any key or as the resource's id; may be repeated")
	cmd.Flags().IntVar(&limit, "limit", store.DefaultPageSize, "the `number` of entries to show")
	return cmd
}

func fetchEntries(cmd *cobra.Command, query url.Values, limit int) (audit.Page, error) {
	found := audit.Page{Entries: []audit.Entry{}}
	if limit < 1 {
		return found, errors.New("--limit must be at least 1")
	}
	for {
		query.Set("limit", strconv.Itoa(min(limit-len(found.Entries), store.MaxPageSize)))
		query.Set("before", strconv.FormatInt(found.Next, 10))
		page, err := Ask[audit.Page](cmd, http.MethodGet, "/api/v1/audit?"+query.Encode(), nil)
		found = audit.Page{Entries: append(found.Entries, page.Entries...), Next: page.Next}
		if err != nil || page.Next == 0 || len(found.Entries) >= limit {
			return found, err
		}
	}
}

func writeEntries(out *strings.Builder, entries []audit.Entry) {
	if len(entries) == 0 {
		output.Line(out, "nothing in the audit trail matches")
		return
	}
	rows := [][]string{{"TIME", "ACTOR", "RESULT", "ACTION", "REVISION", "ABOUT"}}
	for _, entry := range entries {
		action := entry.Action
		if entry.Set != "" {
			action = entry.Set + ": " + action
		}
		actor := cmp.Or(entry.Actor, "(anonymous)")
		// A question about someone is not their own act.
		if entry.Caller != "" {
			actor += " (asked by " + entry.Caller + ")"
		}
		rows = append(rows, []string{
			entry.Time.Format(time.RFC3339), actor, string(entry.Result), action, output.ShortRevision(entry.Revision), entry.About(),
		})
	}
	output.Table(out, rows)
}
