package oslo

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"configsync/internal/policies"
	"configsync/internal/testenv"
)

// trial is a policy with its questions, as testdata/judge.py reads it.
type trial struct {
	Rules    map[string]json.RawMessage `json:"rules"`
	Actions  []string                   `json:"actions"`
	Requests []trialRequest             `json:"requests"`
}

type trialRequest struct {
	Credentials policies.Object `json:"credentials"`
	Target      policies.Object `json:"target"`
}

// generator makes policies and requests in the part of the language that oslo.policy shares.
type generator struct{ *rand.Rand }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) check(rules []string) string {
	value := g.pick("a", "a", "A", "b", "é", "1", "1.0", "True", "None", "a:b", "a%%", "%(k)s", "%(k)s", "%(k.l)s", "%(n:k)s", "a%(k)s", "%(k)s:%(k.l)s", "%(absent)s")
	switch n := g.IntN(12); {
	case n == 0:
		return g.pick("@", "!")
	case n < 4 && len(rules) > 0:
		return "rule:" + g.pick(rules...)
	case n < 6:
		return "role:" + value
	case n < 8:
		return g.pick("'a'", `"A"`, "u'b'", "''", "True", "None", "1", "+1", "0x1", "1.0", "1.", "1e0", "1_0", "-0", "1e20", ".5") + ":%(k)s"
	}
	return g.pick("p", "p", "q", "roles", "o.p", "os.p", "os.o.p", "system", "absent.p") + ":" + value
}

func (g generator) sentence(rules []string, depth int) string {
	space := g.pick(" ", " ", "  ", "\t", "\n", "\u00a0")
	switch n := g.IntN(8); {
	case depth == 0 || n == 0:
		return g.check(rules)
	case n == 1:
		return g.pick("not", "NOT") + space + g.sentence(rules, depth-1)
	case n < 4:
		return g.pick("(", "( ") + g.sentence(rules, depth-1) + g.pick(")", " )")
	}
	return g.sentence(rules, depth-1) + space + g.pick("and", "And", "or", "OR") + space + g.sentence(rules, depth-1)
}

func (g generator) rule(rules []string) policies.Value {
	switch n := g.IntN(20); {
	case n == 0:
		return policies.String("")
	case n > 3:
		return policies.String(g.sentence(rules, 4))
	}
	alternatives := make([]policies.Value, g.IntN(4))
	for i := range alternatives {
		checks := make([]string, g.IntN(3))
		for j := range checks {
			checks[j] = g.check(rules)
		}
		if alternatives[i] = policies.Strings(checks...); g.IntN(4) == 0 {
			alternatives[i] = policies.String(g.check(rules))
		}
	}
	return policies.List(alternatives...)
}

// object keeps most of the fields, and replaces each "?" in them with a scalar.
func (g generator) object(t *testing.T, fields ...string) (object policies.Object) {
	var kept []string
	for _, field := range fields {
		for strings.Contains(field, "?") {
			field = strings.Replace(field, "?", g.pick(`"a"`, `"a"`, `"a"`, `"A"`, `"b"`, `"É"`, `"é"`, `""`, `"aa"`, `"a:b"`, `"a%"`, `1`, `"1"`, `1.0`, `0`, `10`, `0.5`, `1e20`, `true`, `null`), 1)
		}
		if g.IntN(6) > 0 {
			kept = append(kept, field)
		}
	}
	if err := json.Unmarshal([]byte("{"+strings.Join(kept, ",")+"}"), &object); err != nil {
		t.Fatal(err)
	}
	return object
}

func (g generator) trial(t *testing.T) trial {
	made := trial{Rules: map[string]json.RawMessage{}, Actions: []string{"undefined"}}
	if g.IntN(2) == 0 {
		made.Rules["default"], _ = g.rule(nil).MarshalJSON()
	}
	for i := range 6 {
		name := fmt.Sprint("r", i)
		made.Rules[name], _ = g.rule(made.Actions).MarshalJSON()
		made.Actions = append(made.Actions, name)
	}
	for range 10 {
		roles := `"roles":` + g.pick(`[]`, `["a"]`, `["A","b"]`, `["É","1","none"]`, `["true","a:B"]`)
		made.Requests = append(made.Requests, trialRequest{
			Credentials: g.object(t, roles, `"p":?`, `"q":[?,?,[?]]`, `"o":{"p":[?]}`, `"os":[{"p":?},{"o":{"p":?}}]`, `"system":?`, `"system_scope":`+g.pick(`"a"`, `""`, `null`)),
			Target:      g.object(t, `"k":?`, `"k.l":?`, `"n:k":?`),
		})
	}
	return made
}

// judge gives the real oslo.policy's answers by trial, request and action.
func judge(t *testing.T, trials []trial) (answers [][][]bool) {
	testenv.Python(t, "oslo_policy", "python3-oslo.policy", "testdata/judge.py", trials, &answers)
	return answers
}

func TestDecidesLikeTheRealOsloPolicy(t *testing.T) {
	testenv.Long(t)
	g := generator{rand.New(rand.NewPCG(1, 2))}
	trials := make([]trial, 300)
	for i := range trials {
		trials[i] = g.trial(t)
	}
	answers := judge(t, trials)
	counts := map[bool]int{}
	for i, trial := range trials {
		file, err := json.Marshal(trial.Rules)
		if err != nil {
			t.Fatal(err)
		}
		policy := mustLoad(t, (Options{}).Compile, string(file))
		for j, asked := range trial.Requests {
			for k, action := range trial.Actions {
				request := &policies.Request{
					Subject: policies.User("ana", asked.Credentials), Action: policies.Action{Name: action},
					Resource: policies.Resource{Properties: asked.Target},
				}
				want := answers[i][j][k]
				counts[want]++
				checkTrace(t, policy.Explain(request), want)
				if policy.Decide(request).Allowed != want || t.Failed() {
					t.Fatalf("oslo.policy says %v for %s\nrules %s\ncredentials %s\ntarget %s", want, action, file, asked.Credentials.AppendJSON(nil), asked.Target.AppendJSON(nil))
				}
			}
		}
	}
	if min(counts[true], counts[false])*4 < max(counts[true], counts[false]) {
		t.Errorf("the answers are too one-sided to show much: %v", counts)
	}
}
