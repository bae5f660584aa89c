package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/api"
	"configsync/internal/identity"
	"configsync/internal/managesf"
	"configsync/internal/store"
)

const (
	readHeaderTimeout = 10 * time.Second
	readTimeout       = time.Minute
	writeTimeout      = 2 * time.Minute
	idleTimeout       = 2 * time.Minute
	maxHeaderBytes    = 128 << 10
	// shutdownGrace is how long requests that are under way get to finish.
	shutdownGrace = 10 * time.Second
	// firstJobPatience is how long the server holds back, so that its first answers need not be 503s.
	firstJobPatience = 2 * time.Second
)

func serveCommand() *cobra.Command {
	var given settings
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Follow the config repo, and serve the API and the dashboard",
		Long: "Follow the config repo, and serve the API and the dashboard.\n\n" +
			"Each flag is also a variable (--data-dir is CONFIGSYNC_DATA_DIR) and a key in the --config file.\n" +
			"The first start writes the admin's token to admin.token in the data directory,\n" +
			"unless CONFIGSYNC_ADMIN_TOKEN supplies one.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			warnOfSecretArguments(cmd)
			if err := given.complete(cmd.Flags()); err != nil {
				return err
			}
			if err := given.check(); err != nil {
				return err
			}
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			// A second signal ends the process at once.
			context.AfterFunc(ctx, stop)
			return serve(ctx, cmd, &given)
		},
	}
	given.addFlags(cmd.Flags())
	return cmd
}

func serve(ctx context.Context, cmd *cobra.Command, given *settings) error {
	// Settings that would let anybody in are refused before a port is open.
	log := given.logger()
	signIn, err := identity.New(given.signIn, nil, log)
	if err != nil {
		return err
	}
	// The folder's own owner says nothing here: a container's root may be given anyone's.
	if err := refuseRoot(os.Geteuid(), cmd, filepath.Join(given.database.DataDir, store.LockFile)); err != nil {
		return err
	}
	lock, err := store.LockDataDir(given.database.DataDir)
	if err != nil {
		return err
	}
	defer lock.Close()
	listener, err := net.Listen("tcp", given.signIn.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	defer listener.Close()
	db, err := store.Open(ctx, given.database)
	if err != nil {
		return err
	}
	defer db.Close()
	s, err := assemble(ctx, given, db, signIn, log)
	if err != nil {
		return err
	}

	// The decision log stops last, so that it holds the last requests too.
	defer start(context.WithoutCancel(ctx), s.Log.Run)()
	defer start(ctx, s.Reconciler.Run, s.Directory.Run, s.Reviews.Run)()
	s.awaitFirstJob(ctx)
	if err := s.announce(ctx, cmd, listener.Addr().(*net.TCPAddr)); err != nil {
		return err
	}
	defer os.Remove(s.inDataDir(serverURLFile))
	return s.serveHTTP(ctx, yieldingListener{listener})
}

// start runs workers until the function that it returns is called, which waits for them.
func start(ctx context.Context, workers ...func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	for _, work := range workers {
		running.Go(func() { work(ctx) })
	}
	return func() {
		cancel()
		running.Wait()
	}
}

func (s *server) awaitFirstJob(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, firstJobPatience)
	defer cancel()
	for s.Ready() != nil && ctx.Err() == nil && s.Reconciler.Status(ctx).LastJob == nil {
		time.Sleep(5 * time.Millisecond)
	}
}

// announce tells the operator, and clients on this machine, where everything is.
func (s *server) announce(ctx context.Context, cmd *cobra.Command, address *net.TCPAddr) error {
	local := *address
	if local.IP.IsUnspecified() {
		local.IP = net.IPv4(127, 0, 0, 1)
	}
	url := "http://" + local.String()
	if s.signIn.TLSConfig() != nil {
		// A certificate is for a name, so clients on this machine must use that too.
		url = cmp.Or(s.settings.signIn.PublicURL, "https://"+local.String())
	}
	if err := replaceFile(s.inDataDir(serverURLFile), url); err != nil {
		return err
	}
	var out strings.Builder
	writeLine(&out, "configsync is serving %s", url)
	if token, err := filepath.Abs(s.inDataDir(adminTokenFile)); os.Getenv("CONFIGSYNC_ADMIN_TOKEN") != "" {
		writeLine(&out, "  Admin token:  from CONFIGSYNC_ADMIN_TOKEN")
	} else if _, missing := os.Stat(token); errors.Join(err, missing) == nil {
		writeLine(&out, "  Admin token:  %s", token)
	} else {
		writeLine(&out, "  Admin token:  not kept here; 'configsync recover token' makes a new one")
	}
	if s.mirror == nil {
		writeLine(&out, "  Config repo:  none; this replica serves what the others accept")
	} else {
		writeLine(&out, "  Config repo:  git clone %s", shellWord(s.mirror.URL()))
	}
	if s.firstStart {
		code, err := s.Directory.NewSignInCode(ctx, managesf.AdminUser)
		if err != nil {
			return err
		}
		writeLine(&out, "  Sign in once: %s%s?code=%s", cmp.Or(s.settings.signIn.PublicURL, url), api.SignInLinkPath, code)
	}
	cmd.Print(out.String())
	return nil
}

// shellWord quotes text if a shell would not read it as one word.
func shellWord(text string) string {
	if strings.ContainsAny(text, " \t'\"\\$`!*?[]{}()<>|&;#") {
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	return text
}

func (s *server) serveHTTP(ctx context.Context, listener net.Listener) error {
	web := &http.Server{
		Handler:           s.handler,
		TLSConfig:         s.signIn.TLSConfig(),
		ReadHeaderTimeout: readHeaderTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() {
		if web.TLSConfig != nil {
			failed <- web.ServeTLS(listener, "", "")
		} else {
			failed <- web.Serve(listener)
		}
	}()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	s.log.Info("shutting down")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if err := web.Shutdown(grace); err != nil {
		s.log.Warn("cutting off the requests that are still under way", "waited", shutdownGrace)
	}
	return web.Close()
}
