package diff

import (
	"encoding/json"
	"flag"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"configsync/internal/policies"
	"configsync/internal/testenv"
)

const shopFolder = "policies/services/" + service + "/"

var osloPairs = flag.Int("oslo.pairs", 60, "how many random changes to try against the real oslo.policy")

// deployment is an OpenStack service, as testdata/service.py reads it.
type deployment struct {
	Defaults []registeredRule `json:"defaults"`
	// Files holds policy.yaml and those of policy.d.
	Files     map[string]string `json:"files"`
	Settings  serviceSettings   `json:"settings"`
	Questions []osloQuestion    `json:"questions"`

	overrides [2]map[string]string
}

type registeredRule struct {
	Name       string          `json:"name"`
	Check      string          `json:"check_str"`
	Scopes     []string        `json:"scope_types,omitempty"`
	Deprecated *registeredRule `json:"deprecated_rule,omitempty"`
}

type serviceSettings struct {
	NewDefaults  bool                `json:"enforce_new_defaults"`
	Scope        bool                `json:"enforce_scope"`
	ImpliedRoles map[string][]string `json:"implied_roles,omitempty"`
	IsAdmin      string              `json:"is_admin,omitempty"`
}

type osloQuestion struct {
	Credentials policies.Object `json:"credentials"`
	Target      policies.Object `json:"target"`
	Actions     []string        `json:"actions"`
}

func (q osloQuestion) request(action string) policies.Request {
	return policies.Request{Subject: policies.User("ana", q.Credentials), Action: policies.Action{Name: action}, Resource: policies.Resource{Properties: q.Target}}
}

func asJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// repo writes the service's files, and gives them as a config repo without defaults.yaml.
func (d *deployment) repo(t *testing.T) files {
	repo := files{shopFolder + "service.yaml": asJSON(t, d.Settings)}
	d.Files = map[string]string{}
	for i, name := range []string{"policy.yaml", "policy.d/more.yaml"} {
		if len(d.overrides[i]) > 0 {
			d.Files[name] = asJSON(t, d.overrides[i])
			repo[shopFolder+name] = d.Files[name]
		}
	}
	return repo
}

// askOslo gives the real oslo.policy's answers by service, question and action.
func askOslo(t *testing.T, services []deployment) (answers [][][]bool) {
	t.Helper()
	testenv.Python(t, "oslo_policy", "python3-oslo.policy", "testdata/service.py", services, &answers)
	return answers
}

// ruleNames is ordered so that a rule that refers only to earlier ones makes no cycle.
func ruleNames() []string {
	return []string{"default", "context_is_admin", "owner", "staff", "vm:old", "vm:get", "vm:stop", "like_stop", "vm:pause", "vm:delete"}
}

// firstAction is the place of the first of ruleNames that has a colon.
const firstAction = 4

type deploymentMaker struct{ *rand.Rand }

func newDeploymentMaker(seed uint64) deploymentMaker {
	return deploymentMaker{rand.New(rand.NewPCG(seed, 0))}
}

func (g deploymentMaker) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

// rule refers to the first count names, and puts "not" only before the first negatable.
func (g deploymentMaker) rule(count, negatable, depth int) string {
	switch n := g.IntN(10); {
	case depth > 0 && n < 5:
		return "(" + g.rule(count, negatable, depth-1) + g.pick(" and ", " or ", " or ") + g.rule(count, negatable, depth-1) + ")"
	case depth > 0 && n == 5:
		return "not " + g.rule(min(count, negatable), negatable, 0)
	case count > 0 && g.IntN(5) < 2:
		return "rule:" + ruleNames()[g.IntN(count)]
	}
	return g.pick("role:admin", "role:admin", "role:member", "role:member", "role:reader", "role:ops", "is_admin:True",
		"project_id:%(project_id)s", "domain_id:%(domain_id)s", "system_scope:all", "system:all", "@", "!")
}

// override may negate anything. A service's own rules negate only helpers that rest on no action.
func (g deploymentMaker) override(i int) string {
	if ruleNames()[i] == "vm:old" && g.IntN(4) == 0 {
		return g.pick("rule:vm:get", "(rule:vm:get)")
	}
	return g.rule(g.usable(i), i, 2)
}

// usable keeps the rules that vm:old may decide from referring to it.
func (g deploymentMaker) usable(i int) int {
	if ruleNames()[i] == "vm:get" {
		return firstAction
	}
	return i
}

