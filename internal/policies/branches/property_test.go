package branches

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"configsync/internal/policies"
)

func TestDecisionsMatchANaiveReading(t *testing.T) {
	type naiveRule struct{ id, group, action, property, scope string }
	kinds := [][2]string{{"read", "branch"}, {"change", "branch"}, {"branch_merge", "target_branch"}, {"admin", ""}}
	groups := map[string][]string{"g0": {"a"}, "g1": {"a", "b"}, "g2": {"b", "c"}}
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		text := "version: 1\ngroups: {g0: [a], g1: [a, b], g2: [b, c]}\nprotected_branches: [main]\nrules:\n"
		var rules []naiveRule
		for _, id := range random.Perm(random.IntN(15)) {
			kind := kinds[random.IntN(len(kinds))]
			r := naiveRule{fmt.Sprint("r", id), fmt.Sprint("g", random.IntN(3)), kind[0], kind[1], ""}
			scope := ""
			if r.property != "" && random.IntN(4) > 0 {
				r.scope = []string{"any", "protected", "unprotected"}[random.IntN(3)]
				scope = r.property + "_scope: " + r.scope
			}
			text += fmt.Sprintf("- {id: %s, allow: {actors: {group: %s}, actions: [%s], %s}}\n", r.id, r.group, r.action, scope)
			rules = append(rules, r)
		}
		policy := mustCompile(t, text)
		for range 50 {
			pick := func(from ...string) string { return from[random.IntN(len(from))] }
			actor, action := pick("", "a", "b", "c", "d"), kinds[random.IntN(len(kinds))][0]
			target := map[string]string{"branch": pick("", "main", "x"), "target_branch": pick("", "main", "x")}
			fits := func(scope, branch string) bool {
				return scope == "" || scope == "any" || branch != "" && (branch == "main") == (scope == "protected")
			}
			want := ""
			for _, r := range rules {
				if r.action == action && slices.Contains(groups[r.group], actor) && fits(r.scope, target[r.property]) && (want == "" || r.id < want) {
					want = r.id
				}
			}
			r := request(actor, action, "branch", target["branch"], "target_branch", target["target_branch"])
			got := policy.Decide(r)
			explained := slices.ContainsFunc(policy.Explain(r).Children, func(rule policies.Trace) bool { return rule.Passed })
			if allowed := want != ""; got.Rule != want || got.Allowed != allowed || explained != allowed {
				t.Fatalf("seed %d: %v gives %+v, explained %v; want %q in\n%s", seed, *r, got, explained, want, text)
			}
		}
	}
}
