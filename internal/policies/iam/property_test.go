package iam

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"configsync/internal/policies"
	"configsync/internal/testenv"
)

type naiveBinding struct{ scope, role, member, condition string }

// world is a small random policy, kept beside its text in a form that needs no index.
type world struct {
	*rand.Rand
	text     string
	roles    map[string][]string
	groups   map[string][]string
	bindings []naiveBinding
}

func (w *world) pick(from ...string) string { return from[w.IntN(len(from))] }

// member names only groups below a number, so that there is no cycle.
func (w *world) member(groups int) string {
	if groups > 0 && w.IntN(2) == 0 {
		return fmt.Sprint("group:g", w.IntN(groups))
	}
	return w.pick("user:a@x", "user:A@x", "user:b@x", "user:b@x", "user:c@y", "serviceAccount:a@x", "domain:y", "deleted:user:a@x", "allAuthenticatedUsers", "allUsers")
}

func newWorld(seed uint64) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 1)), roles: map[string][]string{}, groups: map[string][]string{}, text: "roles:\n"}
	for i := range 4 {
		name := fmt.Sprint("roles/r", i)
		w.roles[name] = []string{w.pick("s.r.a", "s.r.b", "s.r.c"), w.pick("s.r.a", "s.r.b")}
		w.text += fmt.Sprintf("  %s: {permissions: [%s]}\n", name, strings.Join(w.roles[name], ", "))
	}
	w.text += "groups:\n"
	for i := range 4 {
		members := []string{w.member(i), w.member(i)}
		w.groups[fmt.Sprint("group:g", i)] = members
		w.text += fmt.Sprintf("  g%d: {members: [%q, %q]}\n", i, members[0], members[1])
	}
	w.text += fmt.Sprintf("projects:\n  q: {bindings: [%s]}\n  p:\n    bindings: [%s]\n    resources:\n      s/a: {bindings: [%s]}\n      s/a/v/1: {bindings: [%s]}\n",
		w.bind("projects/q"), w.bind("projects/p"), w.bind("projects/p/s/a"), w.bind("projects/p/s/a/v/1"))
	return w
}

func (w *world) bind(scope string) (text string) {
	for range w.IntN(7) {
		b := naiveBinding{scope, fmt.Sprint("roles/r", w.IntN(4)), w.member(4), w.pick("", "", "false", "int(resource.name) > 0", "resource.name.endsWith('a')")}
		w.bindings = append(w.bindings, b)
		condition := ""
		if b.condition != "" {
			condition = fmt.Sprintf("condition: {expression: %q}", b.condition)
		}
		text += fmt.Sprintf("{role: %s, members: [%q], %s}, ", b.role, b.member, condition)
	}
	return text
}

func (w *world) includes(member, caller string) bool {
	return member == "allUsers" || caller != "" && (member == "allAuthenticatedUsers" || strings.EqualFold(member, caller) ||
		member == "domain:y" && strings.HasSuffix(caller, "@y")) ||
		slices.ContainsFunc(w.groups[member], func(inner string) bool { return w.includes(inner, caller) })
}

func TestDecisionsMatchANaiveReading(t *testing.T) {
	for seed := range uint64(testenv.Count(100, 15)) {
		w := newWorld(seed)
		policy := mustCompile(t, w.text)
		for range 40 {
			caller, permission := w.pick("", "user:a@x", "user:B@x", "user:d@y", "serviceAccount:a@x"), w.pick("s.r.a", "s.r.b", "s.r.c")
			name := "projects/" + w.pick("p", "q", "pa", "p/s/a", "p/s/aa", "p/s/a/v/1", "p/s/a/v/1/a", "q/s/a")
			applies := func(scope, member, condition string) bool {
				return strings.HasPrefix(name+"/", scope+"/") && w.includes(member, caller) &&
					(condition == "" || strings.Contains(condition, "endsWith") && strings.HasSuffix(name, "a"))
			}
			want := slices.ContainsFunc(w.bindings, func(b naiveBinding) bool {
				return slices.Contains(w.roles[b.role], permission) && applies(b.scope, b.member, b.condition)
			})
			r := request(caller, permission, name)
			explained := slices.ContainsFunc(policy.Explain(r).Children, func(binding policies.Trace) bool { return binding.Passed })
			if got := policy.Decide(r).Allowed; got != want || explained != want {
				t.Fatalf("seed %d: %v gives %v, explained %v; want %v in\n%s", seed, *r, got, explained, want, w.text)
			}
		}
	}
}
