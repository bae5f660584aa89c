package ask

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/analysis"
	"configsync/internal/analysis/questions"
	"configsync/internal/cli/output"
	"configsync/internal/policies"
)

func whatCanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "what-can [PATH] --actor USER",
		Short: "Show every action that one caller is allowed",
		Example: "  configsync what-can --server --actor bob\n" +
			"  configsync what-can --service nova --actor ana --subject roles=member --subject project_id=p1",
	}
	format, flags := output.AddFormat(cmd), addQuestionFlags(cmd)
	flags.addActor(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		abilities, err := answer(cmd, args, flags, func(source questions.Source, question questions.Question) (*questions.Abilities, error) {
			return questions.WhatCan(cmd.Context(), source, question)
		})
		if err != nil {
			return err
		}
		return output.Report(cmd, format, abilities, func(out *strings.Builder) { writeAbilities(out, abilities) })
	}
	return cmd
}

func writeAbilities(out *strings.Builder, abilities *questions.Abilities) {
	output.Line(out, "%s is allowed %s.", cmp.Or(abilities.Actor, "An anonymous caller"), policies.Counted(len(abilities.Actions), "action"))
	writeBySet(out, "In", abilities.Actions)
	writeBySet(out, "Unknown, in", abilities.Unknown)
	writeNotes(out, abilities.Basis)
}

func writeBySet(out *strings.Builder, heading string, abilities []questions.Ability) {
	for i, each := range abilities {
		if i == 0 || each.Set != abilities[i-1].Set {
			set := "configsync's own API"
			if each.Set != "" {
				set = "the service " + each.Set
			}
			out.WriteString("\n")
			output.Line(out, "%s %s:", heading, set)
		}
		name := each.Action
		if name == analysis.OtherActions {
			name = "any action that no rule names"
		}
		if each.As != "" {
			name += ", as " + each.As
		}
		output.Line(out, "  %s", withCondition(name, each.Where))
	}
}
