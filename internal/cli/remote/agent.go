package remote

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"configsync/internal/agent"
	"configsync/internal/cli/output"
	"configsync/internal/fleet"
)

type agentFlags struct {
	write                 []string
	exec, name, tokenFile string
	once                  bool
}

func agentCommand() *cobra.Command {
	var flags agentFlags
	cmd := &cobra.Command{
		Use:     "agent --write SERVICE=FILE",
		Short:   "Keep a service's policy file on this host in step with the server",
		Example: "  configsync agent --write nova=/etc/nova/policy.d/50-configsync.yaml",
		Args:    cobra.NoArgs,
	}
	AddDataDir(cmd)
	cmd.Flags().StringArrayVar(&flags.write, "write", nil, "a `SERVICE=FILE` to keep up to date; may be repeated")
	cmd.Flags().StringVar(&flags.exec, "exec", "", "a `COMMAND` to run, without a shell, after a file has changed")
	cmd.Flags().StringVar(&flags.name, "name", "", "this `HOST`'s name in the server's status; give two agents of one service two names (default: the machine's)")
	cmd.Flags().StringVar(&flags.tokenFile, "token-file", "", "a `FILE` with the token, read for each request, so a new token needs no restart")
	cmd.Flags().BoolVar(&flags.once, "once", false, "bring the files up to date, and exit")
	format := output.AddFormat(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		a, err := flags.agent(cmd, format)
		if err != nil {
			return err
		}
		ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		if !flags.once {
			a.Run(ctx)
			return nil
		}
		results, err := a.Once(ctx)
		return errors.Join(err, reportFiles(cmd, format, results))
	}
	cmd.AddCommand(forgetAgentCommand())
	return cmd
}

func (f agentFlags) agent(cmd *cobra.Command, format *output.Format) (a *agent.Agent, err error) {
	if len(f.write) == 0 {
		return nil, errors.New("say what to write, as in --write nova=/etc/nova/policy.d/50-configsync.yaml")
	}
	if cmd.Flags().Changed("token-file") && f.tokenFile == "" {
		return nil, errors.New("--token-file is set but empty; name a file, or leave it out")
	}
	a = &agent.Agent{Name: f.name, Log: f.logger(cmd, format)}
	if a.Targets, err = agent.ParseTargets(f.write); err != nil {
		return nil, fmt.Errorf("--write: %w", err)
	}
	if cmd.Flags().Changed("exec") {
		if a.Command, err = agent.ParseCommand(f.exec, cmd.ErrOrStderr()); err != nil {
			return nil, fmt.Errorf("--exec: %w", err)
		}
	}
	if a.Name == "" {
		a.Name, err = os.Hostname()
	}
	if err = errors.Join(err, fleet.CheckName(a.Name)); err != nil {
		return nil, fmt.Errorf("--name: %w", err)
	}
	if a.Server, err = Connect(cmd); err != nil {
		return nil, err
	}
	a.Server.TokenFile = f.tokenFile
	return a, nil
}

// logger leaves to --once's own output what that says anyway.
func (f agentFlags) logger(cmd *cobra.Command, format *output.Format) *slog.Logger {
	options := &slog.HandlerOptions{Level: slog.LevelInfo}
	if f.once {
		options.Level = slog.LevelWarn
	}
	if format.String() == output.JSON {
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
}

type fileReport struct {
	Changed bool           `json:"changed"`
	Files   []agent.Result `json:"files"`
}

func reportFiles(cmd *cobra.Command, format *output.Format, results []agent.Result) error {
	all := fileReport{Files: results}
	for _, result := range results {
		all.Changed = all.Changed || result.Changed
	}
	return output.Report(cmd, format, all, func(out *strings.Builder) {
		for _, result := range results {
			if revision := output.ShortRevision(result.Revision); result.Changed {
				output.Line(out, "wrote %s: %s at %s", result.Path, result.Service, revision)
			} else {
				output.Line(out, "%s is up to date: %s at %s", result.Path, result.Service, revision)
			}
		}
	})
}

func forgetAgentCommand() *cobra.Command {
	return &cobra.Command{
		Use: "forget SERVICE HOST", Short: "Take a retired host off the server's list of agents", Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := Connect(cmd)
			if err == nil {
				err = c.ForgetAgent(cmd.Context(), args[0], args[1])
			}
			if err == nil {
				output.Say(cmd, "Forgot the agent %s of %s. If it still runs, its next report lists it again.", args[1], args[0])
			}
			return err
		},
	}
}
