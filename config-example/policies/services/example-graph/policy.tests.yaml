version: 1
cases:
  - id: analyst-edits-a-draft
    actor: example-analyst
    action: change
    branch: draft
    expect: allow
  - id: analyst-cannot-edit-main
    actor: example-analyst
    action: change
    branch: main
    expect: deny
  - id: steward-merges-into-main
    actor: example-steward
    action: branch_merge
    target_branch: main
    expect: allow
