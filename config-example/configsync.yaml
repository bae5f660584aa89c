owners:
  # With true, the owners of the folders above a path may approve it too, not only the nearest.
  inherit: false
  # Globs for files named OWNERS that are not meant for configsync, such as "vendor/**".
  ignore: []
