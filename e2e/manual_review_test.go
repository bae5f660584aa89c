package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/store"
)

// These guides say how to follow them on a server that someone else has started, and that requires review.
func TestGuidesRunOnAServerThatRequiresReview(t *testing.T) {
	t.Parallel()
	for _, guide := range []string{"deliver-policy.md", "protect-a-web-application.md", "review-memberships.md"} {
		t.Run(guide, func(t *testing.T) {
			t.Parallel()
			term, p := openTerminal(t), readPage(t, "docs/guides/"+guide)
			needNginx(term)
			server := servertest.Start(t, "--listen", term.localise("127.0.0.1:8080"))
			repo := filepath.Join(server.DataDir, "config.git")
			gittest.CloneOf(t, repo).Push("Name the owners", gittest.Files{"OWNERS": "olga\n"})
			server.Admin().Sync()
			server.Stop()
			server.Args = append(server.Args, "--require-review")
			server.Start()
			var reviewers []servertest.Client
			for _, name := range []string{"olga", "tom"} {
				reviewers = append(reviewers, server.Admin().AddUser(name))
				server.Admin().Do("PUT", "/manage/project/config/roles/"+name, `{"role":"writer"}`).Expect(http.StatusOK)
			}

			term.run(step{command: fmt.Sprintf("configsync login %s < %q\ngit clone %q config", server.URL, filepath.Join(server.DataDir, "admin.token"), repo)})
			blocks := p.blocks()
			term.run(step{command: blocks[slices.IndexFunc(blocks, func(b codeBlock) bool { return b.language == "bash" })].text})
			// The first step starts the practice server, and the last one stops it.
			steps, changes := p.steps(t), 0
			for _, s := range steps[1 : len(steps)-1] {
				term.run(s)
				if strings.Contains(s.command, "\npublish ") {
					changes++
					for _, reviewer := range reviewers {
						approve(reviewer, fmt.Sprint("/api/v1/changes/", changes))
					}
					term.run(step{command: fmt.Sprintf("configsync change merge %d\ngit -C config pull", changes)})
				}
			}
			if job := server.Admin().Sync(); changes == 0 || job.Result != store.JobUnchanged {
				t.Errorf("after %d changes, the branch is %s: %s", changes, job.Result, job.Summary)
			}
		})
	}
}
