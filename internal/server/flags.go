package server

import (
	"log/slog"

	"github.com/spf13/pflag"

	"configsync/internal/gitsync"
	"configsync/internal/history"
	"configsync/internal/identity"
	"configsync/internal/reconcile"
)

// NewSettings defines the flags of serve. Their usages also make docs/reference/settings.md.
func NewSettings(flags *pflag.FlagSet) *Settings {
	s := &Settings{flags: flags}
	flags.SortFlags = false
	addTopic(flags, "The server", s.addServerFlags)
	addTopic(flags, "The config repo", s.addRepoFlags)
	addTopic(flags, "What may go live", s.addRequirementFlags)
	addTopic(flags, "Reaching the git remote", s.addGitFlags)
	addTopic(flags, "Reviews on a forge or Gerrit", s.forge.addFlags)
	addTopic(flags, "TLS and sign-in", s.addSignInFlags)
	addTopic(flags, "Storage", s.addStorageFlags)
	addTopic(flags, "Notifications", s.addNotifyFlags)
	return s
}

func (s *Settings) addServerFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.configFile, "config", "", "A YAML `file` of settings, whose keys are the flags' names.")
	flags.StringVar(&s.signIn.Listen, "listen", "127.0.0.1:8080", "The `address` to serve on. Port 0 takes a free one.")
	flags.StringVar(&s.signIn.PublicURL, "public-url", "", "The `URL` that others reach the server at, if a proxy is in front. It may have a path. "+
		"Links, a forge's statuses and the AuthZEN metadata use it, and a browser's requests from it count as the server's own.")
	flags.StringVar(&s.sync.ReplicaName, "replica-name", "", "This replica's `name` in status and in jobs. Give each its own. "+
		"(default: the host's name; on PostgreSQL, with the process id)")
	flags.StringVar(&s.logFormat, "log-format", "text", "The `format` of the log, which goes to standard error: text or json.")
	flags.TextVar(&s.logLevel, "log-level", slog.LevelInfo, "The least `level` to log: debug, info, warn or error.")
}

func (s *Settings) addRepoFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.remote.URL, "repo", "", "The config repo: a path, user@host:path, or a `URL` with the scheme file, https, http, ssh or git+ssh. "+
		"(default: a starter repo, config.git in the data directory)")
	flags.StringVar(&s.remote.Branch, "branch", "", "The `branch` to follow, or a full name such as refs/tags/live. "+
		"A tag never stands in for a missing branch, since it may be less protected. (default: the remote's HEAD, at each fetch)")
	flags.StringVar(&s.remote.Path, "path", "", "The config `folder` inside a larger repo. A commit without it is rejected. (default: the top)")
	flags.StringVar(&s.sync.Schedule, "schedule", reconcile.DefaultSchedule, "When to fetch, as a cron `expression`: five fields, or a descriptor such as @hourly. "+
		"Intervals count in whole seconds, at least one.")
	flags.StringVar(&s.webhookSecretFile, "webhook-secret-file", "", "A `file` with the secret of the webhook, /api/v1/hooks/git, which is off without one.")
	flags.DurationVar(&s.sync.MaxStaleness, "max-staleness", 0, "Stop deciding when no fetch has succeeded for this long. "+
		"It must exceed the schedule's longest gap. (default: never)")
}

func (s *Settings) addRequirementFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&s.sync.RequireReview, "require-review", false, "Let only commits that passed the gates go live. "+
		"A later start without it still requires review, until --require-review=false. (default: as last time; at first off)")
	flags.StringArrayVar(&s.trustedKeys, "trusted-keys", nil, "A `file` of OpenPGP or SSH public keys, one of which must have signed the commit that goes live. "+
		"It may be repeated. A later start without it serves the live revision, and rejects every new commit until it has keys again.")
	flags.BoolVar(&s.requireSignatures, "require-signatures", false, "Whether a commit needs a trusted signature. Only --require-signatures=false ends that. "+
		"(default: on with --trusted-keys, else as last time)")
}

