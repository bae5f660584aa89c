package diff

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"configsync/internal/analysis"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

func pick(r *rand.Rand, from ...string) string { return from[r.IntN(len(from))] }

// objects gives every object that takes one of each list of JSON fields. An empty field is left out.
func objects(t *testing.T, choices ...[]string) []policies.Object {
	texts := [][]string{nil}
	for _, choice := range choices {
		var longer [][]string
		for _, start := range texts {
			for _, field := range choice {
				longer = append(longer, slices.DeleteFunc(append(slices.Clone(start), field), func(s string) bool { return s == "" }))
			}
		}
		texts = longer
	}
	all := make([]policies.Object, len(texts))
	for i, fields := range texts {
		if err := all[i].UnmarshalJSON([]byte("{" + strings.Join(fields, ",") + "}")); err != nil {
			t.Fatal(err)
		}
	}
	return all
}

func requests(ids []string, properties []policies.Object, resources []string, targets []policies.Object) (all []policies.Request) {
	for _, id := range ids {
		for _, own := range properties {
			for _, resource := range resources {
				for _, target := range targets {
					all = append(all, policies.Request{Subject: policies.User(id, own), Resource: policies.Resource{ID: resource, Properties: target}})
				}
			}
		}
	}
	return all
}

// world is a kind of policy, and all the requests that it is tried on.
type world struct {
	set      string
	actions  []string
	requests []policies.Request
	// pair gives two policies that are alike often enough for some to mean the same.
	pair func(r *rand.Rand) (before, after files)
	// unknowns is the share of changes that may be Unknown, or a diff that gave up on all would pass.
	unknowns float64
}

func (w world) check(t *testing.T, pairs int) {
	pairs = testenv.Count(pairs, pairs/5)
	effects := map[Effect]int{}
	for seed := range uint64(pairs) {
		before, after := w.pair(rand.New(rand.NewPCG(seed, 6)))
		from, to := build(t, before), build(t, after)
		diff := compareBuilt(t, from, to)
		for _, action := range w.actions {
			change, listed := changeOf(diff, w.set, action)
			if !listed && !names(from, w.set, action) && !names(to, w.set, action) {
				change, _ = changeOf(diff, w.set, analysis.OtherActions)
			}
			effects[change.Effect]++
			for _, request := range w.requests {
				request.Action.Name = action
				was, is := decides(from, w.set, request), decides(to, w.set, request)
				if was != is && (change.Effect == "" || change.Effect == Effect(either(is, string(Narrower), string(Wider)))) {
					t.Fatalf("seed %d: %s is %q, yet %s goes from %v to %v\n%v\n%v", seed, action, change.Effect, analysis.Sketch(&request), was, is, before, after)
				}
			}
		}
		if t.Failed() {
			t.Fatalf("seed %d:\n%v\n%v", seed, before, after)
		}
	}
	t.Log(effects)
	if changed := pairs*len(w.actions) - effects[""]; float64(effects[Unknown]) > w.unknowns*float64(changed) ||
		effects[""] == 0 || effects[Wider] == 0 || effects[Narrower] == 0 || effects[Mixed] == 0 {
		t.Errorf("effects: %v", effects)
	}
}

func names(in *snapshot.Snapshot, set, action string) bool {
	return slices.ContainsFunc(firstOf(analysis.Policies(in, set), 1), func(p policies.Policy) bool { return p.Covers(action) })
}

// mutated gives two lists of parts that differ in one or two.
func mutated(r *rand.Rand, count int, part func(i int) string) (before, after []string) {
	for i := range count {
		before = append(before, part(i))
	}
	after = slices.Clone(before)
	for range 1 + r.IntN(2) {
		i := r.IntN(count)
		after[i] = part(i)
	}
	return before, after
}

func expression(r *rand.Rand, depth int, leaves []string) string {
	switch n := r.IntN(7); {
	case depth == 0 || n == 0:
		return pick(r, leaves...)
	case n == 1:
		return "not " + expression(r, depth-1, leaves)
	}
	return "(" + expression(r, depth-1, leaves) + pick(r, " and ", " or ", " or ") + expression(r, depth-1, leaves) + ")"
}

func osloPair(r *rand.Rand, file string, actions, checks []string) (before, after files) {
	names := append([]string{"h0", "h1", "default"}, actions...)
	var few []string
	for range 5 {
		few = append(few, pick(r, checks...))
	}
	old, current := mutated(r, len(names), func(i int) string {
		if i >= 2 && !strings.HasPrefix(names[i], "managesf") && r.IntN(6) == 0 {
			return ""
		}
		return rules(names[i], expression(r, 2, slices.Concat(few, []string{"rule:h0", "rule:h1"}[:min(i, 2)])))
	})
	return files{file: strings.Join(old, "")}, files{file: strings.Join(current, "")}
}

