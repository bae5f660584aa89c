package cli

import (
	"cmp"
	"os"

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
