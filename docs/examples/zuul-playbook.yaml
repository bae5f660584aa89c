# Save this as playbooks/configsync.yaml. The node needs curl and jq, and Gerrit must let it read the change.
#
# Zuul has merged the change into HEAD, and origin/BRANCH is the state just before it. A Code-Review +2
# counts as an approval, one copied from an earlier patch set too, but not the uploader's. For the check
# pipeline, which runs before any vote, use a copy that ends after the diff.
- hosts: all
  tasks:
    - name: Install
      ansible.builtin.get_url:
        url: "{{ binary_url }}"
        dest: "{{ ansible_user_dir }}/configsync"
        mode: "0755"
    - name: Check the change
      environment:
        PATH: "{{ ansible_user_dir }}:{{ ansible_env.PATH }}"
        BASE: "origin/{{ zuul.branch }}"
        REVIEW_URL: "{{ gerrit_url }}/changes/{{ zuul.change }}/revisions/{{ zuul.patchset }}/review"
      ansible.builtin.shell:
        chdir: "{{ zuul.project.src_dir }}"
        executable: /bin/bash
        cmd: |
          set -euo pipefail
          configsync validate --strict
          configsync test
          configsync diff "$BASE" HEAD
          work=$(mktemp -d)
          curl -fsS "$REVIEW_URL" | tail -n +2 > "$work/change.json"
          author=$(jq -er .owner.email "$work/change.json")
          jq '{reviews: [.labels["Code-Review"].all[]? | select(.value == 2 and .email) | {reviewer: .email, status: "approved"}],
            authors: [.revisions[]?.uploader.email | values]}' "$work/change.json" > "$work/reviews.json"
          configsync gate --base "$BASE" --head HEAD --author "$author" --reviews "$work/reviews.json"
