package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"configsync/internal/cli/output"
	"configsync/internal/server"
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Follow the config repo, and serve the API and the dashboard",
		Long:  "Follow the config repo, and serve the API and the dashboard.\n\n" + server.SettingsHelp,
		Args:  cobra.NoArgs,
	}
	settings := server.NewSettings(cmd.Flags())
	settings.Version = buildVersion()
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		settings.WarnOfSecretArguments(cmd.ErrOrStderr())
		if err := settings.Complete(); err != nil {
			return err
		}
		ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		// A second signal ends the process at once.
		context.AfterFunc(ctx, stop)
		return server.Run(ctx, settings, cmd.OutOrStdout())
	}
	return cmd
}

func healthcheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "healthcheck",
		Short: "Check that the server on this machine answers; exit 1 if not",
		Args:  cobra.NoArgs,
	}
	ready := cmd.Flags().Bool("ready", false, "also require that a revision is live and deciding")
	settings := borrowSettings(cmd, "config", "data-dir", "listen")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		path := "/healthz"
		if *ready {
			path = "/readyz"
		}
		err := settings.Complete()
		if err == nil {
			err = server.Probe(cmd.Context(), settings, path)
		}
		// Container engines reserve exit status 2, so every failure is a no.
		if err != nil {
			output.Say(cmd, "unhealthy: %v", err)
			return output.ErrNo
		}
		output.Say(cmd, "healthy")
		return nil
	}
	return cmd
}

// borrowSettings gives a command some of serve's flags, so that it finds a server by that server's own settings.
func borrowSettings(cmd *cobra.Command, names ...string) *server.Settings {
	all := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	settings := server.NewSettings(all)
	for _, name := range names {
		cmd.Flags().AddFlag(all.Lookup(name))
	}
	return settings
}
