package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
)

func offlineCommands() []*cobra.Command {
	return []*cobra.Command{initCommand(), validateCommand(), testCommand(), explainCommand(), ownersCommand()}
}

// openPath compiles a command's optional PATH.
func openPath(args []string, opts snapshot.OpenOptions) (snapshot.Opened, error) {
	name := "."
	if len(args) > 0 {
		name = args[0]
	}
	opened, err := snapshot.Open(name, opts)
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return opened, fmt.Errorf("cannot read %s: %w", name, pathError.Err)
	}
	return opened, err
}

// openAsService is openPath for a command whose --service only says what a lone file is.
func openAsService(args []string, opts snapshot.OpenOptions) (snapshot.Opened, error) {
	opened, err := openPath(args, opts)
	if err == nil && opts.Service != "" && opened.Set != opts.Service {
		return opened, errors.New("--service is for one policy file, or one service's folder; give that as PATH")
	}
	return opened, err
}

// stoppedByErrors ends a command that cannot answer from broken files.
func stoppedByErrors(cmd *cobra.Command, problems diag.List) error {
	cmd.PrintErr(onlyErrors(problems).String())
	return fmt.Errorf("cannot answer until the files are valid: %s", policies.Counted(problems.Count(diag.Error), "error"))
}

func onlyErrors(problems diag.List) diag.List {
	var kept diag.List
	for _, problem := range problems {
		if problem.Severity == diag.Error {
			kept = append(kept, problem)
		}
	}
	return kept
}

const formatGitHub = "github"

// writeAnnotations writes the workflow commands that make GitHub Actions mark each line.
func writeAnnotations(out *strings.Builder, base string, problems diag.List) {
	data := strings.NewReplacer("%", "%25")
	property := strings.NewReplacer("%", "%25", ":", "%3A", ",", "%2C")
	for _, problem := range problems {
		var place []string
		if problem.File != "" {
			place = append(place, "file="+property.Replace(fromWorkingFolder(base, problem.File)))
		}
		if problem.Line > 0 {
			place = append(place, fmt.Sprintf("line=%d", problem.Line))
		}
		if problem.Column > 0 {
			place = append(place, fmt.Sprintf("col=%d", problem.Column))
		}
		command := strings.TrimSpace(string(problem.Severity) + " " + strings.Join(place, ","))
		writeLine(out, "::%s::%s", command, data.Replace(problem.Message))
	}
}

// fromWorkingFolder gives a path as GitHub needs it, if the command runs at the top of the checkout.
func fromWorkingFolder(base, file string) string {
	name := filepath.Join(base, file)
	if working, err := os.Getwd(); err == nil {
		if relative, err := filepath.Rel(working, name); err == nil && filepath.IsLocal(relative) {
			name = relative
		}
	}
	return filepath.ToSlash(name)
}

// writeProblems writes diagnostics in a format other than JSON.
func writeProblems(out *strings.Builder, f *format, base string, problems diag.List) {
	if f.chosen == formatGitHub {
		writeAnnotations(out, base, problems)
	} else {
		out.WriteString(problems.String())
	}
}
