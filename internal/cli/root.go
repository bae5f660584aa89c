// Package cli holds the commands, their flags and their output, and puts the server together.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/diag"
)

const (
	exitYes    = 0 // valid, passed or allowed
	exitNo     = 1 // invalid, failed or denied
	exitUnable = 2 // the command could not do its job
)

// errNo ends a command that has printed its answer, and the answer is no. Wrap it to say more.
var errNo = errors.New("the answer is no")

// Main runs the process's command line and gives its exit status.
func Main() int {
	delayFirstCollection()
	err := rootCommand().ExecuteContext(context.Background())
	switch {
	case err == nil:
		return exitYes
	case err.Error() == errNo.Error():
		return exitNo
	}
	for line := range strings.Lines(strings.TrimSuffix(err.Error(), ": "+errNo.Error())) {
		if line = strings.TrimSuffix(line, "\n"); line != "" {
			fmt.Fprintln(os.Stderr, "configsync:", diag.Printable(line))
		}
	}
	if answer, ok := errors.AsType[*answerError](err); errors.Is(err, errNo) || (ok && answer.isNo()) {
		return exitNo
	}
	return exitUnable
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "configsync",
		Short: "Keep access policy in git, and make each good commit live",
		Long: "configsync follows a git repository of access policy, checks and tests each commit,\n" +
			"and makes it live in one step.\n\n" +
			"Exit status: 0 for valid, passed or allowed; 1 for invalid, failed or denied;\n" +
			"2 when the command could not do its job.",
		Version:       buildVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetOut(os.Stdout)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})
	addGroup(root, "Work on a config repo, with no server:", offlineCommands(), []*cobra.Command{diffCommand()}, gateCommands())
	addGroup(root, "Run and look after a server:", serverCommands())
	addGroup(root, "Work with changes and people on a server:", changeCommands(), directoryCommands())
	showUsageForBadArguments(root)
	return root
}

// showUsageForBadArguments adds the right form to cobra's "accepts 1 arg(s), received 0".
func showUsageForBadArguments(parent *cobra.Command) {
	for _, command := range parent.Commands() {
		if check := command.Args; check != nil && !command.HasSubCommands() {
			command.Args = func(cmd *cobra.Command, args []string) error {
				if err := check(cmd, args); err != nil {
					return fmt.Errorf("%w\nusage: %s", err, cmd.UseLine())
				}
				return nil
			}
		}
		showUsageForBadArguments(command)
	}
}

func addGroup(root *cobra.Command, title string, lists ...[]*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, list := range lists {
		for _, command := range list {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
}

// parentCommand holds subcommands. Left alone, cobra would answer a misspelt one with help and status 0.
func parentCommand(use, short string, children ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{
		Use:   use,
		Short: short,
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	parent.AddCommand(children...)
	return parent
}
