package ask

import (
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/analysis"
	"configsync/internal/analysis/questions"
	"configsync/internal/cli/output"
)

func whoCanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "who-can [PATH] --action ACTION",
		Short: "Show who is allowed an action",
		Example: "  configsync who-can --action managesf.project:delete --target project=nova\n" +
			"  configsync who-can --server --service nova --action os_compute_api:servers:delete\n" +
			"  configsync who-can --action managesf.project:delete --target project=nova --at 2026-03-15",
	}
	format, flags := output.AddFormat(cmd), addQuestionFlags(cmd)
	flags.addAction(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		callers, err := answer(cmd, args, flags, func(source questions.Source, question questions.Question) (*questions.Callers, error) {
			return questions.WhoCan(cmd.Context(), source, question, questions.Audience{Everyone: true})
		})
		if err != nil {
			return err
		}
		return output.Report(cmd, format, callers, func(out *strings.Builder) { writeCallers(out, callers) })
	}
	return cmd
}

func writeCallers(out *strings.Builder, callers *questions.Callers) {
	switch {
	case len(callers.Who)+len(callers.People) > 0:
		output.Line(out, "Who can %s:", callers.Action)
	case callers.Incomplete:
		output.Line(out, "It is not known who can %s.", callers.Action)
	default:
		output.Line(out, "Nobody can %s.", callers.Action)
	}
	for _, kind := range callers.Who {
		output.Line(out, "  %s", kind.Who)
		output.Line(out, "      e.g. %s", analysis.Sketch(kind.Example))
	}
	if len(callers.People) > 0 {
		out.WriteString("\nPeople:\n")
	}
	for _, name := range callers.People {
		output.Line(out, "  %s", withCondition(name, callers.Where[name]))
	}
	if callers.Incomplete {
		out.WriteString("\nThis answer is incomplete.\n")
	}
	writeNotes(out, callers.Basis)
}

func withCondition(name, where string) string {
	if where == "" {
		return name
	}
	return name + "  (" + where + ")"
}
