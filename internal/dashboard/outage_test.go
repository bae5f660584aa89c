package dashboard_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

func TestAWaitingServerShowsWhyAndCanBeSynced(t *testing.T) {
	remote := gittest.New(t)
	remote.Push("Start badly", gittest.Files{policyFile: "'managesf.project:create': 'rule:admn_api'\n"})
	server := servertest.Start(t, "--repo", remote.URL)
	admin := server.Admin()
	post(server.As(""), "/ui/sign-in", "token", admin.Token).Expect(http.StatusSeeOther)
	post(admin, "/ui/sync").Expect(http.StatusSeeOther)
	shows(t, get(admin, "/"), "No revision is live", "admn_api", "Sync now")
	shows(t, get(admin, "/ui/revisions"), "No commit has been accepted yet")
	shows(t, admin.Do("GET", "/ui/policy", "").Expect(http.StatusServiceUnavailable), "Not available now")

	first := remote.Push("Mend it", gittest.Files{policyFile: "# Mended.\n"})
	post(admin, "/ui/sync").Expect(http.StatusSeeOther)
	shows(t, get(admin, "/"), "What is merged is live")
	shows(t, get(admin, "/ui/revisions/"+first), "new file", "# Mended.")
}

func TestWithGitDownDiffsAreShownAndAStaleServerCanBePinned(t *testing.T) {
	s := newSite(t)
	before := s.live()
	after := s.goLive("Let Tom create projects", gittest.Files{policyFile: "'managesf.project:create': 'rule:admin_api or user:tom'\n" +
		"'configsync.revision:pin': 'rule:admin_api or user:guest'\n'configsync.policy:get': 'rule:admin_api or user:tom'\n", "policies/policy.tests.yaml": gittest.Deleted})
	change, _ := s.propose("stranded", "Stranded", gittest.Files{"notes": "x\n"})
	repo := filepath.Join(s.DataDir, "config.git")
	if err := os.Rename(repo, repo+".away"); err != nil {
		t.Fatal(err)
	}
	s.admin.Sync()
	shows(t, get(s.admin, "/"), "What is merged may not be live")
	shows(t, get(s.admin, "/ui/revisions/"+after), "or user:tom")
	stranded := get(s.maya, change)
	shows(t, stranded, "Stranded", "cannot be shown")
	hides(t, stranded, `id="approve"`, "/merge")

	s.Stop()
	s.Args = append(s.Args, "--schedule", "@every 1s", "--max-staleness", "2s")
	s.Start()
	testenv.Eventually(t, "the rules are stale", func() bool { return s.admin.Do("GET", "/readyz", "").Status == http.StatusServiceUnavailable })
	shows(t, get(s.admin, "/"), "Requests are being refused", "stale", "Sync now")
	shows(t, get(s.admin, "/ui/revisions"), "/ui/pin/"+before)
	s.tom.Do("GET", "/ui/revisions", "").Expect(http.StatusServiceUnavailable)
	s.guest.Do("GET", "/ui/revisions", "").Expect(http.StatusServiceUnavailable)
	hides(t, get(s.guest, "/ui/pin/"+before), "user:tom")
	shows(t, get(s.admin, "/ui/pin/"+before), "loses", "or user:tom")
	post(s.admin, "/ui/pin/"+before, "from", after, "to", before).Expect(http.StatusSeeOther)
	get(s.tom, "/ui/policy")
}
