package ask

import (
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/analysis/questions"
	"configsync/internal/cli/output"
)

const formatCSV = "csv"

func matrixCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "matrix [PATH] [--service NAME]",
		Short:   "Show what each persona is allowed, action by action",
		Example: "  configsync matrix --service nova\n  configsync matrix --service nova --format csv > nova.csv",
	}
	format, flags := output.AddFormat(cmd, formatCSV, output.Markdown), addQuestionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		matrix, err := answer(cmd, args, flags, func(source questions.Source, question questions.Question) (*questions.Matrix, error) {
			return questions.NewMatrix(cmd.Context(), source, question)
		})
		if err != nil {
			return err
		}
		return output.Report(cmd, format, matrix, func(out *strings.Builder) {
			switch format.String() {
			case formatCSV:
				out.WriteString(matrix.CSV())
				var notes strings.Builder
				writeNotes(&notes, matrix.Basis)
				cmd.PrintErr(strings.TrimPrefix(notes.String(), "\n"))
			case output.Markdown:
				out.WriteString(matrix.Markdown())
			default:
				writeMatrix(out, matrix)
			}
		})
	}
	return cmd
}

func writeMatrix(out *strings.Builder, matrix *questions.Matrix) {
	rows, legend := matrix.Table()
	output.Table(out, rows)
	if len(legend) > 0 {
		out.WriteString("\n")
	}
	for i, condition := range legend {
		output.Line(out, "(%d) %s", i+1, condition)
	}
	writeNotes(out, matrix.Basis)
}
