# Google Cloud IAM. Access is the union of all bindings. The custom roles come from packs/.
groups:
  example-developers:
    members:
      - user:developer@team.example

projects:
  shop:
    bindings:
      - role: roles/custom.secrets.rotator
        members:
          - user:maintainer@team.example
      - role: roles/custom.secrets.reader
        members:
          - group:example-developers
        condition:
          title: Everything but production
          expression: '!resource.name.contains("/prod-")'
      - role: roles/custom.ci.build
        members:
          - serviceAccount:ci@shop.example
        condition:
          title: The pipeline's own secrets
          expression: resource.name.startsWith("projects/shop/secrets/ci-")
      - role: roles/custom.keys.sealer
        members:
          - serviceAccount:backup@shop.example
