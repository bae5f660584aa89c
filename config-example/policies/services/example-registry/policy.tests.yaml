version: 1
cases:
  - id: user-pulls-a-release
    actor: ana
    action: get-manifest
    target: {namespace: releases/api}
    expect: allow
  - id: anonymous-cannot-pull
    action: get-manifest
    target: {namespace: releases/api}
    expect: deny
  - id: user-cannot-push-a-release
    actor: ana
    action: put-manifest
    target: {namespace: releases/api}
    expect: deny
  - id: bot-pushes-a-release
    actor: example-release-bot
    action: put-manifest
    target: {namespace: releases/api}
    expect: allow
