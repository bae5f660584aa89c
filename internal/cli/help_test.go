package cli

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func helpOf(t *testing.T, path string) string {
	t.Helper()
	var out bytes.Buffer
	root := rootCommand()
	root.SetOut(&out)
	root.SetArgs(append(strings.Fields(path)[1:], "--help"))
	if err := root.Execute(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestEveryCommandsHelpHasAnExampleAndPlainSwitches(t *testing.T) {
	eachCommand(rootCommand(), func(cmd *cobra.Command) {
		if cmd.IsAdditionalHelpTopicCommand() {
			return
		}
		path := cmd.CommandPath()
		help := helpOf(t, path)
		if _, examples, _ := strings.Cut(help, "\nExamples:\n"); !strings.Contains(examples, path) || strings.Contains(help, "[=") || strings.Contains(help, "default false") {
			t.Errorf("%s:\n%s", path, help)
		}
	})
	for path, calls := range map[string]bool{"status": true, "group add": true, "who-can": true, "diff": true, "validate": false, "serve": false, "recover pin": false} {
		if strings.Contains(helpOf(t, "configsync "+path), "Finding the server:") != calls {
			t.Errorf("%s calls a server: %v", path, calls)
		}
	}
}

func eachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, child := range cmd.Commands() {
		eachCommand(child, visit)
	}
}

func TestEveryHelpFileIsShown(t *testing.T) {
	shown := 0
	eachCommand(rootCommand(), func(cmd *cobra.Command) {
		if text, err := helpFiles.ReadFile(helpFileOf(cmd)); err == nil && strings.Contains(helpOf(t, cmd.CommandPath()), string(text)) {
			shown++
		}
	})
	if files, err := helpFiles.ReadDir("help"); err != nil || shown != len(files) {
		t.Errorf("%d of %d files are shown: %v", shown, len(files), err)
	}
}

func TestExamplesFitTheirCommands(t *testing.T) {
	call := regexp.MustCompile(`(?:^  |[(]|-0 )configsync((?:"[^"]*"|[^|<>)])*)`)
	word, wholeID := regexp.MustCompile(`"[^"]*"|\S+`), regexp.MustCompile(`^([0-9a-f]{40}|"\$\(git rev-parse HEAD\)"|)$`)
	eachCommand(rootCommand(), func(owner *cobra.Command) {
		for line := range strings.Lines(strings.ReplaceAll(exampleOf(owner), "\\\n", "")) {
			found := call.FindStringSubmatch(line)
			if found == nil {
				if strings.Contains(line, "configsync") {
					t.Errorf("cannot find the command in %s", line)
				}
				continue
			}
			if strings.Contains(line, "xargs") {
				found[1] += " piped"
			}
			cmd, rest, err := rootCommand().Find(word.FindAllString(found[1], -1))
			if err == nil {
				err = cmd.ParseFlags(rest)
			}
			if err == nil {
				err = errors.Join(cmd.ValidateArgs(cmd.Flags().Args()), cmd.ValidateFlagGroups())
			}
			if err != nil {
				t.Errorf("%s: %v", line, err)
			} else if head := cmd.Flag("head"); head != nil && cmd.Parent().Name() == "change" && !wholeID.MatchString(head.Value.String()) {
				t.Errorf("%s: the server takes only a whole commit id", line)
			}
		}
	})
}
