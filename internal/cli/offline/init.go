package offline

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	configexample "configsync/config-example"
	"configsync/internal/cli/output"
)

func initCommand() *cobra.Command {
	var service, from, python string
	cmd := &cobra.Command{
		Use:     "init DIR",
		Short:   "Write a starter config repo, or add an OpenStack service to one",
		Example: "  configsync init config\n  configsync init --service nova\n  configsync init config --service nova --from /etc/kolla/nova-api",
		Args: func(cmd *cobra.Command, args []string) error {
			if service != "" {
				return cobra.MaximumNArgs(1)(cmd, args)
			}
			return cobra.ExactArgs(1)(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if service != "" {
				return addService(cmd, filepath.Join(args...), service, from, python)
			} else if from != "" {
				return errors.New("--from needs --service NAME")
			} else if python != "" {
				return errors.New("--python needs --service NAME")
			}
			dir, starter := args[0], configexample.Files()
			if err := checkRoomFor(starter, dir); err != nil {
				return err
			}
			if err := os.CopyFS(dir, starter); err != nil {
				return fmt.Errorf("cannot write the starter repo: %w", err)
			}
			output.Say(cmd, "Wrote a starter config repo to %s. Its README.md says what is where. In that folder:", dir)
			output.Say(cmd, "  configsync test")
			output.Say(cmd, "  git init && git add . && git commit -m 'Start the config repo'")
			output.Say(cmd, "  configsync serve --repo . --data-dir ../configsync-data")
			return nil
		},
	}
	cmd.Flags().StringVar(&service, "service", "", "add the OpenStack service `NAME` from this machine")
	cmd.Flags().StringVar(&from, "from", "", "the service's `FOLDER`, if it is not /etc/NAME")
	cmd.Flags().StringVar(&python, "python", "", pythonUsage)
	return cmd
}

func checkRoomFor(files fs.FS, dir string) error {
	return fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		target := filepath.Join(dir, name)
		if _, err := os.Lstat(target); err == nil {
			if info, err := os.Stat(target); err != nil || !entry.IsDir() || !info.IsDir() {
				return fmt.Errorf("%s is there already, so nothing was written; choose a new or empty folder", target)
			}
		}
		return nil
	})
}
