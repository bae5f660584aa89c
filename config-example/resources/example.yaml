# Groups and projects that live in git. They go live with the rules, and are read-only in the API.
# Every .yaml file in this folder counts, so each team can have its own.
resources:
  projects:
    example:
      description: A sample project
      source-repositories:
        - example/api
  groups:
    # PROJECT-ptl, -core, -dev and -reader are a project's admins, maintainers, writers and readers.
    example-core:
      description: Maintainers of the sample project
      members:
        - maintainer@team.example
    example-dev:
      description: Developers of the sample project
      members:
        - developer@team.example
