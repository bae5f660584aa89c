# Save this as .github/workflows/configsync.yaml, and set BINARY_URL to where you keep the program.
# The address stands in the file, since a fork's request gets no variables and no secrets.
#
# HEAD is GitHub's trial merge. An approval must be later than the push, since GitHub may move an older
# one to a new head; a private fork's pushes cannot be read, so its request fails. Each reviewer's
# permission is asked for, since author_association shows an organisation's private members as outsiders.
# If the run for the push still shows as failed after an approval, run it again.
name: configsync
on:
  pull_request:
  pull_request_review:
permissions:
  contents: read
  pull-requests: read
jobs:
  check:
    runs-on: ubuntu-latest
    env:
      BASE: origin/${{ github.event.pull_request.base.ref }}
      HEAD_SHA: ${{ github.event.pull_request.head.sha }}
      HEAD_REF: ${{ github.event.pull_request.head.ref }}
      HEAD_REPO: ${{ github.event.pull_request.head.repo.full_name }}
      NUMBER: ${{ github.event.pull_request.number }}
      AUTHOR: ${{ github.event.pull_request.user.login }}
    defaults:
      run: {shell: bash}
    steps:
      - uses: actions/checkout@v4
        with: {fetch-depth: 0}
      - name: Install
        env:
          BINARY_URL: https://files.example.com/configsync
        run: |
          curl -fsSL --create-dirs -o "$RUNNER_TEMP/bin/configsync" "$BINARY_URL"
          chmod +x "$RUNNER_TEMP/bin/configsync"
          echo "$RUNNER_TEMP/bin" >> "$GITHUB_PATH"
      - run: configsync validate --strict --format github
      - run: configsync test --format github
      - run: configsync diff "$BASE" HEAD --format markdown >> "$GITHUB_STEP_SUMMARY"
      - name: Read the approvals
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          pushed=$(gh api -X GET "repos/$HEAD_REPO/activity" -f "ref=refs/heads/$HEAD_REF" |
            jq -er 'map(select(.after == env.HEAD_SHA))[0].timestamp')
          authors=$(gh api --paginate "repos/$GITHUB_REPOSITORY/pulls/$NUMBER/commits" |
            jq -sc 'add | map(.author.login, .committer.login | values) | unique')
          gh api --paginate "repos/$GITHUB_REPOSITORY/pulls/$NUMBER/reviews" | jq -s add > "$RUNNER_TEMP/all.json"
          writers=$(jq -r 'map(select(.user.type == "User").user.login) | unique[]' "$RUNNER_TEMP/all.json" |
            xargs -r -I{} gh api "repos/$GITHUB_REPOSITORY/collaborators/{}/permission" |
            jq -sc 'map(select(.permission | IN("write", "admin")).user.login)')
          jq --arg pushed "$pushed" --argjson authors "$authors" --argjson writers "$writers" '
            map(select(.state != "COMMENTED" and .state != "PENDING"))
            | group_by(.user.login) | map(max_by(.submitted_at)
              | select(.state == "CHANGES_REQUESTED" or (.state == "APPROVED" and .commit_id == env.HEAD_SHA and .submitted_at > $pushed))
              | select(.user.login | IN($writers[]))
              | {reviewer: .user.login, status: (if .state == "APPROVED" then "approved" else "rejected" end)})
            | {reviews: ., authors: $authors}' "$RUNNER_TEMP/all.json" > "$RUNNER_TEMP/reviews.json"
      - run: configsync gate --base "$BASE" --head "$HEAD_SHA" --author "$AUTHOR" --reviews "$RUNNER_TEMP/reviews.json"
