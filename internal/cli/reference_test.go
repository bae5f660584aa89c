package cli

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"configsync/internal/server"
	"configsync/internal/testenv/reference"
)

// sharedBy is how many commands must have a flag for the page to describe it only once.
const sharedBy = 4

func TestReferenceOfCommandsIsCurrent(t *testing.T) {
	root := rootCommand()
	page := commandsPage{uses: map[string]int{}}
	index := [][]string{{"To", "Commands"}}
	for _, group := range root.Groups() {
		var links []string
		for _, cmd := range root.Commands() {
			if cmd.GroupID == group.ID {
				links = append(links, "["+reference.Code(cmd.Name())+"](#configsync-"+cmd.Name()+")")
				page.add(cmd)
			}
		}
		index = append(index, []string{reference.Inline(strings.TrimSuffix(group.Title, ":")), strings.Join(links, ", ")})
	}
	blocks := []string{
		"# Commands",
		"This is the text of `configsync COMMAND --help`. `configsync completion bash` prints completions for that shell, as it does for `zsh`, `fish` and `powershell`.",
		reference.Table(index),
	}
	var links []string
	for _, topic := range helpTopics() {
		text, err := helpFiles.ReadFile("help/" + topic.Name() + ".txt")
		if err != nil {
			t.Fatal(err)
		}
		blocks = append(blocks, "## "+topic.Short, reference.Markdown(string(text)))
		links = append(links, "`configsync help "+topic.Name()+"`", "["+topic.Short+"](#"+strings.ToLower(strings.ReplaceAll(topic.Short, " ", "-"))+")")
	}
	blocks = append(blocks, "## Shared flags", "A command that takes one of these names it under \"Also\".", flagTable(page.shared))
	for _, cmd := range page.commands {
		blocks = append(blocks, page.describe(cmd)...)
	}
	for i := range blocks {
		blocks[i] = strings.NewReplacer(links...).Replace(blocks[i])
	}
	reference.CheckPage(t, "commands.md", blocks...)
}

type commandsPage struct {
	commands []*cobra.Command
	// uses counts the commands that have a flag, by its name and usage.
	uses   map[string]int
	shared []*pflag.Flag
}

func (p *commandsPage) add(cmd *cobra.Command) {
	p.commands = append(p.commands, cmd)
	for _, flag := range flagsOf(cmd) {
		if p.uses[flag.Name+flag.Usage]++; p.uses[flag.Name+flag.Usage] == sharedBy && !isSetting(cmd, flag) {
			p.shared = append(p.shared, flag)
		}
	}
	for _, child := range cmd.Commands() {
		p.add(child)
	}
}

func (p *commandsPage) describe(cmd *cobra.Command) []string {
	blocks := []string{"## " + cmd.CommandPath()}
	if cmd.Name() == "serve" {
		return append(blocks, cmd.Short+". [Settings](settings.md) describes its flags.", exampleBlock(cmd))
	}
	summary, details, _ := strings.Cut(reference.Markdown(descriptionOf(cmd)), "\n\n")
	if isOnlyParent(cmd) {
		return append(blocks, summary, details)
	}
	var own []*pflag.Flag
	var also, settings []string
	for _, flag := range flagsOf(cmd) {
		switch {
		case isSetting(cmd, flag):
			settings = append(settings, "--"+flag.Name)
		case flag.Name == "format":
			also = append(also, "--format "+flag.Value.Type())
		case p.uses[flag.Name+flag.Usage] >= sharedBy:
			also = append(also, "--"+flag.Name)
		default:
			own = append(own, flag)
		}
	}
	usage := "Usage: " + reference.Code(cmd.Parent().CommandPath()+" "+cmd.Use) + "."
	if len(also) > 0 {
		usage += " Also: " + reference.Code(slices.Sorted(slices.Values(also))...) + "."
	}
	if len(settings) > 0 {
		usage += " It takes the [settings](settings.md) " + reference.Code(settings...) + "."
	}
	return append(blocks, summary, usage, details, flagTable(own), exampleBlock(cmd))
}

func isOnlyParent(cmd *cobra.Command) bool { return cmd.HasSubCommands() && cmd.Use == cmd.Name() }

func isSetting(cmd *cobra.Command, flag *pflag.Flag) bool {
	return slices.ContainsFunc(server.Topics(cmd.LocalFlags()), func(topic server.Topic) bool { return topic.Flags.Lookup(flag.Name) != nil })
}

func flagsOf(cmd *cobra.Command) (flags []*pflag.Flag) {
	for _, set := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
		set.VisitAll(func(flag *pflag.Flag) { flags = append(flags, flag) })
	}
	return flags
}

func flagTable(flags []*pflag.Flag) string {
	rows := [][]string{{"Flag", "Meaning"}}
	for _, flag := range flags {
		spelling, byDefault, meaning := reference.Flag(flag)
		if flag.Name == "format" {
			// Each command names its own formats.
			spelling = "`--format`"
		}
		if byDefault != "" {
			meaning += " (default: " + byDefault + ")"
		}
		rows = append(rows, []string{spelling, meaning})
	}
	return reference.Table(rows)
}

// exampleBlock leaves out an example that only repeats the command's name.
func exampleBlock(cmd *cobra.Command) string {
	example := regexp.MustCompile(`(?m)^  `).ReplaceAllString(exampleOf(cmd), "")
	if example == cmd.CommandPath() {
		return ""
	}
	return "```sh\n" + example + "\n```"
}
