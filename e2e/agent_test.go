package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"configsync/internal/fleet"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/ops"
	"configsync/internal/servertest"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

const novaPolicy = "policies/services/nova/policy.yaml"

// agentHost is a folder with one service's file, and the agent that writes it.
type agentHost struct {
	t                         *testing.T
	url, path, token, logPath string
	args                      []string
	process                   *exec.Cmd
}

func newAgentHost(t *testing.T, url, token, service, name string) *agentHost {
	own := t.TempDir()
	h := &agentHost{t: t, url: url, path: filepath.Join(t.TempDir(), "50-configsync.yaml"), logPath: filepath.Join(own, "log")}
	h.token = writeRepoSetting(t, filepath.Join(own, "token"), token+"\r\n")
	h.args = []string{"agent", "--write", service + "=" + h.path, "--name", name, "--token-file", h.token}
	t.Cleanup(func() {
		if h.kill(); t.Failed() || strings.Contains(textOf(h.logPath), "DATA RACE") {
			t.Errorf("the log of %s:\n%s", name, textOf(h.logPath))
		}
	})
	return h
}

func (h *agentHost) command(further ...string) *exec.Cmd {
	cmd := servertest.Command(h.t, slices.Concat(h.args, further)...)
	cmd.Env = append(cmd.Env, "CONFIGSYNC_URL="+h.url)
	return cmd
}

func (h *agentHost) start() {
	log, err := os.OpenFile(h.logPath, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		h.t.Fatal(err)
	}
	defer log.Close()
	h.process = h.command()
	h.process.Stderr = log
	if err := h.process.Start(); err != nil {
		h.t.Fatal(err)
	}
}

func (h *agentHost) kill() {
	if h.process != nil {
		// Both only say that it is dead.
		_, _ = h.process.Process.Kill(), h.process.Wait()
		h.process = nil
	}
}

func (h *agentHost) once(status int, says string, further ...string) {
	h.t.Helper()
	expectResult(h.t, servertest.Finish(h.t, h.command(append(further, "--once")...)), status, says)
}

func expectResult(t *testing.T, result servertest.Result, status int, says string) {
	t.Helper()
	if result.Status != status || !strings.Contains(result.Stdout+result.Stderr, says) {
		t.Fatalf("got %+v, want status %d and %q", result, status, says)
	}
}

// textOf gives "" for a file that is not there yet.
func textOf(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

func awaitText(t *testing.T, path, text string) {
	t.Helper()
	testenv.Eventually(t, path+" holds "+text, func() bool { return strings.Contains(textOf(path), text) })
}

func awaitAgent(t *testing.T, admin servertest.Client, name string, holds func(fleet.Agent) bool) {
	t.Helper()
	testenv.Eventually(t, "status shows "+name+" as expected", func() bool {
		agents := servertest.Decode[ops.Status](admin.Do("GET", "/api/v1/status", "").Expect(http.StatusOK)).Agents
		return slices.ContainsFunc(agents, func(agent fleet.Agent) bool { return agent.Name == name && holds(agent) })
	})
}

func reservedAddress(t *testing.T) (address, port string) {
	port, reservation, err := testenv.ReservePort()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = reservation.Close() })
	return "127.0.0.1:" + port, port
}