func (s *Settings) addGitFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.remote.Username, "git-username", "", "The `name` to sign in with, over HTTP or SSH. (default: the URL's, or \"git\")")
	flags.StringVar(&s.remote.TokenFile, "git-token-file", "", "A `file` with a token or password. Over plain HTTP it travels in the clear. "+
		"Credentials in the URL work too, and are kept out of errors, logs and the data directory. "+
		"Neither a token nor a client certificate follows a redirect to another host or port. (default: the URL's)")
	flags.StringVar(&s.remote.AuthScheme, "git-auth-scheme", "", "The HTTP `scheme` for the token: basic or bearer. "+
		"Set bearer for a host that takes only Bearer tokens and does not say so. (default: basic, then bearer if the host asks)")
	flags.StringVar(&s.remote.CAFile, "git-ca-file", "", "A PEM `file` of authorities to trust beside the system's.")
	flags.StringVar(&s.remote.TLSCertFile, "git-tls-cert-file", "", "A PEM `file` with a client certificate for HTTPS, followed by any intermediates.")
	flags.StringVar(&s.remote.TLSKeyFile, "git-tls-key-file", "", "A PEM `file` with that certificate's key, without a passphrase. (default: the certificate's file)")
	flags.StringVar(&s.remote.SSHKeyFile, "git-ssh-key-file", "", "A `file` with a private SSH key, without a passphrase. "+
		"(default: each of id_ed25519, id_ecdsa and id_rsa in ~/.ssh)")
	flags.StringVar(&s.remote.SSHCertFile, "git-ssh-cert-file", "", "A `file` with an SSH user certificate for that key. (default: KEY-cert.pub, if it exists)")
	flags.StringVar(&s.remote.KnownHostsFile, "git-known-hosts", "", "A `file` with the SSH host's keys, or a @cert-authority for it; one of them is enough. "+
		"The check cannot be turned off. (default: ~/.ssh/known_hosts)")
	flags.StringVar(&s.remote.Proxy, "git-proxy", "", "The http, https or socks5 `URL` of a proxy, for HTTP and SSH remotes. "+
		"(default: for HTTP remotes, by HTTPS_PROXY, HTTP_PROXY and NO_PROXY)")
	flags.DurationVar(&s.remote.Timeout, "git-timeout", gitsync.DefaultTimeout, "How long one fetch or push may take. The first fetch brings the branch's whole history.")
}

func (s *Settings) addSignInFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.signIn.TLSCertFile, "tls-cert-file", "", "Serve HTTPS with the PEM certificate in this `file`.")
	flags.StringVar(&s.signIn.TLSKeyFile, "tls-key-file", "", "A `file` with that certificate's private key.")
	flags.StringVar(&s.signIn.TLSClientCAFile, "tls-client-ca-file", "", "Accept client certificates from the authorities in this `file`. It needs --tls-cert-file.")
	flags.StringSliceVar(&s.signIn.TrustedProxies, "trusted-proxies", nil, "The `addresses` or CIDR ranges, joined by commas, whose X-Forwarded-For and X-Forwarded-Proto count. "+
		"The client is the last address in the header that is not a listed proxy. A listed proxy's own certificate signs in nobody. "+
		"Without this, everyone behind a proxy shares its address, in identity.client_ip and in the rate limits. 0.0.0.0/0 and ::/0 are refused.")
	flags.StringVar(&s.signIn.IAPAudience, "iap-audience", "", "Accept the assertions of Google's Identity-Aware Proxy for this `audience`.")
	flags.StringVar(&s.bootstrapAdmin, "bootstrap-admin", "", "A `user`, by name or e-mail address, whom configsync's own rules take for the admin of any project that has none. "+
		"The project \"config\" starts that way.")
	flags.StringVar(&s.signIn.DevIdentity, "dev-identity", "", "For development: take every request as this `user`. "+
		"A request that was forwarded, or whose Host is not loopback, gets 403. "+
		"The server then starts only on a loopback address, and without proxies, OIDC, IAP or a client CA.")
	flags.Float64Var(&s.signIn.RateLimit, "rate-limit", identity.DefaultRateLimit, "How many `requests` a second each caller may make, the decision API aside. 0 is no limit.")
	flags.Float64Var(&s.signIn.DecisionRateLimit, "decision-rate-limit", 0, "How many `requests` a second each caller may make to the decision API, "+
		"to forward auth and as an agent. A batch counts once. (default: no limit)")
}

func (s *Settings) addStorageFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.Database.DataDir, "data-dir", DefaultDataDir, "The `folder` for the SQLite database and the fetched commits. One server at a time may use it.")
	flags.StringVar(&s.Database.URL, "database", "", "A postgres:// `URL`. Keep its password in a file, or set CONFIGSYNC_DATABASE. (default: SQLite)")
	flags.StringVar(&s.Database.PasswordFile, "database-password-file", "", "A `file` with the password for --database.")
	flags.DurationVar(&s.sync.DatabaseGrace, "database-grace", reconcile.DefaultDatabaseGrace, "How long to go on deciding while the database is unreachable; at least 3s.")
	flags.IntVar(&s.sync.KeepJobs, "keep-jobs", reconcile.DefaultKeepJobs, "The `number` of jobs to keep.")
	flags.IntVar(&s.sync.KeepRevisions, "keep-revisions", reconcile.DefaultKeepRevisions, "The `number` of revisions to keep, and so how far back a pin can go.")
	flags.Uint16Var(&s.historyDays, "keep-history", history.DefaultDays, "For how many `days` to keep the past rules and memberships that --at asks about. "+
		"0 deletes them. Give every replica the same value.")
	flags.Uint32Var(&s.decisionLogMiB, "decision-log-size", 256, "How many `MiB` of compressed decisions to keep; then the oldest go. 0 only counts them.")
}