func (g deploymentMaker) registered(i int) registeredRule {
	rule := registeredRule{Name: ruleNames()[i], Check: g.rule(g.usable(i), firstAction, 2)}
	if rule.Name == "vm:get" {
		rule.Deprecated = &registeredRule{Name: "vm:old", Check: g.rule(firstAction, firstAction, 0)}
	} else if g.IntN(2) == 0 {
		rule.Deprecated = &registeredRule{Name: rule.Name, Check: g.rule(i, firstAction, 1)}
		if rule.Name == "vm:pause" && g.IntN(2) == 0 {
			rule.Deprecated.Name = "vm:stop"
		}
	}
	if strings.Contains(rule.Name, ":") {
		rule.Scopes = slices.DeleteFunc([]string{"system", "domain", "project"}, func(string) bool { return g.IntN(2) == 0 })
	}
	return rule
}

func (g deploymentMaker) impliedRoles() map[string][]string {
	return []map[string][]string{nil, {"admin": {"member"}, "member": {"reader"}}, {"admin": {"member", "ops"}}}[g.IntN(3)]
}

func (g deploymentMaker) deployment() deployment {
	d := deployment{overrides: [2]map[string]string{{}, {}}}
	d.Settings = serviceSettings{NewDefaults: g.IntN(2) == 0, Scope: g.IntN(2) == 0, ImpliedRoles: g.impliedRoles()}
	if g.IntN(2) == 0 {
		d.Settings.IsAdmin = "context_is_admin"
	}
	for i, name := range ruleNames() {
		if name == "context_is_admin" || name == "vm:get" || name != "vm:old" && g.IntN(5) > 0 {
			d.Defaults = append(d.Defaults, g.registered(i))
		}
		for _, file := range d.overrides {
			if g.IntN(4) == 0 {
				file[name] = g.override(i)
			}
		}
	}
	return d
}

// edited makes one change, so that a diff cannot pass by listing another.
func (g deploymentMaker) edited(d deployment, upgrades bool) deployment {
	d.overrides = [2]map[string]string{maps.Clone(d.overrides[0]), maps.Clone(d.overrides[1])}
	i, file := g.IntN(len(ruleNames())), d.overrides[g.IntN(2)]
	if present := slices.Sorted(maps.Keys(file)); len(present) > 0 && g.IntN(4) > 0 {
		i = slices.Index(ruleNames(), g.pick(present...))
	}
	switch name, n := ruleNames()[i], g.IntN(16); {
	case n == 0:
		d.Settings.NewDefaults = !d.Settings.NewDefaults
	case n == 1:
		d.Settings.Scope = !d.Settings.Scope
	case n == 2:
		d.Settings.ImpliedRoles = g.impliedRoles()
	case n == 3:
		d.overrides = [2]map[string]string{}
	case n < 8 && upgrades:
		at := g.IntN(len(d.Defaults))
		d.Defaults = slices.Clone(d.Defaults)
		d.Defaults[at] = g.registered(slices.Index(ruleNames(), d.Defaults[at].Name))
	case n < 12 && file[name] != "" && name != "vm:old":
		file[name] = "(" + file[name] + ") and " + g.rule(g.usable(i), i, 0)
	case n < 14 && file[name] != "":
		delete(file, name)
	default:
		file[name] = g.override(i)
	}
	return d
}

func (g deploymentMaker) questions(t *testing.T) (questions []osloQuestion) {
	object := func(text string) (object policies.Object) {
		if err := json.Unmarshal([]byte("{"+text+"}"), &object); err != nil {
			t.Fatal(err)
		}
		return object
	}
	for range 16 {
		roles := slices.DeleteFunc([]string{"admin", "member", "reader", "ops"}, func(string) bool { return g.IntN(3) > 0 })
		scope := g.pick(`"project_id":"p"`, `"project_id":"p","domain_id":null`, `"domain_id":"d"`, `"system_scope":"all"`,
			`"system":"all","project_id":"p"`, `"domain_id":"d","project_id":"p"`)
		questions = append(questions, osloQuestion{
			Credentials: object(`"roles":` + asJSON(t, roles) + `,"is_admin":` + g.pick("true", "false") + "," + scope),
			Target:      object(`"project_id":` + g.pick(`"p"`, `"q"`) + `,"domain_id":` + g.pick(`"d"`, `"e"`, `null`)),
			Actions:     append(ruleNames()[1:], "vm:unheard-of"),
		})
	}
	return questions
}
