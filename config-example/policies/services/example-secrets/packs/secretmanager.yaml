# Secret Manager roles.
roles:
  # Finds secrets and reads their values.
  roles/custom.secrets.reader:
    permissions:
      - secretmanager.secrets.get
      - secretmanager.secrets.list
      - secretmanager.versions.access
  # Replaces values without being able to read them.
  roles/custom.secrets.rotator:
    permissions:
      - secretmanager.secrets.get
      - secretmanager.versions.add
      - secretmanager.versions.disable
      - secretmanager.versions.enable
      - secretmanager.versions.list
