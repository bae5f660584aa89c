package cli

import (
	"errors"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/analysis/diff"
	"configsync/internal/cli/offline"
	"configsync/internal/cli/output"
	"configsync/internal/cli/remote"
)

type diffOptions struct {
	offline.Sides
	persona                       string
	server, replay, exitCode, all bool
}

func diffCommand() *cobra.Command {
	var opts diffOptions
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show who gains and who loses access between two versions",
		Example: "  configsync diff HEAD .\n  configsync diff origin/main HEAD --format markdown\n  configsync diff old.yaml new.yaml\n" +
			"  configsync diff \"$(git merge-base origin/main HEAD)\" HEAD\n  configsync diff HEAD . --service nova --persona project-reader --all",
		Args: cobra.ExactArgs(2),
	}
	format := output.AddFormat(cmd, output.Markdown)
	remote.AddDataDir(cmd)
	cmd.Flags().StringVar(&opts.Dir, "dir", ".", "the config `FOLDER` of the git checkout that revisions are read from")
	cmd.Flags().StringVar(&opts.Service, "service", "", "show only the service `NAME`; two files, or two folders of one set, are read as its own")
	cmd.Flags().StringVar(&opts.persona, "persona", "", "show only the actions that the persona `NAME` gains or loses, or may")
	cmd.Flags().BoolVar(&opts.all, "all", false, "list every cause and every action, however many there are")
	cmd.Flags().StringArrayVar(&opts.Defaults, "defaults", nil, "read `FILE` as the defaults.yaml of two policy files or folders; for an upgrade give it twice, the old one first")
	cmd.Flags().BoolVar(&opts.server, "server", false, "ask the server, which also names its users who gain and lose")
	cmd.Flags().BoolVar(&opts.replay, "replay", false, "also list the server's recent decisions that would flip; implies --server")
	cmd.Flags().BoolVar(&opts.exitCode, "exit-code", false, "exit with 1 if anything changes, or may")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if opts.replay && format.String() == output.Markdown {
			return errors.New("a replay shows logged requests, so it never goes into Markdown; use --format text or json")
		}
		if len(opts.Defaults) > 0 && (opts.server || opts.replay) {
			return errors.New("--defaults is for files on this machine; the server reads each revision's defaults.yaml")
		}
		answer, fromServer, err := findDiff(cmd, args[0], args[1], opts)
		if err != nil {
			return err
		}
		if err := answer.Narrow(opts.Service, opts.persona); err != nil {
			return err
		}
		render := func(out *strings.Builder) {
			switch markdown := format.String() == output.Markdown; {
			case markdown && opts.all:
				out.WriteString(answer.FullMarkdown())
			case markdown:
				out.WriteString(answer.Markdown())
			case opts.all:
				out.WriteString(answer.FullText())
			default:
				out.WriteString(answer.Text())
			}
		}
		if fromServer {
			err = output.Report(cmd, format, answer, render)
		} else {
			err = output.Report(cmd, format, answer.Diff, render)
		}
		if err == nil && opts.exitCode && (!answer.Empty() || len(answer.Noted) > 0) {
			return output.ErrNo
		}
		return err
	}
	return cmd
}

func findDiff(cmd *cobra.Command, from, to string, opts diffOptions) (answer diff.Answer, fromServer bool, err error) {
	var notHere error
	if !opts.server && !opts.replay {
		before, after, err := offline.OpenVersions(cmd, from, to, opts.Sides)
		if err == nil {
			return diff.Answer{Diff: *diff.Compare(cmd.Context(), before, after)}, false, nil
		}
		if !errors.Is(err, offline.ErrNoSuchVersion) || exists(from) || exists(to) || !remote.Configured(cmd) {
			return answer, false, err
		}
		notHere = err
	}
	query := url.Values{"from": {from}, "to": {to}}
	if opts.replay {
		query.Set("replay", "true")
	}
	answer, err = remote.Ask[diff.Answer](cmd, http.MethodGet, "/api/v1/diff?"+query.Encode(), nil)
	if err != nil {
		// The cause is not wrapped: a refusal would exit with 1, which here means that access changes.
		return answer, true, errors.Join(notHere, errors.New("the server gave no diff: "+err.Error()))
	}
	if answer.Changes == nil {
		return answer, true, errors.New("the server's answer is not a diff")
	}
	return answer, true, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
