// Package cli holds the command line: the commands that run or repair a server, with those of offline and remote.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/cli/ask"
	"configsync/internal/cli/offline"
	"configsync/internal/cli/output"
	"configsync/internal/cli/remote"
	"configsync/internal/client"
	"configsync/internal/diag"
)

const (
	exitYes    = 0 // valid, passed or allowed
	exitNo     = 1 // invalid, failed or denied
	exitUnable = 2 // the command could not do its job
)

// Main runs the process's command line and gives its exit status.
func Main() int {
	err := rootCommand().ExecuteContext(context.Background())
	switch {
	case err == nil:
		return exitYes
	case err.Error() == output.ErrNo.Error():
		return exitNo
	}
	for line := range strings.Lines(strings.TrimSuffix(err.Error(), ": "+output.ErrNo.Error())) {
		if line = strings.TrimSuffix(line, "\n"); line != "" {
			fmt.Fprintln(os.Stderr, "configsync:", diag.Printable(line))
		}
	}
	if answer, ok := errors.AsType[*client.Error](err); errors.Is(err, output.ErrNo) || (ok && answer.IsRefusal()) {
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
			"2 when the command could not do its job. See 'configsync help exit-status'.",
		Version:       buildVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetOut(os.Stdout)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})
	addGroup(root, "Work on a config repo, with no server:", append(offline.Commands(), diffCommand()))
	addGroup(root, "Ask a config repo, or with --server a server:", ask.Commands())
	addGroup(root, "Sign in to a server:", remote.LoginCommands())
	addGroup(root, "Run and look after a server:", append(remote.SyncCommands(), serveCommand(), recoverCommand(), restoreCommand(), healthcheckCommand(), versionCommand()))
	addGroup(root, "Work with changes and people on a server:", remote.ManageCommands())
	checkArguments(root)
	improveHelp(root)
	return root
}

// checkArguments adds the right form to cobra's "accepts 1 arg(s), received 0".
func checkArguments(parent *cobra.Command) {
	for _, command := range parent.Commands() {
		if !command.Runnable() {
			// Left alone, cobra would answer a misspelt subcommand with help and status 0.
			command.Args, command.RunE = cobra.NoArgs, func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		} else if check := command.Args; check != nil {
			command.Args = func(cmd *cobra.Command, args []string) error {
				if err := check(cmd, args); err != nil {
					return fmt.Errorf("%w\nusage: %s", err, cmd.UseLine())
				}
				return nil
			}
		}
		checkArguments(command)
	}
}

func addGroup(root *cobra.Command, title string, commands []*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}
