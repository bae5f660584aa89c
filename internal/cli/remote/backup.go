package remote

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

	"configsync/internal/cli/output"
)

func backupCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "backup [FILE]", Args: cobra.MaximumNArgs(1),
		Short: "Save a backup of a running server",
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := Connect(cmd)
			if err != nil {
				return err
			}
			archive, err := c.Send(cmd.Context(), http.MethodGet, "/manage/backup", nil)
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
			output.Say(cmd, "Saved %s. It holds the hashes of passwords and tokens, so keep it private.", path)
			return nil
		},
	}
	AddDataDir(command)
	return command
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