func TestAgentFollowsCommitsAndKeepsItsFileThroughTrouble(t *testing.T) {
	t.Parallel()
	address, _ := reservedAddress(t)
	server, remote := serveRules(t, gittest.Files{novaPolicy: "a: role:one\n"}, "--listen", address, "--rate-limit", "0")
	admin := server.Admin()
	token := servertest.Decode[struct{ ID, Token string }](admin.Do("POST", "/api/v1/tokens", `{"username":"SF_SERVICE_USER"}`))
	host := newAgentHost(t, server.URL, token.Token, "nova", "<b>compute-1")
	current := func(revision string) {
		t.Helper()
		awaitAgent(t, admin, "<b>compute-1", func(agent fleet.Agent) bool { return agent.Current && agent.Revision == revision })
	}
	failing := func(says string) {
		t.Helper()
		awaitAgent(t, admin, "<b>compute-1", func(agent fleet.Agent) bool {
			return agent.State == fleet.Failing && strings.Contains(agent.Error, says)
		})
	}
	host.start()
	current(remote.Tip("main"))

	second := pushRules(t, server, remote, gittest.Files{"policies/services/nova/policy.d/more.yaml": "a: role:two\n"})
	expectResult(t, server.Run("status", "--wait", "2m"), 0, "nova has 1 current")
	written := textOf(host.path)
	if current(second); !strings.HasSuffix(written, "\n\"a\": \"role:two\"\n") {
		t.Fatal(written)
	}
	unchanged := func() {
		t.Helper()
		if got := textOf(host.path); got != written {
			t.Fatalf("the file became %q", got)
		}
	}

	writeRepoSetting(t, host.path, "a: '@'\n")
	awaitAgent(t, admin, "<b>compute-1", func(agent fleet.Agent) bool { return !agent.Restored.IsZero() })
	unchanged()

	const guard = "policies/services/nova/access.toml"
	pushRules(t, server, remote, gittest.Files{guard: "[global.access_policy]\ndefault_allow = true\nrules = [\"request.action == 'b'\"]\n"})
	failing(guard)
	expectResult(t, server.Run("status", "--wait", "1ms"), 1, "agents that are not current: 1 of 1")
	for path, want := range map[string][]string{
		"/metrics": {`configsync_agent_state{name="<b>compute-1",service="nova",state="failing"} 1`, `configsync_agents{service="nova",state="current"} 0`},
		"/":        {"not live on every host", "&lt;b&gt;compute-1", "failing", guard, "undid an edit"},
	} {
		for _, text := range want {
			if body := admin.Do("GET", path, "").Expect(http.StatusOK).Body; !strings.Contains(body, text) {
				t.Errorf("%s lacks %s:\n%s", path, text, body)
			}
		}
	}
	pushRules(t, server, remote, gittest.Files{guard: gittest.Deleted, novaPolicy: gittest.Deleted, "policies/services/nova/policy.d/more.yaml": gittest.Deleted, "README.md": "."})
	failing(`there is no service "nova"`)
	unchanged()
	admin.Do("PUT", "/api/v1/pin", `{"revision":"`+second+`"}`).Expect(http.StatusOK)
	current(second)

	if status := server.Stop(); status != 0 || strings.Contains(server.Log(), "cutting off") {
		t.Errorf("a waiting agent held up the shutdown: status %d", status)
	}
	awaitText(t, host.logPath, "cannot reach the server")
	unchanged()
	server.Start()
	testenv.Eventually(t, "the agent is back", func() bool { return strings.Count(textOf(host.logPath), "following the server") == 3 })

	// The request that waits now must not be answered with the next file.
	remote.Push("Bring it back", gittest.Files{novaPolicy: "a: role:three\n"})
	admin.Sync()
	expectResult(t, server.Run("token", "revoke", token.ID), 0, "Revoked")
	admin.Do("DELETE", "/api/v1/pin", "").Expect(http.StatusOK)
	awaitText(t, host.logPath, "was revoked")
	unchanged()
	writeRepoSetting(t, host.token, admin.SignInAs("SF_SERVICE_USER").Token)
	awaitText(t, host.path, "role:three")
}

func TestAgentOnceWithATokenForOneService(t *testing.T) {
	t.Parallel()
	server, remote := serveRules(t, gittest.Files{
		"policies/policy.yaml": writtenFiles(t, "deliver-policy.md")["policies/policy.yaml"],
		novaPolicy:             "a: role:one\n", "policies/services/glance/policy.yaml": "a: '@'\n",
	})
	nova := server.Admin().AddUser("nova")
	host, other := newAgentHost(t, server.URL, nova.Token, "nova", "init"), filepath.Join(t.TempDir(), "glance.yaml")
	host.once(0, "wrote "+host.path)
	host.once(0, `"changed": false`, "--format", "json")
	expectResult(t, server.Run("status", "--wait", "0s"), 0, "nova has 1 current")

	pushRules(t, server, remote, gittest.Files{"README.md": "Nothing for nova."})
	expectResult(t, server.Run("status", "--wait", "0s"), 0, "nova has 1 current")
	pushRules(t, server, remote, gittest.Files{novaPolicy: "a: role:two\n"})
	expectResult(t, server.Run("status", "--wait", "0s"), 1, "nova has 1 behind")
	host.once(2, "--exec false failed", "--exec", "false")
	host.once(0, "reloaded", "--exec", "echo reloaded")

	host.once(1, "glance: Failure to comply with policy configsync.policy:fetch", "--write", "glance="+other)
	if _, err := os.Stat(other); err == nil {
		t.Error("another service's file was written")
	}
	nova.Do("POST", "/services/glance/agents", `{"name":"init"}`).Expect(http.StatusForbidden)
	nova.Do("DELETE", "/services/glance/agents/init", "").Expect(http.StatusForbidden)

	for _, path := range []string{"/api/v1/rules?service=glance", "/api/v1/matrix?service=glance", "/api/v1/revisions", "/api/v1/status", "/manage/services_users", "/manage/resources"} {
		nova.Do("GET", path, "").Expect(http.StatusForbidden)
	}
	nova.Do("POST", "/api/v1/tokens", `{"username":"nova"}`).Expect(http.StatusForbidden)
	nova.Do("POST", "/manage/user/nova", `{"password":"a password that outlives the token"}`).Expect(http.StatusForbidden)
	nova.Do("PUT", "/manage/htpasswd", "").Expect(http.StatusForbidden)

	fetched := nova.Do("GET", "/services/nova/policy", "").Expect(http.StatusOK)
	nova.Header = http.Header{"If-None-Match": {"W/" + fetched.Header.Get("ETag")}}
	nova.Do("GET", "/services/nova/policy?wait=1", "").Expect(http.StatusNotModified)
	nova.Do("GET", "/services/nova/policy?wait=soon", "").Expect(http.StatusBadRequest)

	expectResult(t, server.Run("agent", "forget", "nova", "init"), 0, "Forgot")
	expectResult(t, server.Run("status", "--format", "json"), 0, `"agents": []`)
	expectResult(t, server.Run("log", "--kind", "write", "--format", "json"), 0, "forgot the agent init")
}

