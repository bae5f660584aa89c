package cli

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

const (
	defaultDataDir = "configsync-data"
	// The server leaves these two in its data directory, for clients on the same machine.
	adminTokenFile = "admin.token"
	serverURLFile  = "server.url"
)

// addDataDir gives a command and its subcommands --data-dir.
func addDataDir(cmd *cobra.Command) {
	cmd.PersistentFlags().String("data-dir", defaultDataDir, "the server's data directory (also CONFIGSYNC_DATA_DIR)")
}

// dataDir gives the directory that the flag, the environment or the default names.
func dataDir(cmd *cobra.Command) string {
	if flag := cmd.Flag("data-dir"); flag != nil && flag.Changed {
		return flag.Value.String()
	}
	return cmp.Or(os.Getenv("CONFIGSYNC_DATA_DIR"), defaultDataDir)
}

// replaceFile writes a line that only the owner can read. After a crash the file is whole, old or new.
func replaceFile(path, line string) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(line + "\n")
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
