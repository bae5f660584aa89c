package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/server"
	"configsync/internal/store"
	"configsync/internal/store/backup"
)

func restoreCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "restore FILE", Args: cobra.ExactArgs(1),
		Short: "Fill an empty data directory or database from a backup",
	}
	locate := addStoreLocation(command)
	command.RunE = func(cmd *cobra.Command, args []string) error {
		archive := cmd.InOrStdin()
		if args[0] != "-" {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			archive = file
		}
		options, err := locate()
		if err != nil {
			return err
		}
		lock, err := store.LockDataDir(options.DataDir)
		if err != nil {
			return err
		}
		defer lock.Close()
		db, err := store.Open(cmd.Context(), options)
		if err != nil {
			return err
		}
		defer db.Close()
		restored, err := backup.Restore(cmd.Context(), db, archive, filepath.Join(options.DataDir, server.StarterRepo))
		if err != nil {
			return fmt.Errorf("nothing was restored from %s: %w", args[0], err)
		}
		output.Say(cmd, "Restored the backup of %s. Users: %d; groups: %d; projects: %d; revisions: %d.", restored.Created.Format(time.RFC3339),
			restored.Rows["users"], restored.Rows["standalone_groups"], restored.Rows["projects"], restored.Rows["revisions"])
		if restored.Repo != "" {
			output.Say(cmd, "The config repo is %s.", restored.Repo)
		}
		output.Say(cmd, "Tokens and passwords work as they did then. If you have none, run 'configsync recover token'.")
		return nil
	}
	return command
}
