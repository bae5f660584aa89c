# Cloud KMS roles.
roles:
  # Encrypts and cannot decrypt, as suits a backup job.
  roles/custom.keys.sealer:
    permissions:
      - cloudkms.cryptoKeys.encrypt
      - cloudkms.cryptoKeys.get
  roles/custom.keys.user:
    permissions:
      - cloudkms.cryptoKeys.decrypt
      - cloudkms.cryptoKeys.encrypt
      - cloudkms.cryptoKeys.get
