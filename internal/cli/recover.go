package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/directory"
	"configsync/internal/managesf"
	"configsync/internal/reconcile"
	"configsync/internal/server"
	"configsync/internal/store"
)

func recoverCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "recover", Short: "Get back in when the live rules lock everybody out"}
	cmd.AddCommand(
		recovery("token [USER]", "Print a new token for the admin, or for another user", cobra.MaximumNArgs(1), recoverToken),
		recovery("pin REVISION", "Make a stored revision live, and hold it there", cobra.ExactArgs(1), recoverPin),
		recovery("accept COMMIT", "Let one valid commit go live without review", cobra.ExactArgs(1), recoverAccept),
	)
	return cmd
}

func recovery(use, short string, args cobra.PositionalArgs, do func(*cobra.Command, *store.Store, store.Options, []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: args}
	locate := addStoreLocation(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		where, err := locate()
		if err != nil {
			return err
		}
		db, err := openExisting(cmd.Context(), where)
		if err != nil {
			return err
		}
		defer db.Close()
		return do(cmd, db, where, args)
	}
	return cmd
}

// addStoreLocation lets a command find a server's database by that server's own flags, variables and file.
// It refuses root where the data directory is another user's.
func addStoreLocation(cmd *cobra.Command) (locate func() (store.Options, error)) {
	settings := borrowSettings(cmd, "config", "data-dir", "database", "database-password-file")
	return func() (store.Options, error) {
		if err := settings.Complete(); err != nil {
			return store.Options{}, err
		}
		dir := settings.Database.DataDir
		// With no server yet, it will be the folder's owner who runs one.
		return settings.Database, server.RefuseRoot(os.Geteuid(), cmd.CommandPath(), filepath.Join(dir, store.LockFile), dir)
	}
}

// openExisting does not create a database: a mistyped folder would get a token that no server knows.
func openExisting(ctx context.Context, where store.Options) (*store.Store, error) {
	if _, err := os.Stat(filepath.Join(where.DataDir, store.SQLiteFile)); where.URL == "" && err != nil {
		return nil, fmt.Errorf("no database found; give the server's --data-dir, --database or --config (%w)", err)
	}
	return store.Open(ctx, where)
}

func recoverToken(cmd *cobra.Command, db *store.Store, where store.Options, args []string) error {
	user := append(args, directory.AdminUser)[0]
	token, err := managesf.RecoverToken(cmd.Context(), db, user)
	if err != nil {
		return err
	}
	cmd.Println(token)
	if where.URL != "" && !cmd.Flags().Changed("data-dir") {
		// Nothing ties the default folder to this database: its token may be another server's.
		return nil
	}
	// Keep the local clients working, but leave no token where the operator has removed it.
	path := filepath.Join(where.DataDir, server.AdminTokenFile)
	if _, err := os.Stat(path); err == nil && user == directory.AdminUser {
		return os.WriteFile(path, []byte(token+"\n"), 0o600)
	}
	return nil
}

func recoverPin(cmd *cobra.Command, db *store.Store, _ store.Options, args []string) error {
	revision, err := reconcile.RecoverPin(cmd.Context(), db, args[0], store.AuditEntry{Actor: managesf.RecoveryActor, Action: "configsync.recover:pin"})
	if err == nil {
		output.Say(cmd, "pinned %s; a running server follows within a second", output.ShortRevision(revision))
	}
	return err
}

func recoverAccept(cmd *cobra.Command, db *store.Store, _ store.Options, args []string) error {
	commit, err := reconcile.RecoverAccept(cmd.Context(), db, args[0], store.AuditEntry{Actor: managesf.RecoveryActor, Action: "configsync.recover:accept"})
	if err == nil {
		output.Say(cmd, "%s needs no review; it goes live with the next job, if it is the branch's tip and valid", output.ShortRevision(commit))
	}
	return err
}