func osloChecks() []string {
	return []string{
		"@", "!", "username:ana", "username:bob", "user:ana", "user:%(username)s", "username:%(username)s",
		"is_authenticated:True", "is_authenticated:False", "is_authenticated:%(open)s",
		"group:ops", "group:OPS", "groups:ops", "group:nova-dev", "group:%(project)s-dev", "group:%(project)s-core", "group:%(group)s",
		"role:writer", "role:maintainer", "role:auditor", "roles:writer",
		"target.group:dev-group", "target.group:core-group", "target.group:nova-dev", "target.group:ops",
		"'nova':%(project)s", "'x-swift':x-%(project)s", "True:%(open)s",
	}
}

func osloTargets(t *testing.T) []policies.Object {
	return objects(t, []string{"", `"project":"nova"`, `"project":"swift"`},
		[]string{"", `"group":"dev-group"`, `"group":"Nova-dev"`, `"group":"nova-core"`, `"group":"ops"`},
		[]string{"", `"username":"ana","open":true`})
}

func osloGroups() []string {
	return []string{"", `"groups":["ops"]`, `"groups":["Ops","nova-core"]`, `"groups":["nova-dev"]`, `"unclaimed_groups":["ops","nova-dev"]`}
}

func TestNoDifferenceIsMissedForAnySubjectOfTheDecisionAPI(t *testing.T) {
	testenv.Long(t)
	subjects := objects(t, osloGroups(), []string{"", `"roles":[]`, `"roles":["writer","auditor"]`, `"roles":["admin"]`}, []string{"", `"user":"ana"`})
	all := requests([]string{"", "ana", "bob"}, subjects, []string{""}, osloTargets(t))
	for set, file := range map[string]string{"": rootFile, service: serviceFile} {
		world{set: set, actions: []string{"x:a", "unnamed"}, requests: all, unknowns: 0.1, pair: func(r *rand.Rand) (files, files) {
			before, after := osloPair(r, file, []string{"x:a"}, osloChecks())
			return withoutCode(before), withoutCode(after)
		}}.check(t, 80)
	}
}

func TestNoDifferenceIsMissedForOwnActions(t *testing.T) {
	all := slices.Concat(
		requests([]string{"ana", "bob", "cy"}, objects(t, osloGroups()), []string{""}, osloTargets(t)),
		requests([]string{""}, objects(t), []string{""}, osloTargets(t)))
	actions := []string{"managesf.job:run", "managesf.job:stop"}
	world{actions: actions, requests: all, unknowns: 0.1, pair: func(r *rand.Rand) (files, files) {
		return osloPair(r, rootFile, actions, osloChecks())
	}}.check(t, 400)
}

func TestNoDifferenceIsMissedWhenMembersAndRulesChange(t *testing.T) {
	testenv.Long(t)
	actions := []string{"managesf.job:run", "managesf.job:stop"}
	names := []string{"ops", "nova-dev", "nova-core", "swift-dev"}
	all := requests([]string{"a@x.example", "b@x.example", "ana"}, objects(t, []string{"", `"email":"a@x.example"`}), []string{""}, osloTargets(t))
	world{actions: actions, requests: all, unknowns: 0.25, pair: func(r *rand.Rand) (files, files) {
		before, after := osloPair(r, rootFile, actions, osloChecks()[6:])
		if r.IntN(2) == 0 {
			after = before
		}
		old, current := mutated(r, len(names), func(i int) string {
			return strings.TrimPrefix(groups(names[i], pick(r, "", "a@x.example", "b@x.example", "A@x.example, b@x.example")), groups())
		})
		return before.with(groupsFile, groups()+strings.Join(old, "")), after.with(groupsFile, groups()+strings.Join(current, ""))
	}}.check(t, 300)
}

