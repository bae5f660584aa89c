package offline

import (
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/analysis/coverage"
	"configsync/internal/analysis/invariants"
	"configsync/internal/cli/output"
	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
)

type testRun struct {
	Passed int `json:"passed"`
	Failed int `json:"failed"`
	// Failures holds the errors of files that do not compile too, so that Failed is never zero for them.
	Failures []snapshot.Failure `json:"failures"`
	Warnings diag.List          `json:"warnings"`
	// Coverage is nil unless it was asked for, and every test passed.
	Coverage *coverage.Report `json:"coverage,omitempty"`
}

func testCommand() *cobra.Command {
	opts := snapshot.OpenOptions{WholeSet: true}
	var measure bool
	cmd := &cobra.Command{
		Use:     "test [PATH]",
		Short:   "Run the policy tests and the gates' tests, and prove the invariants",
		Example: "  configsync test\n  configsync test policies/services/graph --coverage",
		Args:    cobra.MaximumNArgs(1),
	}
	format := output.AddFormat(cmd, output.GitHub)
	cmd.Flags().StringVar(&opts.Service, "service", "", loneServiceUsage)
	cmd.Flags().StringVar(&opts.Defaults, "defaults", "", DefaultsUsage)
	cmd.Flags().BoolVar(&measure, "coverage", false, "also list the rules and alternatives that no test would miss if they were deleted")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		opened, err := openAsService(args, opts)
		if err != nil {
			return err
		}
		run := testRun{Failures: []snapshot.Failure{}, Warnings: diag.List{}}
		for _, problem := range opened.Problems {
			if problem.Severity == diag.Error {
				run.Failures = append(run.Failures, snapshot.Failure{Diagnostic: problem})
			} else {
				run.Warnings = append(run.Warnings, problem)
			}
		}
		if opened.Candidate != nil {
			_, result := opened.Candidate.Test(cmd.Context(), invariants.Prove)
			run.Passed, run.Failures = result.Passed, append(run.Failures, result.Details...)
		}
		if run.Failed = len(run.Failures); measure && run.Failed == 0 {
			run.Coverage = coverage.Measure(cmd.Context(), opened.Candidate)
		}
		err = output.Report(cmd, format, run, func(out *strings.Builder) { run.write(out, format, opened) })
		if err == nil && run.Failed > 0 {
			return output.ErrNo
		}
		return err
	}
	return cmd
}

func (r testRun) write(out *strings.Builder, format *output.Format, opened snapshot.Opened) {
	// Failures come last, where a terminal leaves them in sight.
	problems := r.Warnings
	for _, failure := range r.Failures {
		problems = append(problems, failure.Diagnostic)
	}
	output.Problems(out, format, opened.Base, problems)
	if r.Coverage != nil {
		writeCoverage(out, format, opened.Base, r.Coverage)
	}
	switch {
	case opened.Candidate == nil:
		output.Line(out, "no test ran: %s", policies.Counted(r.Failed, "error"))
	case r.Passed+r.Failed == 0:
		output.Line(out, "0 passed, 0 failed: there is no case in a *.tests.yaml or *_test.rego file")
	default:
		output.Line(out, "%d passed, %d failed", r.Passed, r.Failed)
	}
}

func writeCoverage(out *strings.Builder, format *output.Format, base string, report *coverage.Report) {
	var problems diag.List
	for _, each := range report.Uncovered {
		if each.Alternative == "" {
			problems.Warnf(each.Position, "no test would miss the rule %q", each.Rule)
		} else {
			problems.Warnf(each.Position, "no test would miss %q in %q", each.Alternative, each.Rule)
		}
	}
	output.Problems(out, format, base, problems)
	output.Line(out, "%d of %d rules and alternatives are covered", report.Covered, report.Total)
	if report.Incomplete {
		output.Line(out, "the work was beyond the budget, so more may be")
	}
}
