package ask

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/analysis/questions"
	"configsync/internal/cli/output"
	"configsync/internal/diag"
	"configsync/internal/policies"
)

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain [PATH] --action ACTION",
		Short: "Show a decision as a tree of the checks that made it",
		Example: "  configsync explain --actor bob --action managesf.membership:create \\\n" +
			"    --subject groups=nova-core --target project=nova --target group=nova-dev\n" +
			"  configsync explain --server --service graph --actor ana --action branch_merge --target-branch main\n" +
			"  configsync explain --service wiki --actor ana --method DELETE --path /projects/shop",
	}
	format, flags := output.AddFormat(cmd), addQuestionFlags(cmd)
	flags.addAction(cmd)
	flags.addActor(cmd)
	cmd.Flags().StringVar(&flags.Web.Path, "path", "", "in place of --action, a web request's `PATH`, which the service's routes turn into one")
	cmd.Flags().StringVar(&flags.Web.Method, "method", "", "that request's `METHOD` (default: GET)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		result, err := answer(cmd, args, flags, func(source questions.Source, question questions.Question) (*questions.Explanation, error) {
			source.Resolve(question.Set, &question.Request)
			if flags.Web.Path != "" {
				return questions.ExplainRoute(source, question, flags.Web)
			}
			return questions.Explain(source, question)
		})
		if err != nil {
			return err
		}
		if err = output.Report(cmd, format, result, func(out *strings.Builder) { writeExplanation(out, result) }); err == nil && !result.Allowed {
			return output.ErrNo
		}
		return err
	}
	return cmd
}

func writeExplanation(out *strings.Builder, e *questions.Explanation) {
	verdict, subject, resource := "denied", e.Request.Subject, e.Request.Resource
	if e.Allowed {
		verdict = "allowed"
	}
	output.Line(out, "%s: %s, for %s", verdict, cmp.Or(e.Request.Action.Name, "a path that no route takes"), cmp.Or(subject.ID, "an anonymous caller"))
	detail := func(label, text string) {
		if text != "" && text != "{}" {
			output.Line(out, "  %-9s %s", label, text)
		}
	}
	detail("route", e.Route)
	detail("subject", string(subject.Properties.AppendJSON(nil)))
	detail("resource", resource.ID)
	detail("target", string(resource.Properties.AppendJSON(nil)))
	detail("action", string(e.Request.Action.Properties.AppendJSON(nil)))
	detail("context", string(e.Request.Context.AppendJSON(nil)))
	if e.Rule != "" {
		detail("rule", fmt.Sprintf("%s (%s)", e.Rule, cmp.Or(diag.Position{File: e.File, Line: e.Line}.String(), "built in")))
	}
	for _, trace := range append([]policies.Trace{e.Trace}, e.Trace.Children...) {
		detail("about", strings.Join(strings.Fields(trace.Description), " "))
		for _, operation := range trace.Operations {
			detail("guards", operation.String())
		}
	}
	detail("warning", e.Warning)
	out.WriteString("\n")
	writeTrace(out, e.Trace, "", "")
	writeNotes(out, e.Basis)
}

// writeTrace starts a check's own line with first, and the lines below it with rest.
func writeTrace(out *strings.Builder, trace policies.Trace, first, rest string) {
	line := "✗ " + trace.Check
	if trace.Passed {
		line = "✓ " + trace.Check
	}
	if trace.Detail != "" {
		line += "  (" + trace.Detail + ")"
	}
	if trace.File != "" {
		line += "  " + diag.Position{File: trace.File, Line: trace.Line}.String()
	}
	output.Line(out, "%s%s", first, line)
	for i, child := range trace.Children {
		if i == len(trace.Children)-1 {
			writeTrace(out, child, rest+"└─ ", rest+"   ")
		} else {
			writeTrace(out, child, rest+"├─ ", rest+"│  ")
		}
	}
}
