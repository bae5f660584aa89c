package server

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"configsync/internal/gitsync"
	"configsync/internal/identity"
	"configsync/internal/notify"
	"configsync/internal/reconcile"
	"configsync/internal/review/requests"
	"configsync/internal/server/subpath"
	"configsync/internal/source"
	"configsync/internal/store"
)

// Settings are all that serve is told, by flags, the environment and a file, in that order of strength.
type Settings struct {
	// Version is the program's, which no flag sets.
	Version           string
	flags             *pflag.FlagSet
	configFile        string
	Database          store.Options
	remote            gitsync.Remote
	sync              reconcile.Options
	signIn            identity.Settings
	forge             forgeSettings
	notify            notify.Settings
	requireSignatures bool
	trustedKeys       []string
	bootstrapAdmin    string
	webhookSecretFile string
	historyDays       uint16
	decisionLogMiB    uint32
	logFormat         string
	logLevel          slog.Level
}

// Complete takes what the command line left out from the environment, and then from the file.
func (s *Settings) Complete() error {
	if err := applyEnvironment(s.flags); err != nil || s.configFile == "" {
		return err
	}
	data, err := os.ReadFile(s.configFile)
	if err != nil {
		return fmt.Errorf("read the settings: %w", err)
	}
	root, problems := source.ParseYAML(s.configFile, data)
	applyFile(s.flags, root, []string{"oidc", "iap", "certificates", forgeUsersKey, notifyKey}, &problems)
	s.notify.Receivers = notify.ReadReceivers(root.Get(notifyKey), &problems)
	s.forge.users = requests.ReadUsers(root.Get(forgeUsersKey), &problems)
	if !problems.HasErrors() {
		return decodeSections(s.configFile, data, &s.signIn)
	}
	// The lines are not quoted, since they may hold a secret.
	return errors.New(problems.Errors().Sorted().String())
}

func (s *Settings) check() error {
	if s.logFormat != "text" && s.logFormat != "json" {
		return errors.New("--log-format must be text or json")
	}
	s.signIn.PublicURL = strings.TrimRight(s.signIn.PublicURL, "/")
	if _, err := subpath.Of(s.signIn.PublicURL); err != nil {
		return fmt.Errorf("--public-url: %w", err)
	}
	if s.remote.Timeout < time.Millisecond {
		return errors.New("--git-timeout must be longer than zero")
	}
	if s.Database.PasswordFile != "" && s.Database.URL == "" {
		return errors.New("--database-password-file needs --database")
	}
	if err := errors.Join(s.forge.check(s.remote.URL), s.checkRequirements(), s.notify.Check()); err != nil {
		return err
	}
	_, err := s.webhookSecret()
	return err
}

// webhookSecret reads the file each time, so that the secret can be changed without a restart.
func (s *Settings) webhookSecret() (string, error) {
	if s.webhookSecretFile == "" {
		return strings.TrimSpace(os.Getenv("CONFIGSYNC_WEBHOOK_SECRET")), nil
	}
	return source.ReadSecret("--webhook-secret-file", s.webhookSecretFile)
}

func (s *Settings) logger() *slog.Logger {
	options := &slog.HandlerOptions{Level: s.logLevel}
	if s.logFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}
