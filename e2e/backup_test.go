package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

func TestRestoredBackupHasTheSamePeopleAndDecisions(t *testing.T) {
	testenv.Long(t)
	original, _ := serveRules(t, gittest.Files{
		"policies/policy.yaml":                "'managesf.project:create': 'rule:admin_api or group:builders'\n",
		"policies/services/files/policy.yaml": "write: 'group:nova-core'\n",
	})
	admin := original.Admin()
	ana, bob := admin.AddUser("ana"), admin.AddUser("bob")
	admin.Do("POST", "/manage/user/bob", `{"fullname":"Bob Ångström","password":"correct horse"}`).Expect(http.StatusOK)
	admin.Do("PUT", "/manage/group/builders", `{"description":"They build"}`).Expect(http.StatusCreated)
	admin.Do("POST", "/manage/group/builders", `{"members":["ana"]}`).Expect(http.StatusOK)
	admin.Do("PUT", "/manage/project/nova", "").Expect(http.StatusCreated)
	ana.Do("PUT", "/manage/project/swift", "").Expect(http.StatusCreated)
	admin.Do("PUT", "/manage/project/nova/roles/bob", `{"role":"maintainer"}`).Expect(http.StatusOK)
	bob.Do("PUT", "/manage/project/x", "").Expect(http.StatusForbidden)
	archive := filepath.Join(t.TempDir(), "backup.tar.gz")
	// The restored server's remote is empty, so its rules can only come from the backup.
	restored := servertest.New(t, "--repo", gittest.New(t).URL)
	if result := original.Run("backup", archive); result.Status != 0 {
		t.Fatalf("%+v", result)
	}
	if result := restored.Run("restore", archive); result.Status != 0 {
		t.Fatalf("%+v", result)
	}
	restored.Start()

	for request, says := range map[string]string{
		"GET /manage/services_users":                       "Ångström",
		"GET /manage/group":                                "They build",
		"GET /manage/project":                              "nova-core",
		"GET /manage/project/nova/roles":                   "maintainer",
		"GET /api/v1/tokens":                               "bob",
		"GET /api/v1/audit?kind=write&actor=ana":           "managesf.project:create",
		"GET /api/v1/audit?action=managesf.project:create": `"deny"`,
		// This decision was made an instant before the archive, too late for the log's own schedule.
		"GET /api/v1/audit?action=managesf.backup:get":                                             `"allow"`,
		"POST " + authzenFilesOne + " " + authzenRequest(authzenUser("bob"), "write", authzenFile): `"decision":true`,
		"POST " + authzenFilesOne + " " + authzenRequest(authzenUser("ana"), "write", authzenFile): `"decision":false`,
	} {
		want, got := admin.Do(splitRouteRequest(request)), restored.As(admin.Token).Do(splitRouteRequest(request))
		if got.Body != want.Body || got.Revision() != want.Revision() || !strings.Contains(got.Body, says) {
			t.Errorf("%s:\n%s\nwant %s in\n%s", request, got.Body, says, want.Body)
		}
	}
	restored.As(ana.Token).Do("PUT", "/manage/project/glance", "").Expect(http.StatusCreated)
	byPassword := restored.As("")
	byPassword.Header = http.Header{"Authorization": {basicCredentials("bob", "correct horse")}}
	byPassword.Do("PUT", "/manage/project/x", "").Expect(http.StatusForbidden)
}

func TestAcknowledgedWritesSurviveAKillWithTheirAuditRows(t *testing.T) {
	testenv.Long(t)
	const kills, writers, writesBeforeAKill, mostWrites = 3, 4, 30, 2000
	server := servertest.Start(t, "--rate-limit", "0")
	admin := server.Admin()
	admin.Sync()
	var acknowledged sync.Map
	for round := range kills {
		var count atomic.Int64
		var writing sync.WaitGroup
		for writer := range writers {
			writing.Go(func() {
				for i := range mostWrites {
					name := fmt.Sprintf("g%d.%d.%d", round, writer, i)
					answer, err := admin.Try("PUT", "/manage/group/"+name, "")
					if err != nil {
						return
					}
					if count.Add(1); answer.Status != http.StatusCreated {
						t.Errorf("%d %s", answer.Status, answer.Body)
					}
					acknowledged.Store(name, true)
				}
			})
		}
		testenv.Eventually(t, "writes are streaming", func() bool { return count.Load() >= writesBeforeAKill })
		server.Kill()
		writing.Wait()
		server.Start()
	}

	groups := servertest.Decode[map[string]struct{ File string }](admin.Do("GET", "/manage/group", "").Expect(http.StatusOK))
	for name := range acknowledged.Range {
		if _, kept := groups[name.(string)]; !kept {
			t.Errorf("%s was acknowledged and is lost", name)
		}
	}
	for _, entry := range wholeAuditTrail(admin, "kind=write&action=managesf.group:create") {
		name, _ := entry.Target.GetString("group")
		if _, kept := groups[name]; !kept {
			t.Errorf("%s has an audit row too many", name)
		}
		delete(groups, name)
	}
	for name, group := range groups {
		if group.File == "" {
			t.Errorf("%s has no audit row", name)
		}
	}
}
