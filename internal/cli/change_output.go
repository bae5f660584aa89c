package cli

import (
	"cmp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/accessdiff"
	"configsync/internal/diag"
	"configsync/internal/gates"
	"configsync/internal/review"
	"configsync/internal/review/judge"
	"configsync/internal/store"
)

func stateOfChange(change store.Change) string {
	if change.State == store.ChangeOpen && change.Draft {
		return "draft"
	}
	return string(change.State)
}

func writeChange(out *strings.Builder, change store.Change) {
	writeLine(out, "Change %d (%s): %s", change.ID, stateOfChange(change), change.Title)
	rows := [][]string{{"author", change.Author}, {"branch", change.Branch}, {"head", change.Head}}
	if change.URL != "" {
		rows = append(rows, []string{"url", change.URL})
	}
	// A forge's request does not say who merged it.
	if change.MergedBy != "" {
		rows = append(rows, []string{"merged", "by " + change.MergedBy + " as " + change.MergedAs})
	} else if change.MergedAs != "" {
		rows = append(rows, []string{"merged", "as " + change.MergedAs})
	}
	if change.AutoMergeBy != "" {
		rows = append(rows, []string{"merges", "once the gates pass, as " + change.AutoMergeBy + " asked"})
	}
	if change.Note != "" {
		rows = append(rows, []string{"note", change.Note})
	}
	writeTable(out, rows)
}

func writeChangeDetail(out *strings.Builder, detail review.Detail) {
	writeChange(out, detail.Change)
	if run := detail.ConfigCheck; run != nil {
		out.WriteString("\n")
		writeLine(out, "%s", run.Summary)
	}
	for _, check := range detail.Checks {
		writeLine(out, "%s", strings.TrimSpace(check.Name+" "+check.Status+" "+check.URL))
	}
	for _, lapsed := range detail.Lapsed {
		writeRemark(out, lapsed.Reviewer+" "+lapsed.Status+" an earlier head, "+shortRevision(lapsed.Head)+",", lapsed.At, lapsed.Body)
	}
	for _, given := range detail.Reviews {
		writeRemark(out, given.Reviewer+" "+given.Status, given.At, given.Body)
	}
	for _, comment := range detail.Comments {
		writeRemark(out, comment.Author+" commented", comment.At, comment.Body)
	}
}

// writeRemark indents the body, so that it cannot pass for someone else's review.
func writeRemark(out *strings.Builder, what string, at time.Time, body string) {
	out.WriteString("\n")
	writeLine(out, "%s on %s", what, at.Local().Format(time.DateTime))
	for line := range strings.Lines(body) {
		writeLine(out, "  | %s", strings.TrimRight(line, "\r\n"))
	}
}

func writeChangeDiff(out *strings.Builder, status review.Status) {
	writeLine(out, "head %s", status.Head)
	for line := range strings.Lines(status.Diff) {
		// Tabs are harmless, and indent Rego.
		cells := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		for i := range cells {
			cells[i] = diag.Printable(cells[i])
		}
		out.WriteString(strings.Join(cells, "\t") + "\n")
	}
	if status.DiffTruncated {
		writeLine(out, "This diff is not complete; read the rest with git.")
	}
}

// reportChangeStatus gives errNo unless the head may merge.
func reportChangeStatus(cmd *cobra.Command, output *format, status review.Status) error {
	err := report(cmd, output, status, func(out *strings.Builder) {
		if status.AccessDiff != nil {
			out.WriteString((&accessdiff.Answer{Diff: *status.AccessDiff, People: status.People}).Text() + "\n")
		}
		writeVerdict(out, status.Verdict)
		if status.Mergeable {
			writeLine(out, "%s may merge.", status.Head)
		} else {
			writeLine(out, "%s may not merge: %s.", status.Head, cmp.Or(status.Obstacle, "a gate refuses it"))
		}
	})
	if err == nil && !status.Mergeable {
		return errNo
	}
	return err
}

func writeVerdict(out *strings.Builder, verdict judge.Verdict) {
	out.WriteString(verdict.Diagnostics.String())
	for _, result := range verdict.Policies {
		switch {
		case result.Pass:
			writeLine(out, "pass  %s", result.Name)
		case result.Name == gates.Owners:
			writeLine(out, "FAIL  %s", result.Name)
			for _, missing := range verdict.Missing {
				writeLine(out, "      needs the approval of %s", missing)
			}
		default:
			writeLine(out, "FAIL  %s", result.Name)
			writeLine(out, "      %s", result.Reason)
		}
	}
	for _, note := range verdict.Notes {
		writeLine(out, "note: %s", note)
	}
}
