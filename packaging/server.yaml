## Settings for "configsync serve --config FILE". Each key is a flag of "configsync serve --help".
## A flag or a CONFIGSYNC_ variable wins over this file. Restart the server after a change.
## To use an example, remove its "# ".

## The address to serve on. Beyond loopback, turn on TLS below or put a proxy in front.
listen: 127.0.0.1:8080

## The config repo. Without it, the first start makes a starter repo in the data directory.
# repo: https://git.example.org/infra/config.git
# branch: main
# path: access
# schedule: '@every 10s'

## How to sign in to the repo: over HTTPS, or over SSH.
# git-username: configsync
# git-token-file: /etc/configsync/git.token
# git-ssh-key-file: /etc/configsync/id_ed25519
# git-known-hosts: /etc/configsync/known_hosts

## With a secret, POST /api/v1/hooks/git starts a fetch at once.
# webhook-secret-file: /etc/configsync/webhook.secret

## Let only reviewed commits go live, or only signed ones, or both.
## Each stays on until "require-review: false" or "require-signatures: false".
# require-review: true
# trusted-keys: [/etc/configsync/maintainers.pub]

## Stop deciding when no fetch has succeeded for this long. By default old rules serve without end.
# max-staleness: 6h

## HTTPS. Renewed files are picked up without a restart.
# tls-cert-file: /etc/configsync/server.pem
# tls-key-file: /etc/configsync/server.key

## Behind a proxy.
# public-url: https://configsync.example.org
# trusted-proxies: [127.0.0.1]

## PostgreSQL in place of SQLite, for several replicas.
# database: postgres://configsync@db.example.org/configsync?sslmode=verify-full&passfile=/etc/configsync/pgpass

## Tell a Slack or Mattermost channel what goes live and what goes wrong; see docs/reference/notifications.md.
# notify:
#   - name: team-chat
#     format: slack
#     url-file: /etc/configsync/slack.url

## Sign-in through OpenID Connect; see docs/guides/sign-in.md.
# oidc:
#   - name: corp
#     issuer: https://id.example.org
#     audience: configsync

# log-format: json
# log-level: info

## The Debian service and the container image set the data directory themselves, and ignore this key.
# data-dir: /var/lib/configsync
