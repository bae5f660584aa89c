package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/fleet"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/testenv"
)

// keystone is OpenStack's identity service on SQLite, with its admin signed in.
type keystone struct {
	t          *testing.T
	url, token string
}

func startKeystone(t *testing.T, policyDir string) keystone {
	manage, public := testenv.Program(t, "keystone-manage", "python3-keystone"), testenv.Program(t, "keystone-wsgi-public", "python3-keystone")
	dir := t.TempDir()
	settings := writeRepoSetting(t, filepath.Join(dir, "keystone.conf"), fmt.Sprintf(`
[database]
connection = sqlite:///%[1]s/keystone.db
[fernet_tokens]
key_repository = %[1]s/keys
[fernet_receipts]
key_repository = %[1]s/keys
[identity]
password_hash_rounds = 4
[oslo_policy]
policy_dirs = %[2]s
`, dir, policyDir))
	for _, args := range [][]string{
		{"db_sync"},
		{"fernet_setup", "--keystone-user", fmt.Sprint(os.Getuid()), "--keystone-group", fmt.Sprint(os.Getgid())},
		{"bootstrap", "--bootstrap-password", "the-password"},
	} {
		if said, err := exec.Command(manage, append([]string{"--config-file", settings}, args...)...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", args[0], err, said)
		}
	}
	address, port := reservedAddress(t)
	var log strings.Builder
	cmd := exec.Command(public, "--host", "127.0.0.1", "--port", port)
	cmd.Env, cmd.Stderr = append(os.Environ(), "OS_KEYSTONE_CONFIG_FILES="+settings), &log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if _, _ = cmd.Process.Kill(), cmd.Wait(); t.Failed() {
			t.Logf("Keystone's log:\n%s", &log)
		}
	})
	k := keystone{t: t, url: "http://" + address}
	testenv.Eventually(t, "Keystone signs its admin in", func() bool {
		response, err := http.Post(k.url+"/v3/auth/tokens", "application/json", strings.NewReader(`{"auth": {"scope": {"system": {"all": true}},
			"identity": {"methods": ["password"], "password": {"user": {"name": "admin", "domain": {"id": "default"}, "password": "the-password"}}}}}`))
		if err != nil {
			return false
		}
		defer response.Body.Close()
		if k.token = response.Header.Get("X-Subject-Token"); k.token == "" {
			t.Fatalf("Keystone answers %s", response.Status)
		}
		return true
	})
	return k
}

func (k keystone) expect(path string, status int) {
	k.t.Helper()
	request, err := http.NewRequestWithContext(k.t.Context(), http.MethodGet, k.url+path, nil)
	if err != nil {
		k.t.Fatal(err)
	}
	request.Header.Set("X-Auth-Token", k.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		k.t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != status {
		k.t.Fatalf("%s: %s, want %d: %s", path, response.Status, status, body)
	}
}

func TestAgentChangesWhatARunningKeystoneAllows(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	const policy = "policies/services/keystone/policy.yaml"
	server, remote := serveRules(t, gittest.Files{policy: "{}\n"}, "--rate-limit", "0")
	admin, open := server.Admin(), remote.Tip("main")
	host := newAgentHost(t, server.URL, admin.SignInAs("SF_SERVICE_USER").Token, "keystone", "control-1")
	k := startKeystone(t, filepath.Dir(host.path))
	host.start()
	awaitAgent(t, admin, "control-1", func(agent fleet.Agent) bool { return agent.Current })
	k.expect("/v3/users", http.StatusOK)
	// Keystone's very next answer must follow, once status calls the host current.
	rolledOut := func(status int) {
		t.Helper()
		expectResult(t, server.Run("status", "--wait", "2m"), 0, "keystone has 1 current")
		k.expect("/v3/users", status)
		k.expect("/v3/projects", http.StatusOK)
	}

	pushRules(t, server, remote, gittest.Files{policy: "identity:list_users: role:auditor\n"})
	rolledOut(http.StatusForbidden)
	expectResult(t, server.Run("pin", open), 0, "is live")
	rolledOut(http.StatusOK)
	expectResult(t, server.Run("unpin"), 0, "unpinned")
	rolledOut(http.StatusForbidden)

	server.Kill()
	awaitText(t, host.logPath, "cannot reach the server")
	k.expect("/v3/users", http.StatusForbidden)
	host.kill()
	host.once(2, "cannot reach the server")
	k.expect("/v3/users", http.StatusForbidden)
}
