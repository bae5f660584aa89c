version: 1
cases:
  - id: developer-reads-staging
    actor: user:developer@team.example
    action: secretmanager.versions.access
    resource: projects/shop/secrets/staging-db
    expect: allow
  - id: developer-cannot-read-production
    actor: user:developer@team.example
    action: secretmanager.versions.access
    resource: projects/shop/secrets/prod-db
    expect: deny
  - id: pipeline-reads-its-own-secret
    actor: serviceAccount:ci@shop.example
    action: secretmanager.versions.access
    resource: projects/shop/secrets/ci-registry
    expect: allow
  - id: backup-encrypts
    actor: serviceAccount:backup@shop.example
    action: cloudkms.cryptoKeys.encrypt
    resource: &key projects/shop/locations/global/keyRings/main/cryptoKeys/backups
    expect: allow
  - id: backup-cannot-decrypt
    actor: serviceAccount:backup@shop.example
    action: cloudkms.cryptoKeys.decrypt
    resource: *key
    expect: deny
