# Branch rules. What no rule allows is denied.
version: 1
groups:
  example-team: [example-analyst, example-steward]
  example-stewards: [example-steward]
protected_branches: [main]
rules:
  - id: team-reads
    allow:
      actors: {group: example-team}
      actions: [read, export]
      branch_scope: any
  - id: team-edits-drafts
    allow:
      actors: {group: example-team}
      actions: [change]
      branch_scope: unprotected
  - id: stewards-merge
    allow:
      actors: {group: example-stewards}
      actions: [branch_merge, schema_apply]
      target_branch_scope: protected