func TestAgentOfOneReplicaShowsOnAnother(t *testing.T) {
	t.Parallel()
	database := storetest.PostgresURL(t)
	leader, remote := serveRules(t, gittest.Files{novaPolicy: "a: role:one\n"}, "--database", database, "--replica-name", "one", "--rate-limit", "0")
	follower := servertest.Start(t, "--database", database, "--replica-name", "two")
	host := newAgentHost(t, follower.URL, leader.Admin().Token, "nova", "compute-1")
	host.start()
	awaitAgent(t, leader.Admin(), "compute-1", func(agent fleet.Agent) bool { return agent.Current })
	pushRules(t, leader, remote, gittest.Files{novaPolicy: "a: role:two\n"})
	expectResult(t, leader.Run("status", "--wait", "2m"), 0, "compute-1")
	if got := textOf(host.path); !strings.Contains(got, "role:two") {
		t.Errorf("status called %q current", got)
	}
}

func TestAgentKilledAtRandomLeavesOnlyWholeFiles(t *testing.T) {
	t.Parallel()
	commits := 200
	var rules, whole [2]string
	for i, role := range []string{"a", "a-much-longer-role"} {
		for n := range 200 {
			rules[i] += fmt.Sprintf("rule%d: role:%s\n", n, role)
		}
	}
	server, remote := serveRules(t, gittest.Files{novaPolicy: rules[0]}, "--rate-limit", "0")
	admin := server.Admin()
	whole[0] = admin.Do("GET", "/services/nova/policy", "").Expect(http.StatusOK).Body
	pushRules(t, server, remote, gittest.Files{novaPolicy: rules[1]})
	whole[1] = admin.Do("GET", "/services/nova/policy", "").Expect(http.StatusOK).Body
	host := newAgentHost(t, server.URL, admin.Token, "nova", "compute-1")
	host.start()
	awaitText(t, host.path, whole[1])

	var reading sync.WaitGroup
	var done atomic.Bool
	defer reading.Wait()
	defer done.Store(true)
	reading.Go(func() {
		for !done.Load() {
			entries, _ := os.ReadDir(filepath.Dir(host.path))
			if got := textOf(host.path); !slices.Contains(whole[:], got) || len(entries) != 2 {
				t.Errorf("a reader saw %v, and %q", entries, got)
				return
			}
			time.Sleep(500 * time.Microsecond)
		}
	})
	random := rand.New(rand.NewPCG(1, 2))
	for n := range commits {
		pushRules(t, server, remote, gittest.Files{novaPolicy: rules[n%2]})
		// The agent has just been woken, so the kill lands before, during or after its write.
		if random.IntN(3) == 0 {
			time.Sleep(time.Duration(random.IntN(5000)) * time.Microsecond)
			host.kill()
			host.start()
			awaitText(t, host.path, whole[n%2])
		}
	}
	awaitText(t, host.path, whole[(commits-1)%2])
	if strings.Contains(textOf(host.logPath), "by hand") {
		t.Error("a crash was taken for an edit")
	}
}
