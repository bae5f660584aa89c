package remote

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/client"
	"configsync/internal/ops"
	"configsync/internal/store"
)

// pageFlags choose a part of a list that runs from the newest back.
type pageFlags struct {
	limit  int
	before int64
}

func (p *pageFlags) addTo(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().IntVar(&p.limit, "limit", 20, "the `number` to show")
	cmd.Flags().Int64Var(&p.before, "before", 0, "show only those before this `job`")
	return cmd
}

func (p *pageFlags) query() string { return fmt.Sprintf("?limit=%d&before=%d", p.limit, p.before) }

func writePage(out *strings.Builder, rows [][]string, next int64) {
	output.Table(out, rows)
	if next != 0 {
		output.Line(out, "There are more: add --before %d.", next)
	}
}

type revisionList struct {
	Live string `json:"live"`
	ops.RevisionPage
}

func revisionsCommand() *cobra.Command {
	var page pageFlags
	return page.addTo(reporter("revisions", "List the stored revisions, which a pin can go back to", cobra.NoArgs,
		func(cmd *cobra.Command, f *output.Format, _ []string) error {
			c, err := Connect(cmd)
			if err != nil {
				return err
			}
			var list revisionList
			if list.RevisionPage, list.Live, err = client.Get[ops.RevisionPage](cmd.Context(), c, "/api/v1/revisions"+page.query()); err != nil {
				return err
			}
			return output.Report(cmd, f, list, func(out *strings.Builder) {
				rows := [][]string{{"REVISION", "STATE", "ACCEPTED", "AUTHOR", "SUBJECT"}}
				for _, r := range list.Revisions {
					state := "-"
					if r.Revision == list.Live {
						state = "live"
					}
					rows = append(rows, []string{output.ShortRevision(r.Revision), state, r.AcceptedAt.Format(time.RFC3339), r.Author, r.Subject})
				}
				writePage(out, rows, list.Next)
			})
		}))
}

func jobsCommand() *cobra.Command {
	var page pageFlags
	return page.addTo(reporter("jobs [ID]", "List the runs of config-update, or show one's steps and problems", cobra.MaximumNArgs(1),
		func(cmd *cobra.Command, f *output.Format, args []string) error {
			if len(args) == 1 {
				return showJob(cmd, f, args[0])
			}
			list, err := Ask[ops.JobPage](cmd, http.MethodGet, "/api/v1/jobs"+page.query(), nil)
			if err != nil {
				return err
			}
			return output.Report(cmd, f, list, func(out *strings.Builder) {
				rows := [][]string{{"JOB", "RESULT", "STARTED", "REVISION", "SUMMARY"}}
				for _, job := range list.Jobs {
					rows = append(rows, []string{
						strconv.FormatInt(job.ID, 10), string(job.Result), job.Started.Format(time.RFC3339), output.ShortRevision(job.Revision), job.Summary,
					})
				}
				writePage(out, rows, list.Next)
			})
		}))
}

func showJob(cmd *cobra.Command, f *output.Format, id string) error {
	if _, err := strconv.ParseUint(id, 10, 63); err != nil {
		return fmt.Errorf("a job's id is a number, not %q; 'configsync jobs' lists them", id)
	}
	job, err := Ask[store.Job](cmd, http.MethodGet, "/api/v1/jobs/"+id, nil)
	if err != nil {
		return err
	}
	return output.Report(cmd, f, job, func(out *strings.Builder) {
		output.Line(out, "Job %d, %s (%s): %s", job.ID, job.Started.Format(time.RFC3339), job.Trigger, job.Result)
		for _, line := range ops.UpdateRun(job).Log {
			output.Line(out, "  %s", line)
		}
	})
}
