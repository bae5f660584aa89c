package oslo

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"configsync/internal/policies"
	"configsync/internal/policies/oslo/defaults"
	"configsync/internal/source"
	"configsync/internal/testenv"
)

// damaged drops, repeats or replaces a word.
func (g generator) damaged(rule string) string {
	words := strings.Fields(rule)
	switch at := g.IntN(len(words)); g.IntN(3) {
	case 0:
		words = slices.Delete(words, at, at+1)
	case 1:
		words = slices.Insert(words, at, words[at])
	default:
		words[at] = g.pick("admin", "'role:a'", "(", ")", "&&", "not", "role:“a”", "rule:", "not(role:a)")
	}
	return strings.Join(words, " ") + " "
}

func TestReadsBrokenRulesLikeTheRealOsloPolicy(t *testing.T) {
	testenv.Long(t)
	g := generator{rand.New(rand.NewPCG(3, 4))}
	var trials []trial
	var compiled []*Policy
	for len(trials) < 200 {
		made := trial{Rules: map[string]json.RawMessage{}, Actions: []string{"x"}, Requests: g.trial(t).Requests[:4]}
		made.Rules["x"], _ = policies.String(g.damaged(g.sentence(nil, 3))).MarshalJSON()
		policy := mustLoad(t, Options{Lenient: true}.Compile, `{"x": `+string(made.Rules["x"])+"}")
		if len(policy.misread) > 0 && !policy.RuleFor("x").unreadable {
			trials, compiled = append(trials, made), append(compiled, policy)
		}
	}
	allowed := 0
	for i, answers := range judge(t, trials) {
		for j, asked := range trials[i].Requests {
			request := &policies.Request{Subject: policies.User("ana", asked.Credentials), Action: policies.Action{Name: "x"}, Resource: policies.Resource{Properties: asked.Target}}
			if compiled[i].Decide(request).Allowed != answers[j][0] {
				t.Fatalf("oslo.policy says %v for %s to %s", answers[j][0], trials[i].Rules["x"], asked.Credentials.AppendJSON(nil))
			} else if answers[j][0] {
				allowed++
			}
		}
	}
	if allowed == 0 {
		t.Error("no broken rule allows anything, which shows too little")
	}
}

func FuzzReadBrokenOverride(f *testing.F) {
	for _, seed := range []string{"(role:a", "rule:vm:show and not", "rule:staff", "field:a:b=~(", "field:a:b=~a$|[^b]{2}", "a 'b'", "x:%(a)d"} {
		f.Add("vm:get", seed)
	}
	f.Add("_note", "rule:_note or")
	f.Fuzz(func(t *testing.T, name, text string) {
		root, _ := source.ParseYAML("defaults.yaml", []byte(vmDefaults))
		registered, _ := defaults.Parse(root)
		file := &source.Node{}
		file.SetEntries([]source.Entry{{Key: &source.Node{Kind: source.String, Text: name}, Value: &source.Node{Kind: source.String, Text: text}}})
		policy, problems := Options{Defaults: registered, Lenient: true}.Compile(file)
		if policy == nil {
			t.Fatalf("%q: %q is refused:\n%s", name, text, problems)
		}
		request := ask(t, "vm:show", "a", `"roles":["a"]`, `"b":"a"`)
		if policy.Explain(request).Passed != policy.Decide(request).Allowed {
			t.Errorf("%q: %q is explained otherwise than it is decided", name, text)
		}
	})
}
