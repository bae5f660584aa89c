package offline

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/owners"
	"configsync/internal/snapshot"
)

func ownersCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:     "owners [--dir PATH] FILE...",
		Short:   "Show who may approve a change to each path",
		Example: "  configsync owners policies/policy.yaml\n  git diff --name-only -z main | xargs -0 configsync owners",
		Args:    cobra.MinimumNArgs(1),
	}
	format := output.AddFormat(cmd)
	cmd.Flags().StringVar(&dir, "dir", ".", "the `PATH` of the config repo")
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		top, err := filepath.Abs(dir)
		if err != nil {
			return err
		}
		if info, err := os.Stat(top); err != nil || !info.IsDir() {
			return fmt.Errorf("--dir %s is no folder", dir)
		}
		tree, problems := snapshot.ReadOwners(snapshot.Dir(top))
		if problems.HasErrors() {
			return stoppedByErrors(cmd, problems)
		}
		cmd.PrintErr(problems.String())
		result := map[string][]string{}
		var rows [][]string
		for _, file := range files {
			name, err := pathInRepo(top, file)
			if err != nil {
				return err
			}
			result[file] = tree.For(name)
			rows = append(rows, []string{file, describeApprovers(tree, result[file])})
		}
		return output.Report(cmd, format, result, func(out *strings.Builder) { output.Table(out, rows) })
	}
	return cmd
}

// pathInRepo spells a path as owners.Tree takes it.
func pathInRepo(top, file string) (string, error) {
	name := filepath.Clean(file)
	if relative, err := filepath.Rel(top, name); err == nil {
		name = relative
	}
	if !filepath.IsLocal(name) {
		return "", fmt.Errorf("%s is outside the config repo; give a path from its top, or name the repo with --dir", file)
	}
	if name == "." {
		return "", nil
	}
	if info, err := os.Lstat(filepath.Join(top, name)); strings.HasSuffix(file, "/") || err == nil && info.IsDir() {
		name += "/"
	}
	return filepath.ToSlash(name), nil
}

func describeApprovers(tree *owners.Tree, names []string) string {
	switch {
	case tree.Empty():
		return "(the repo has no OWNERS file)"
	case len(names) == 0:
		return "(no owner, so a maintainer)"
	case names[0] == owners.Anyone:
		return "* (anyone)"
	}
	return strings.Join(names, ", ")
}
