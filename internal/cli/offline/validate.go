package offline

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
)

const loneServiceUsage = "read one file or folder as the policy of the service `NAME`"

type validation struct {
	Valid       bool          `json:"valid"`
	Diagnostics diag.List     `json:"diagnostics"`
	Summaries   []partSummary `json:"summaries"`
}

// partSummary counts what one part of a repo holds.
type partSummary struct {
	Part    string `json:"part"`
	Summary string `json:"summary"`
}

func validateCommand() *cobra.Command {
	var strict bool
	var opts snapshot.OpenOptions
	cmd := &cobra.Command{
		Use:     "validate [PATH]",
		Short:   "Check a config repo, or one file of any format",
		Example: "  configsync validate --strict\n  configsync validate /etc/nova/policy.yaml",
		Args:    cobra.MaximumNArgs(1),
	}
	format := output.AddFormat(cmd, output.GitHub)
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	cmd.Flags().StringVar(&opts.Service, "service", "", loneServiceUsage)
	cmd.Flags().StringVar(&opts.Defaults, "defaults", "", DefaultsUsage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		opened, err := openAsService(args, opts)
		if err != nil {
			return err
		}
		result := validation{
			Valid:       opened.Candidate != nil && (!strict || len(opened.Problems) == 0),
			Diagnostics: opened.Problems.Sorted(),
			Summaries:   summariseParts(opened),
		}
		err = output.Report(cmd, format, result, func(out *strings.Builder) {
			output.Problems(out, format, opened.Base, result.Diagnostics)
			var rows [][]string
			for _, each := range result.Summaries {
				rows = append(rows, []string{each.Part, each.Summary})
			}
			output.Table(out, rows)
			output.Line(out, "%s", result.verdict())
		})
		if err == nil && !result.Valid {
			return output.ErrNo
		}
		return err
	}
	return cmd
}

func (v validation) verdict() string {
	errors, warnings := v.Diagnostics.Count(diag.Error), v.Diagnostics.Count(diag.Warning)
	switch {
	case errors > 0:
		return fmt.Sprintf("invalid: %s, %s", policies.Counted(errors, "error"), policies.Counted(warnings, "warning"))
	case !v.Valid:
		return "invalid under --strict: " + policies.Counted(warnings, "warning")
	case warnings > 0:
		return "valid, with " + policies.Counted(warnings, "warning")
	}
	return "valid"
}

func summariseParts(opened snapshot.Opened) []partSummary {
	summaries := []partSummary{}
	if opened.Candidate == nil {
		return summaries
	}
	add := func(part string, count int, summary string) {
		if count > 0 {
			summaries = append(summaries, partSummary{part, summary})
		}
	}
	rules := opened.Candidate.Untested()
	for _, set := range rules.Sets() {
		if set.Name() == "" && !opened.HasRoot {
			continue
		}
		part := "policies"
		if set.Name() != "" {
			part = "service " + set.Name()
		}
		for _, policy := range set.Policies() {
			add(part, 1, policy.Summary())
		}
	}
	groups, projects := len(rules.Resources().Groups()), len(rules.Resources().Projects())
	folders, gates, cases := len(rules.Owners().Folders()), len(rules.Gates().Gates()), opened.Candidate.Cases()
	add("resources", groups+projects, policies.Counted(groups, "group")+", "+policies.Counted(projects, "project"))
	add("owners", folders, policies.Counted(folders, "OWNERS file"))
	add("gates", gates, policies.Counted(gates, "gate"))
	add("tests", cases, policies.Counted(cases, "case")+", which 'configsync test' runs")
	add("invariants", len(rules.Invariants()), policies.Counted(len(rules.Invariants()), "invariant")+", which 'configsync test' proves")
	return summaries
}