func TestNoDifferenceIsMissedInIAM(t *testing.T) {
	testenv.Long(t)
	members := []string{"user:a@x.example", "user:B@x.example", "user:c@y.example", "serviceAccount:a@x.example", "domain:x.example", "allUsers", "allAuthenticatedUsers", "deleted:user:a@x.example", "group:inner", "group:outer"}
	all := requests([]string{"", "a@x.example", "b@x.example", "user:c@y.example", "d@x.example", "serviceAccount:a@x.example", "deleted:x", "group:inner"},
		objects(t), []string{"", "projects/p", "projects/p/secrets/a", "projects/p/secrets/a/versions/1", "projects/p/secrets/ab", "projects/q/secrets/a", "projects/p/../q"}, objects(t))
	world{set: service, actions: []string{"a.b.get", "a.b.set", "unnamed"}, requests: all, unknowns: 0.15, pair: func(r *rand.Rand) (files, files) {
		// Half of the policies are large enough for irrelevant facts to be left out.
		var crowd string
		for i := range r.IntN(2) * 256 {
			crowd += fmt.Sprintf(`, "user:u%d@x.example"`, i)
		}
		old, current := mutated(r, 7, func(i int) string {
			switch i {
			case 0:
				return pick(r, "a.b.get", "a.b.set", "a.b.get, a.b.set")
			case 1, 2:
				return fmt.Sprintf("%q", pick(r, members[:7+i]...))
			}
			condition := pick(r, "", "", "", "", `, condition: {title: t, expression: 'resource.name.endsWith("a")'}`, `, condition: {title: t, expression: 'resource.type == "SECRET"'}`)
			return fmt.Sprintf("{role: roles/custom.%s, members: [%q]%s}", pick(r, "one", "two"), pick(r, members...), condition)
		})
		policy := func(p []string) files {
			return files{serviceFile: fmt.Sprintf("roles: {roles/custom.one: {permissions: [%s]}, roles/custom.two: {permissions: [a.b.get]}}\n"+
				"groups: {inner: {members: [%s%s]}, outer: {members: [%s]}}\n"+
				"projects: {p: {bindings: [%s, %s], resources: {secrets/a: {bindings: [%s]}}}, q: {bindings: [%s]}}\n", p[0], p[1], crowd, p[2], p[3], p[4], p[5], p[6])}
		}
		return policy(old), policy(current)
	}}.check(t, 200)
}

func TestNoDifferenceIsMissedInBranchRules(t *testing.T) {
	all := requests([]string{"", "ana", "bob", "Ana"}, objects(t), []string{""}, objects(t,
		[]string{"", `"branch":"main"`, `"branch":"rel"`, `"branch":"x"`, `"branch":1`}, []string{"", `"target_branch":"main"`, `"target_branch":"rel"`, `"target_branch":"x"`}))
	world{set: service, actions: []string{"change", "branch_merge", "admin", "unnamed"}, requests: all, pair: func(r *rand.Rand) (files, files) {
		old, current := mutated(r, 7, func(i int) string {
			if i < 2 {
				return pick(r, "ana", "bob", "ana, bob")
			} else if i == 2 {
				return pick(r, "", "main", "rel", "main, rel")
			}
			scope := pick(r, "any", "protected", "unprotected")
			return fmt.Sprintf("{id: r%d, allow: {actors: {group: %s}, %s}}", i, pick(r, "a", "b"),
				pick(r, "actions: [admin]", "actions: [change], branch_scope: "+scope, "actions: [branch_merge], target_branch_scope: "+scope))
		})
		policy := func(p []string) files {
			return files{serviceFile: fmt.Sprintf("version: 1\ngroups: {a: [%s], b: [%s]}\nprotected_branches: [%s]\nrules: [%s]\n", p[0], p[1], p[2], strings.Join(p[3:], ", "))}
		}
		return policy(old), policy(current)
	}}.check(t, 300)
}

func TestNoDifferenceIsMissedBehindAGuard(t *testing.T) {
	all := requests([]string{"", "ana", "bob"}, objects(t, []string{"", `"roles":["a"]`}), []string{""},
		objects(t, []string{"", `"namespace":"r"`, `"namespace":"r/s"`, `"namespace":"t"`, `"namespace":"r//s"`, `"namespace":true`}))
	tables := []string{"global", `repository."r"`, `repository."r/s"`}
	world{set: service, actions: []string{"x:a", "unnamed"}, requests: all, unknowns: 0.9, pair: func(r *rand.Rand) (files, files) {
		old, current := mutated(r, 5, func(i int) string {
			if i >= len(tables) {
				return rules([]string{"x:a", "default"}[i-len(tables)], pick(r, "@", "role:a", "username:ana", "!"))
			}
			cel := []string{"identity.username == 'ana'", "request.namespace == 'r'", "request.action == 'x:a'"}
			r.Shuffle(len(cel), func(i, j int) { cel[i], cel[j] = cel[j], cel[i] })
			table := guard(pick(r, "allow", "allow", "deny"), cel[:r.IntN(3)]...) + pick(r, "", "on_error = 'skip'\n", "on_error = 'deny'\n")
			return pick(r, "", strings.Replace(table, "global", tables[i], 1), strings.Replace(table, "global", tables[i], 1))
		})
		set := func(p []string) files { return files{serviceTOML: strings.Join(p[:3], ""), serviceFile: p[3] + p[4]} }
		return set(old), set(current)
	}}.check(t, 300)
}
