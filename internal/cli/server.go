package cli

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/reconcile"
	"configsync/internal/store"
)

func serverCommands() []*cobra.Command {
	return []*cobra.Command{
		serveCommand(), statusCommand(), syncCommand(), pinCommand(), unpinCommand(), logCommand(), recoverCommand(),
		healthcheckCommand(), versionCommand(),
	}
}

// reporter makes a command that asks the server and reports its answer.
func reporter(use, short string, args cobra.PositionalArgs, run func(cmd *cobra.Command, f *format, args []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: args}
	f := addFormat(cmd)
	addDataDir(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return run(cmd, f, args) }
	return cmd
}

func statusCommand() *cobra.Command {
	return reporter("status", "Show whether what is merged is live; exit 1 unless the state is ready", cobra.NoArgs,
		func(cmd *cobra.Command, f *format, _ []string) error {
			status, err := ask[reconcile.Status](cmd, http.MethodGet, "/api/v1/status", nil)
			if err == nil {
				err = report(cmd, f, status, func(out *strings.Builder) { writeStatus(out, status) })
			}
			if err == nil && status.State != reconcile.Ready {
				return errNo
			}
			return err
		})
}

func writeStatus(out *strings.Builder, status reconcile.Status) {
	rows := [][]string{{"State:", string(status.State)}}
	if status.Reason != "" {
		rows = append(rows, []string{"Reason:", status.Reason})
	}
	rows = append(rows, []string{"Live:", describeCommit(status.Live.Commit)}, []string{"Fetched:", describeCommit(status.Fetched)})
	if pin := status.Pin; pin != nil {
		rows = append(rows, []string{"Pinned:", "by " + pin.By + ", " + ago(pin.At) + "; 'configsync unpin' makes " + shortRevision(status.Accepted) + " live"})
	}
	rows = append(rows, []string{"Last fetch:", ago(status.LastFetch)})
	if job := status.LastJob; job != nil {
		rows = append(rows, []string{"Last job:", strconv.FormatInt(job.ID, 10) + " " + string(job.Result) + ", " + ago(job.Started)})
	}
	for _, replica := range status.Replicas {
		line := replica.Name + " serves " + shortRevision(replica.Revision)
		if replica.Leader {
			line += ", and runs the jobs"
		}
		if len(status.Replicas) > 1 {
			rows = append(rows, []string{"Replica:", line})
		}
	}
	writeTable(out, rows)
	if status.Rejected != nil {
		out.WriteString("\n" + onlyErrors(status.Rejected.Diagnostics).String())
	}
}

func describeCommit(commit store.Commit) string {
	if commit.Revision == "" {
		return "nothing yet"
	}
	return shortRevision(commit.Revision) + " " + commit.Subject + " (" + commit.Author + ", " + ago(commit.Time) + ")"
}

func ago(at time.Time) string {
	if at.IsZero() {
		return "never"
	}
	switch age := max(time.Since(at), 0); {
	case age < time.Minute:
		return policies.Counted(int(age.Seconds()), "second") + " ago"
	case age < time.Hour:
		return policies.Counted(int(age.Minutes()), "minute") + " ago"
	case age < 48*time.Hour:
		return policies.Counted(int(age.Hours()), "hour") + " ago"
	default:
		return policies.Counted(int(age.Hours()/24), "day") + " ago"
	}
}

func syncCommand() *cobra.Command {
	return reporter("sync", "Fetch now, and wait for the job; exit 1 if it is rejected or fails", cobra.NoArgs,
		func(cmd *cobra.Command, f *format, _ []string) error {
			job, err := ask[store.Job](cmd, http.MethodPost, "/api/v1/sync", nil)
			if err == nil {
				err = report(cmd, f, job, func(out *strings.Builder) {
					out.WriteString(job.Diagnostics.String())
					if job.Result == store.JobRejected && job.Diagnostics.HasErrors() {
						writeLine(out, "rejected: %s has %s; the live rules stay as they were", shortRevision(job.Revision), policies.Counted(job.Diagnostics.Count(diag.Error), "error"))
					} else {
						writeLine(out, "%s: %s", job.Result, job.Summary)
					}
				})
			}
			if err == nil && job.Result != store.JobActivated && job.Result != store.JobUnchanged {
				return errNo
			}
			return err
		})
}

type pinState struct {
	Pinned   bool   `json:"pinned"`
	Revision string `json:"revision,omitempty"`
}

func pinCommand() *cobra.Command {
	return reporter("pin REVISION", "Make a stored revision live, and hold it there", cobra.ExactArgs(1),
		func(cmd *cobra.Command, f *format, args []string) error {
			pin, err := ask[pinState](cmd, http.MethodPut, "/api/v1/pin", pinState{Pinned: true, Revision: args[0]})
			if err != nil {
				return err
			}
			return report(cmd, f, pin, func(out *strings.Builder) {
				writeLine(out, "%s is live, and stays so until 'configsync unpin'", shortRevision(pin.Revision))
			})
		})
}

func unpinCommand() *cobra.Command {
	return reporter("unpin", "Make the last accepted revision live again", cobra.NoArgs,
		func(cmd *cobra.Command, f *format, _ []string) error {
			pin, err := ask[pinState](cmd, http.MethodDelete, "/api/v1/pin", nil)
			if err != nil {
				return err
			}
			return report(cmd, f, pin, func(out *strings.Builder) { writeLine(out, "unpinned: the last accepted revision is live") })
		})
}
