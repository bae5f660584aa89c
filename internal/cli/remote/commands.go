// Package remote holds the commands that call a running server.
package remote

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
)

// SyncCommands gives the commands that show and steer what is live.
func SyncCommands() []*cobra.Command {
	return []*cobra.Command{statusCommand(), syncCommand(), revisionsCommand(), jobsCommand(), pinCommand(), unpinCommand(), logCommand(), unusedCommand(), agentCommand(), backupCommand()}
}

// ManageCommands gives the commands for changes and people.
func ManageCommands() []*cobra.Command {
	commands := []*cobra.Command{changeCommand(), userCommand(), groupCommand(), projectCommand(), roleCommand(), tokenCommand()}
	for _, command := range commands {
		AddDataDir(command)
	}
	return commands
}

func parentCommand(use, short string, children ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{Use: use, Short: short}
	parent.AddCommand(children...)
	return parent
}

// pathPart escapes a name for a managesf route, some of which would read a bare "+" as a space.
func pathPart(name string) string { return strings.ReplaceAll(url.PathEscape(name), "+", "%2B") }

// tellServer makes a write whose answer is of no interest, and says what was done.
func tellServer(cmd *cobra.Command, method, path string, body any, done string, args ...any) error {
	if _, err := Ask[json.RawMessage](cmd, method, path, body); err != nil {
		return err
	}
	output.Say(cmd, done, args...)
	return nil
}

// namedWrite is a command that makes one bodiless write to the thing that its argument names.
// In path, "%s" is that name. So it is in done.
func namedWrite(use, short, method, path, done string) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return tellServer(cmd, method, strings.Replace(path, "%s", pathPart(args[0]), 1), nil, done, args[0])
		},
	}
}

// lookupCommand is a command that prints one answer of the server, as JSON or as the rows that table makes of it.
func lookupCommand[Answer any](use, short string, args cobra.PositionalArgs, path func(args []string) string, table func(Answer) [][]string) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: args}
	write := func(out *strings.Builder, answer Answer) { output.Table(out, table(answer)) }
	return reporting(cmd, write, func(args []string) (Answer, error) { return Ask[Answer](cmd, http.MethodGet, path(args), nil) })
}

// reporting has a command print the answer that ask gets, as JSON or as write words it.
func reporting[Answer any](cmd *cobra.Command, write func(*strings.Builder, Answer), ask func(args []string) (Answer, error)) *cobra.Command {
	format := output.AddFormat(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		answer, err := ask(args)
		if err != nil {
			return err
		}
		return output.Report(cmd, format, answer, func(out *strings.Builder) { write(out, answer) })
	}
	return cmd
}

func fixedPath(path string) func([]string) string { return func([]string) string { return path } }

func namedPath(before, after string) func([]string) string {
	return func(args []string) string { return before + pathPart(args[0]) + after }
}

// reporter makes a top-level command that asks the server, and reports its answer itself.
func reporter(use, short string, args cobra.PositionalArgs, run func(cmd *cobra.Command, f *output.Format, args []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: args}
	f := output.AddFormat(cmd)
	AddDataDir(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return run(cmd, f, args) }
	return cmd
}
