package remote

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/review"
	"configsync/internal/review/gating"
	"configsync/internal/store"
)

const changesPath = "/api/v1/changes"

func changeCommand() *cobra.Command {
	return parentCommand("change", "Propose, review and merge changes to the config repo",
		changeOpenCommand(), changeListCommand(), changeShowCommand(), changeStatusCommand(), changeDiffCommand(), changeCommentCommand(),
		changeReviewCommand("approve", "Approve a change's head", gating.Approved),
		changeReviewCommand("reject", "Object to a change's head", gating.Rejected),
		changeReviewCommand("dismiss", "Take back your review of a change's head", gating.Dismissed),
		changeCheckCommand(), changeMergeCommand(), changeEditCommand(),
		changeShortcut("ready", "Promote a draft", review.Edit{Draft: new(false)}),
		changeShortcut("close", "Close a change without merging it", review.Edit{Closed: new(true)}),
		changeShortcut("reopen", "Open a closed change again", review.Edit{Closed: new(false)}),
	)
}

// askChange is Ask for a route of the change that a user named by its number.
func askChange[Answer any](cmd *cobra.Command, method, id, route string, body any) (answer Answer, err error) {
	number, err := strconv.ParseUint(strings.TrimPrefix(id, "#"), 10, 63)
	if err != nil {
		return answer, fmt.Errorf("%q is not a change's number; 'configsync change list' shows them", id)
	}
	return Ask[Answer](cmd, method, fmt.Sprintf("%s/%d%s", changesPath, number, route), body)
}

func changeOpenCommand() *cobra.Command {
	var opening review.Opening
	cmd := &cobra.Command{
		Use:     "open BRANCH",
		Short:   "Open a change for a branch that you have pushed",
		Example: "  git push origin HEAD:let-devs-in\n  configsync change open let-devs-in",
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().StringVar(&opening.Title, "title", "", "the `TITLE` (default: the head's subject)")
	cmd.Flags().BoolVar(&opening.Draft, "draft", false, "keep it from merging until 'configsync change ready'")
	return reporting(cmd, writeChange, func(args []string) (store.Change, error) {
		opening.Branch = args[0]
		return Ask[store.Change](cmd, http.MethodPost, changesPath, opening)
	})
}

type changePage struct {
	Changes []store.Change `json:"changes"`
	Next    int64          `json:"next,omitempty"`
}

func changeListCommand() *cobra.Command {
	var state string
	var limit, before uint
	cmd := &cobra.Command{Use: "list", Short: "List changes, newest first", Args: cobra.NoArgs}
	cmd.Flags().StringVar(&state, "state", "open", "the `STATE` to list: open, merged, closed or all")
	cmd.Flags().UintVar(&limit, "limit", store.DefaultPageSize, "the `NUMBER` to list")
	cmd.Flags().UintVar(&before, "before", 0, "list only changes with a lower `NUMBER`")
	return reporting(cmd, writeChangePage, func([]string) (changePage, error) {
		query := url.Values{"limit": {fmt.Sprint(limit)}, "before": {fmt.Sprint(before)}}
		if state != "all" {
			query.Set("state", state)
		}
		return Ask[changePage](cmd, http.MethodGet, changesPath+"?"+query.Encode(), nil)
	})
}

func writeChangePage(out *strings.Builder, listed changePage) {
	rows := [][]string{{"ID", "STATE", "AUTHOR", "BRANCH", "TITLE"}}
	for _, change := range listed.Changes {
		rows = append(rows, []string{fmt.Sprint(change.ID), stateOfChange(change), change.Author, change.Branch, change.Title})
	}
	output.Table(out, rows)
	if listed.Next != 0 {
		output.Line(out, "There are more: add --before %d", listed.Next)
	}
}

func changeShowCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "show ID", Short: "Show a change, with its reviews, checks and comments", Args: cobra.ExactArgs(1)}
	return reporting(cmd, writeChangeDetail, func(args []string) (review.Detail, error) {
		return askChange[review.Detail](cmd, http.MethodGet, args[0], "", nil)
	})
}

func changeStatusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status ID", Short: "Run the gates without merging; exit status 0 means mergeable", Args: cobra.ExactArgs(1)}
	format := output.AddFormat(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		status, err := askChange[review.Status](cmd, http.MethodGet, args[0], "/status", nil)
		if err != nil {
			return err
		}
		return output.Gates(cmd, format, status)
	}
	return cmd
}

func changeDiffCommand() *cobra.Command {
	return &cobra.Command{
		Use: "diff ID", Short: "Show the lines that merging would change, and the head to review", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			status, err := askChange[review.Status](cmd, http.MethodGet, args[0], "/status", nil)
			if err != nil {
				return err
			}
			return output.Report(cmd, new(output.Format), status, func(out *strings.Builder) { writeChangeDiff(out, status) })
		},
	}
}

func changeEditCommand() *cobra.Command {
	var title string
	var draft, noAuto bool
	cmd := &cobra.Command{Use: "edit ID", Short: "Change the title, make a draft, or withdraw an automatic merge", Args: cobra.ExactArgs(1)}
	cmd.Flags().StringVar(&title, "title", "", "the new `TITLE`")
	cmd.Flags().BoolVar(&draft, "draft", false, "make it a draft")
	cmd.Flags().BoolVar(&noAuto, "no-auto", false, "do not merge it automatically after all")
	cmd.MarkFlagsOneRequired("title", "draft", "no-auto")
	return reporting(cmd, writeChange, func(args []string) (store.Change, error) {
		var edit review.Edit
		if cmd.Flags().Changed("title") {
			edit.Title = &title
		}
		if cmd.Flags().Changed("draft") {
			edit.Draft = &draft
		}
		if noAuto {
			edit.Auto = new(false)
		}
		return askChange[store.Change](cmd, http.MethodPatch, args[0], "", edit)
	})
}

func changeShortcut(verb, short string, edit review.Edit) *cobra.Command {
	cmd := &cobra.Command{Use: verb + " ID", Short: short, Args: cobra.ExactArgs(1)}
	return reporting(cmd, writeChange, func(args []string) (store.Change, error) {
		return askChange[store.Change](cmd, http.MethodPatch, args[0], "", edit)
	})
}
