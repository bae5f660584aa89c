# A commit that breaks one of these cases never goes live.
# A case without an actor is an anonymous caller. An actor's groups come from resources/, by
# e-mail address, unless the case gives them under "subject".
version: 1
cases:
  # These two keep a way back after a bad change. Rename the actor if you rename the admin.
  - id: admin-can-pin-a-revision
    actor: admin
    action: configsync.revision:pin
    expect: allow
  - id: admin-can-issue-tokens
    actor: admin
    action: configsync.token:manage
    target: {username: someone}
    expect: allow

  - id: user-cannot-issue-tokens-for-the-admin
    actor: someone
    action: configsync.token:manage
    target: {username: admin}
    expect: deny
  - id: anonymous-cannot-download-a-backup
    action: managesf.backup:get
    expect: deny

  - id: example-maintainer-adds-a-developer
    actor: maintainer@team.example
    action: managesf.membership:create
    target: {project: example, group: example-dev}
    expect: allow
  - id: example-developer-cannot-add-a-maintainer
    actor: developer@team.example
    action: managesf.membership:create
    target: {project: example, group: example-core}
    expect: deny
