package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
)

// Outside identities have their guards in signin_test.go, and requests from another site in routes_test.go.
func TestGuardsRefuseWhatTheDefaultsWouldLetThrough(t *testing.T) {
	server, remote := serveRules(t, gittest.Files{
		"policies/policy.yaml": "'managesf.project:create': 'rule:authenticated_api'\n'managesf.backup:create': 'group:ops or group:vault-core'\n",
		"resources/git.yaml":   "resources:\n  groups:\n    declared: {members: [eve@example.com]}\n  projects:\n    fixed: {description: In git}\n",
	})
	admin, contract := server.Admin(), contractOf(t, server)
	eve, bob := admin.AddUser("eve"), admin.AddUser("bob")
	admin.Do("PUT", "/manage/project/nova", "").Expect(http.StatusCreated)
	eve.Do("PUT", "/manage/group/bob", "").Expect(http.StatusCreated)
	eve.Do("PUT", "/manage/group/later", "").Expect(http.StatusCreated)
	directory := func() (all string) {
		for _, path := range []string{"/manage/services_users", "/manage/group", "/manage/project"} {
			all += admin.Do("GET", path, "").Expect(http.StatusOK).Body
		}
		return all
	}
	before := directory()

	for _, c := range []struct {
		by      servertest.Client
		request string
		status  int
		says    string
	}{
		{admin, "POST /manage/user/EVE {}", 409, "eve"},
		{admin, `POST /manage/services_users {"username":"Admin"}`, 409, "admin"},
		{bob, "PUT /manage/group/LATER", 409, "later"},
		{eve, "PUT /manage/project/Nova", 409, "nova"},
		{eve, `PUT /manage/services_users?username=eve {"username":"SF_SERVICE_USER"}`, 400, "name"},
		{admin, "POST /manage/user/corp:admin {}", 400, "name"},
		{admin, "POST /manage/user/bob@example.org {}", 400, "name"},

		{eve, "PUT /manage/group/glance-ptl", 409, "project"},
		{eve, "PUT /manage/group/glance-CORE", 409, "project"},
		{eve, "PUT /manage/group/glance%2Ddev", 409, "project"},
		{eve, "PUT /manage/group/config-reader", 409, "project"},
		{admin, `POST /manage/group/nova-ptl {"members":["eve@example.com"]}`, 409, "project"},
		{admin, "DELETE /manage/group/nova-ptl", 409, "project"},

		{eve, "PUT /manage/group/OPS", 403, "configsync.name:claim"},
		{eve, "PUT /manage/project/vault", 403, "configsync.name:claim"},
		{eve, "POST /manage/group/later/claim", 403, "configsync.name:claim"},
		{admin, `PUT /manage/project/membership/nova/bob {"groups":["dev-group"]}`, 409, "group:bob"},

		{eve, `POST /manage/user/eve {"email":"owner@example.com"}`, 403, "configsync.email:set"},
		{eve, `PUT /manage/services_users {"username":"eve","email":"owner@example.com"}`, 403, "configsync.email:set"},
		{admin, `POST /manage/user/eve {"email":"BOB@example.com"}`, 409, "example.com"},

		{eve, `PUT /manage/services_users?email=bob@example.com {"username":"eve","full_name":"Mine"}`, 403, "managesf.user:update"},
		{eve, `POST /manage/user/bob {"username":"eve","password":"mine from now on"}`, 403, "managesf.localuser:create_update"},
		{eve, `POST /api/v1/tokens?username=eve {"username":"admin"}`, 403, "configsync.token:manage"},

		{eve, "PUT /manage/group/Declared", 409, "resources/git.yaml"},
		{eve, `POST /manage/group/declared {"members":["bob@example.com"]}`, 409, "resources/git.yaml"},
		{admin, "DELETE /manage/group/declared", 409, "resources/git.yaml"},
		{admin, "PUT /manage/project/fixed", 409, "resources/git.yaml"},
		{admin, "DELETE /manage/project/fixed", 409, "resources/git.yaml"},
		{admin, "DELETE /manage/project/config", 400, "config"},
	} {
		if answer := contract.check(c.by.Do(splitRouteRequest(c.request))); answer.Status != c.status || !strings.Contains(answer.Body, c.says) {
			t.Errorf("%s: %d %s, want %d and %q", c.request, answer.Status, answer.Body, c.status, c.says)
		}
	}
	if after := directory(); after != before {
		t.Errorf("the directory was\n%s\nand is\n%s", before, after)
	}

	t.Run("a group made before its rule waits for a claim", func(t *testing.T) {
		remote.Push("Name a group", gittest.Files{"policies/policy.yaml": "'managesf.backup:create': 'group:later'\n"})
		if job := admin.Sync(); !strings.Contains(job.Diagnostics.String(), "later") {
			t.Errorf("the job does not warn: %s", job.Diagnostics)
		}
		eve.Do("POST", "/manage/backup", "").Expect(http.StatusForbidden)
		admin.Do("POST", "/manage/group/later/claim", "").Expect(http.StatusOK)
		eve.Do("POST", "/manage/backup", "").Expect(http.StatusNoContent)
	})

	t.Run("a token ends no later than the one that made it", func(t *testing.T) {
		type token struct {
			Token   string
			Expires time.Time `json:"expires_at"`
		}
		brief := servertest.Decode[token](eve.Do("POST", "/api/v1/tokens", `{"expires_in":3600}`).Expect(http.StatusCreated))
		made := servertest.Decode[token](contract.check(server.As(brief.Token).Do("POST", "/api/v1/tokens", "")).Expect(http.StatusCreated))
		if made.Expires.IsZero() || made.Expires.After(brief.Expires) {
			t.Errorf("it ends at %s, its maker at %s", made.Expires, brief.Expires)
		}
	})

	t.Run("a deleted user's credentials and groups end with them", func(t *testing.T) {
		browser := server.As("")
		cookie, _, _ := strings.Cut(browser.Do("POST", "/auth/login", `{"method":"APIKey","args":{"api_key":"`+eve.Token+`"}}`).Header.Get("Set-Cookie"), ";")
		browser.Header = http.Header{"Cookie": {cookie}, "Origin": {server.URL}, "Sec-Fetch-Site": {"same-origin"}}
		browser.Do("POST", "/manage/backup", "").Expect(http.StatusNoContent)
		eve.Do("DELETE", "/manage/user/eve", "").Expect(http.StatusOK)
		admin.AddUser("eve").Do("POST", "/manage/backup", "").Expect(http.StatusForbidden)
		eve.Do("GET", "/manage/project", "").Expect(http.StatusUnauthorized)
		browser.Do("GET", "/manage/project", "").Expect(http.StatusUnauthorized)
	})
}
