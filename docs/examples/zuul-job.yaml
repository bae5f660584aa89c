# Save this as zuul.d/configsync.yaml, with your own addresses.
- job:
    name: configsync
    run: playbooks/configsync.yaml
    vars:
      binary_url: https://files.example.com/configsync
      gerrit_url: https://review.example.com
- project:
    name: config
    gate:
      jobs: [configsync]
