package remote

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/client"
	"configsync/internal/review"
	"configsync/internal/review/gating"
	"configsync/internal/store"
)

// There is no default: the newest head may be one that was pushed after the reviewer looked.
var errNoHead = errors.New("--head is required: the whole id of the commit that you looked at, as 'configsync change diff' and 'git rev-parse' print it")

func changeCommentCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "comment ID TEXT", Short: "Comment on a change", Args: cobra.ExactArgs(2)}
	write := func(out *strings.Builder, _ store.Comment) {
		output.Line(out, "Commented on change %s.", cmd.Flags().Arg(0))
	}
	return reporting(cmd, write, func(args []string) (store.Comment, error) {
		return askChange[store.Comment](cmd, http.MethodPost, args[0], "/comments", map[string]string{"body": args[1]})
	})
}

func changeReviewCommand(verb, short, status string) *cobra.Command {
	opinion := review.Opinion{Status: status}
	cmd := &cobra.Command{Use: verb + " ID --head COMMIT", Short: short, Args: cobra.ExactArgs(1)}
	cmd.Flags().StringVar(&opinion.Head, "head", "", "the whole id of the `COMMIT` that you looked at")
	cmd.Flags().StringVarP(&opinion.Body, "message", "m", "", "the `TEXT` that says why")
	write := func(out *strings.Builder, given store.Review) {
		output.Line(out, "Your review of change %s at %s: %s.", cmd.Flags().Arg(0), output.ShortRevision(given.Head), given.Status)
		if status == gating.Approved {
			writeWhyNotCounted(cmd, out, cmd.Flags().Arg(0), given)
		}
	}
	return reporting(cmd, write, func(args []string) (store.Review, error) {
		if opinion.Head == "" {
			return store.Review{}, errNoHead
		}
		return askChange[store.Review](cmd, http.MethodPost, args[0], "/reviews", opinion)
	})
}

// writeWhyNotCounted asks the gates, which alone know all of a change's authors. The review stands if they cannot be asked.
func writeWhyNotCounted(cmd *cobra.Command, out *strings.Builder, id string, given store.Review) {
	status, err := askChange[review.Status](cmd, http.MethodGet, id, "/status", nil)
	if err != nil {
		output.Line(out, "note: cannot tell whether it counts: %v", err)
	}
	for _, note := range status.Notes {
		if strings.HasPrefix(note, gating.NotCounted(given.Reviewer)) {
			output.Line(out, "note: %s", note)
		}
	}
}

func changeCheckCommand() *cobra.Command {
	var result review.Report
	cmd := &cobra.Command{
		Use:     "check ID NAME pending|passed|failed --head COMMIT",
		Short:   "Report the result of a check, from CI",
		Example: "  configsync change check 7 ci/lint passed --head \"$(git rev-parse HEAD)\"",
		Args:    cobra.ExactArgs(3),
	}
	cmd.Flags().StringVar(&result.Head, "head", "", "the whole id of the `COMMIT` that was checked")
	cmd.Flags().StringVar(&result.URL, "url", "", "the `URL` of the run's log")
	write := func(out *strings.Builder, check store.Check) {
		output.Line(out, "%s of change %s at %s: %s.", check.Name, cmd.Flags().Arg(0), output.ShortRevision(check.Head), check.Status)
	}
	return reporting(cmd, write, func(args []string) (store.Check, error) {
		if result.Head == "" {
			return store.Check{}, errNoHead
		}
		result.Name, result.Status = args[1], args[2]
		return askChange[store.Check](cmd, http.MethodPost, args[0], "/checks", result)
	})
}

func changeMergeCommand() *cobra.Command {
	var request struct {
		Head string `json:"head"`
		Auto bool   `json:"auto"`
	}
	cmd := &cobra.Command{Use: "merge ID", Short: "Merge a change if the gates pass, and wait until it is live", Args: cobra.ExactArgs(1)}
	format := output.AddFormat(cmd)
	cmd.Flags().StringVar(&request.Head, "head", "", "merge only if the branch is still at this `COMMIT`, given by its whole id")
	cmd.Flags().BoolVar(&request.Auto, "auto", false, "merge this head as soon as the gates pass")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if request.Auto {
			change, err := askChange[store.Change](cmd, http.MethodPost, args[0], "/merge", request)
			if err != nil {
				return err
			}
			return output.Report(cmd, format, change, func(out *strings.Builder) { writeChange(out, change) })
		}
		merged, err := askChange[review.Merged](cmd, http.MethodPost, args[0], "/merge", request)
		var status review.Status
		if refused, ok := errors.AsType[*client.Error](err); ok && json.Unmarshal(refused.Body, &status) == nil && len(status.Policies) > 0 {
			return output.Gates(cmd, format, status)
		}
		if err != nil {
			return err
		}
		return reportMerged(cmd, format, merged)
	}
	return cmd
}

func reportMerged(cmd *cobra.Command, format *output.Format, merged review.Merged) error {
	job := merged.Job
	err := output.Report(cmd, format, merged, func(out *strings.Builder) {
		output.Line(out, "Merged change %d as %s.", merged.Change.ID, output.ShortRevision(merged.Revision))
		if job == nil {
			output.Line(out, "config-update has not ended yet; see 'configsync status'.")
		} else {
			output.Line(out, "config-update %d: %s", job.ID, job.Summary)
		}
	})
	if err == nil && job != nil && (job.Result == store.JobRejected || job.Result == store.JobFailed) {
		return fmt.Errorf("the change is merged, but not live: %w", output.ErrNo)
	}
	return err
}
