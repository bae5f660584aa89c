# Roles for pipelines. Bind them with a condition on the resource's name.
roles:
  roles/custom.ci.build:
    permissions:
      - secretmanager.versions.access
  roles/custom.ci.release:
    permissions:
      - cloudkms.cryptoKeys.decrypt
      - secretmanager.versions.access
      - secretmanager.versions.add
