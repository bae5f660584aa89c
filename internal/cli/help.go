package cli

import (
	"embed"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"configsync/internal/cli/remote"
	"configsync/internal/server"
)

// helpFiles hold what a command's help says after its summary: change-status.txt is for "change status".
// They also make docs/reference/commands.md, where an indented paragraph becomes a table of two columns.
//
//go:embed help/*.txt
var helpFiles embed.FS

const helpWidth = 120

// helpTopics are for "configsync help NAME". They hold what many commands share.
func helpTopics() []*cobra.Command {
	return []*cobra.Command{
		{Use: "exit-status", Short: "Exit status"},
		{Use: "connecting", Short: "Finding the server"},
		{Use: "paths", Short: "What PATH may be"},
		{Use: "requests", Short: "Describing a request"},
	}
}

// improveHelp gives each command its details and examples, says how it finds the server, and shows a switch as its name alone.
func improveHelp(root *cobra.Command) {
	root.AddCommand(helpTopics()...)
	help, usage := root.HelpFunc(), root.UsageFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		cmd.Long = descriptionOf(cmd)
		help(cmd, args)
	})
	root.SetUsageFunc(func(cmd *cobra.Command) error {
		cmd.Example = exampleOf(cmd)
		for _, flags := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
			flags.VisitAll(func(flag *pflag.Flag) {
				if flag.Value.Type() == "bool" {
					flag.Value = plainSwitch{flag.Value}
				}
			})
		}
		settings := takeOutSettings(cmd.LocalFlags())
		err := usage(cmd)
		if cmd.Print(settings); remote.CallsServer(cmd) || cmd == root {
			cmd.Print("\n" + remote.FindingHelp)
		}
		return err
	})
}

// takeOutSettings lists the server's settings by topic, and hides them from cobra's one long list.
func takeOutSettings(flags *pflag.FlagSet) (listed string) {
	for _, topic := range server.Topics(flags) {
		listed += "\n" + topic.Title + ":\n" + topic.Flags.FlagUsagesWrapped(helpWidth)
		topic.Flags.VisitAll(func(flag *pflag.Flag) { flag.Hidden = true })
	}
	return listed
}

// plainSwitch hides the method IsBoolFlag, for which pflag prints "[=true|false]".
type plainSwitch struct{ pflag.Value }

// nameOf gives a command's path without the program's name.
func nameOf(cmd *cobra.Command) string {
	_, name, _ := strings.Cut(cmd.CommandPath(), " ")
	return name
}

func helpFileOf(cmd *cobra.Command) string {
	return "help/" + strings.ReplaceAll(nameOf(cmd), " ", "-") + ".txt"
}

func descriptionOf(cmd *cobra.Command) string {
	if cmd.Long != "" {
		return cmd.Long
	}
	// Many commands need no more than their summary.
	details, _ := helpFiles.ReadFile(helpFileOf(cmd))
	return strings.TrimSpace(cmd.Short + ".\n\n" + string(details))
}
