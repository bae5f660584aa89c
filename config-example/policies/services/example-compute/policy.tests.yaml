version: 1
cases:
  - id: member-deletes-a-server
    actor: ana
    subject: &member {roles: [member], project_id: web}
    action: server:delete
    target: {project_id: web, locked: false}
    expect: allow
  - id: locked-server-stays
    actor: ana
    subject: *member
    action: server:delete
    target: {project_id: web, locked: true}
    expect: deny
  - id: other-projects-are-hidden
    actor: ana
    subject: *member
    action: server:show
    target: {project_id: billing}
    expect: deny
