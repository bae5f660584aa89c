package e2e

import (
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

// osloEnforcer prints a line of decisions for each content type, by rules that are one http: check.
const osloEnforcer = `
import os
from oslo_config import cfg
from oslo_policy import policy

member = {"user_id": "u1", "project_id": "p1", "roles": ["member"], "auth_token": "hush", "domain_id": None}
admin = {"user_id": "u2", "project_id": "p2", "roles": ["Admin"], "is_admin": True}
for content_type in ("application/x-www-form-urlencoded", "application/json"):
    conf = cfg.ConfigOpts()
    conf([], default_config_files=[])
    enforcer = policy.Enforcer(conf, use_conf=False, rules=policy.Rules.from_dict({"default": os.environ["CHECK"]}, "default"))
    conf.set_override("remote_content_type", content_type, group="oslo_policy")
    print(*(enforcer.enforce(rule, target, credentials) for rule, target, credentials in [
        ("compute:delete", {"project_id": "p1"}, member),
        ("compute:delete", {"project_id": "p2"}, member),
        ("compute:delete", {"project_id": "p1"}, admin),
        ("compute:rename", {"server": {"name": "caf\u00e9+a&b=%41"}, "size": 1.5}, member),
        ("compute:migrate", {}, admin),
        ("compute:migrate", {}, member),
        ("compute:evacuate", {}, {"roles": ["admin"]}),
        ("compute:unknown", {}, admin),
    ]))
`

func TestRealOsloPolicyDelegatesWithAnHTTPCheck(t *testing.T) {
	testenv.Long(t)
	const python, file = "/usr/bin/python3", "policies/services/nova/policy.yaml"
	if exec.Command(python, "-c", "import oslo_policy").Run() != nil {
		testenv.Missing(t, "oslo.policy (Debian package python3-oslo.policy)")
	}
	const others = `
'compute:rename': "'café+a&b=%41':%(server.name)s"
'compute:migrate': 'is_admin:True'
'compute:evacuate': 'role:admin'
`
	server, remote := serveRules(t, gittest.Files{file: "'compute:delete': 'role:admin or project_id:%(project_id)s'" + others})
	admin := server.Admin()
	service := admin.SignInAs("SF_SERVICE_USER")
	expect := func(password, want string) {
		t.Helper()
		enforcer := exec.Command(python, "-c", osloEnforcer)
		check := strings.Replace(server.URL, "://", "://SF_SERVICE_USER:"+password+"@", 1) + "/services/nova/oslo"
		enforcer.Env = append(os.Environ(), "CHECK="+check, "no_proxy=*")
		if got := servertest.Finish(t, enforcer); got.Stdout != want+"\n"+want+"\n" {
			t.Errorf("want twice: %s\n%s%s", want, got.Stdout, got.Stderr)
		}
	}
	expect(service.Token, "True False True True True False True False")
	pushRules(t, server, remote, gittest.Files{file: "'compute:delete': 'not project_id:%(project_id)s'" + others})
	expect(service.Token, "False True True True True False True False")
	expect("wrong", "False False False False False False False False")

	logged := admin.Do("GET", "/api/v1/audit?actor=u1&action=compute:delete", "").Body
	if !strings.Contains(logged, `"caller":"SF_SERVICE_USER"`) || strings.Contains(logged+server.Log(), "hush") {
		t.Errorf("want the caller in the log, and not the user's token: %s", logged)
	}
}

func TestOsloCheckRefusesWhatItCannotRead(t *testing.T) {
	server, _ := serveRules(t, gittest.Files{"policies/services/nova/policy.yaml": "default: '@'\n"})
	form := func(rule, target string) string {
		return url.Values{"rule": {rule}, "target": {target}, "credentials": {"{}"}}.Encode()
	}
	for body, want := range map[string]string{
		"":                                 "must hold rule exactly once",
		"%":                                "neither a JSON object nor a form",
		form("read", "{}"):                 "rule is not valid JSON",
		form("null", "{}"):                 "rule is missing",
		form(`""`, "{}"):                   "rule is empty",
		form(`"read"`, "[]"):               "target must be an object",
		form(`"read"`, "{}") + "&target=1": "must hold target exactly once",
		`{"rule":"read","target":{}}`:      "credentials is missing",
	} {
		if answer := server.Admin().Do("POST", "/services/nova/oslo", body); answer.Status != http.StatusBadRequest || !strings.Contains(answer.Body, want) {
			t.Errorf("%q: %d %s, want %q", body, answer.Status, answer.Body, want)
		}
	}
}
