package cli

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/store"
)

func backupCommand() *cobra.Command {
	return &cobra.Command{
		Use: "backup [FILE]", Args: cobra.MaximumNArgs(1),
		Short: "Save a backup of a running server",
		Long:  "Saves a backup of a running server to FILE, to standard output for \"-\",\nor to a file named after the time.",
		RunE: func(cmd *cobra.Command, args []string) error {
			server, err := connect(cmd)
			if err != nil {
				return err
			}
			archive, err := server.send(cmd.Context(), http.MethodGet, "/manage/backup", nil)
			if err != nil {
				return err
			}
			defer archive.Close()
			path := "configsync-" + time.Now().UTC().Format("20060102T150405Z") + ".tar.gz"
			if len(args) == 1 {
				path = args[0]
			}
			if path == "-" {
				return copyArchive(cmd.OutOrStdout(), archive)
			}
			if err := saveArchive(path, archive); err != nil {
				return fmt.Errorf("%s was not saved: %w", path, err)
			}
			say(cmd, "Saved %s. It holds the hashes of passwords and tokens, so keep it private.", path)
			return nil
		},
	}
}

// copyArchive checks the archive as it passes, so that a proxy's error page or half a download is no backup.
func copyArchive(out io.Writer, archive io.Reader) error {
	content, err := gzip.NewReader(io.TeeReader(archive, out))
	if err == nil {
		_, err = io.Copy(io.Discard, content)
	}
	if err != nil {
		return fmt.Errorf("the backup did not arrive whole: %w", err)
	}
	return nil
}

// saveArchive replaces the file only with a whole archive, which only its owner can read.
func saveArchive(path string, archive io.Reader) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return errors.New(`it is not a plain file; for standard output, write "-"`)
	}
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.incomplete")
	if err != nil {
		return err
	}
	if err = errors.Join(copyArchive(draft, archive), draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return nil
}

func restoreCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "restore FILE", Args: cobra.ExactArgs(1),
		Short: "Fill an empty data directory or database from a backup",
		Long:  "Fills an empty data directory or database from a backup, or from standard input for \"-\".\nIt restores everything or nothing, and needs no server.",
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
		restored, err := db.Restore(cmd.Context(), archive, filepath.Join(options.DataDir, starterRepo))
		if err != nil {
			return fmt.Errorf("nothing was restored from %s: %w", args[0], err)
		}
		say(cmd, "Restored the backup of %s. Users: %d; groups: %d; projects: %d; revisions: %d.", restored.Created.Format(time.RFC3339),
			restored.Rows["users"], restored.Rows["standalone_groups"], restored.Rows["projects"], restored.Rows["revisions"])
		if restored.Repo != "" {
			say(cmd, "The config repo is %s.", restored.Repo)
		}
		say(cmd, "Tokens and passwords work as they did then. If you have none, run 'configsync recover token'.")
		return nil
	}
	return command
}
