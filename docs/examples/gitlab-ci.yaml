# Add this to .gitlab-ci.yml. Set the variables BINARY_URL, to where you keep the program, and
# READ_API_TOKEN, masked, to a project token of scope read_api.
#
# It needs GitLab 18.5 or later: where approvals have no approved_at, none counts. An approval starts no
# pipeline, so retry the job after one. GitLab does not say whose an address is, so an approver counts as
# an author if a commit has their display name, login or no-reply address; also turn on "Prevent approvals
# by users who add commits" where your plan has it. Run a fork's pipeline in the parent project, since in
# the fork, origin is the fork.
configsync:
  image: alpine:3
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  variables:
    GIT_DEPTH: "0"
  before_script:
    - apk add --no-cache curl git jq
    - curl -fsSL -o /usr/local/bin/configsync "$BINARY_URL" && chmod +x /usr/local/bin/configsync
  script:
    - head=${CI_MERGE_REQUEST_SOURCE_BRANCH_SHA:-$CI_COMMIT_SHA}
    - git fetch --quiet origin "$CI_MERGE_REQUEST_TARGET_BRANCH_NAME"
    - base=$(git rev-parse FETCH_HEAD)
    - configsync validate --strict
    - configsync test
    - configsync diff "$CI_MERGE_REQUEST_DIFF_BASE_SHA" "$head"
    - |
      api() {
        curl -fsS -H "PRIVATE-TOKEN: $READ_API_TOKEN" \
          "$CI_API_V4_URL/projects/$CI_MERGE_REQUEST_PROJECT_ID/merge_requests/$CI_MERGE_REQUEST_IID$1"
      }
      work=$(mktemp -d)
      api /approvals > "$work/approvals.json"
      pushed=$(api /versions | jq -er --arg head "$head" 'max_by(.id) | select(.head_commit_sha == $head).created_at')
      author=$(api "" | jq -er .author.username)
      test -n "$pushed"
      test -n "$author"
      git log --format='%an%n%cn' "$base..$head" > "$work/names"
      jq --arg pushed "$pushed" --rawfile names "$work/names" '{
        reviews: [.approved_by[] | select(.approved_at > $pushed) | {reviewer: .user.username, status: "approved"}],
        authors: [.approved_by[].user | select(.name | IN($names | split("\n")[])) | .username]
      }' "$work/approvals.json" > "$work/reviews.json"
    - configsync gate --base "$base" --head "$head" --author "$author" --reviews "$work/reviews.json"
