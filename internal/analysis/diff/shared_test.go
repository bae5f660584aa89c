package diff

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"configsync/internal/analysis"
	"configsync/internal/policies"
	"configsync/internal/testenv"
)

func TestActionsThatChangeThroughOneHelperShareAProof(t *testing.T) {
	const actions = 200
	with := func(helper string) files {
		return files{rootFile: rules("staff", helper) + joined(actions, "", "x:%[1]d: rule:staff or (group:a%[1]d and not group:b%[1]d) or role:writer\n")}
	}
	from, to := build(t, with("username:ana")), build(t, with("username:ana or username:bob"))
	// That is enough to run each action's example, and too little to solve each.
	diff := compareWithin(t.Context(), from, to, actions*2*analysis.ExampleSteps)
	if got := effectWords(diff.Changes); got != "200 wider" {
		t.Error(got)
	}
}

func TestSharedProofsGiveTheEffectsOfSeparateOnes(t *testing.T) {
	testenv.Long(t)
	checks := []string{"username:ana", "username:bob", "group:a", "group:b", "role:c", "is_authenticated:True", "'p':%(k)s", "group:%(g)s"}
	effects := map[Effect]int{}
	for seed := range uint64(testenv.Count(30, 12)) {
		r := rand.New(rand.NewPCG(seed, 15))
		old, current := expression(r, 1, checks[:5]), expression(r, 1, checks)
		var own []string
		for i := range 2 * worthSharing {
			own = append(own, rules(fmt.Sprint("x:", i), "rule:h or "+expression(r, r.IntN(3), checks)+" or group:own"+fmt.Sprint(i)))
		}
		compareWith := func(lines ...string) *Diff {
			text := ""
			for _, line := range lines {
				text += line
			}
			return compare(t, files{rootFile: rules("h", old) + text}, files{rootFile: rules("h", current) + text})
		}
		together := compareWith(own...)
		for i := worthSharing; i < len(own); i++ {
			apart := compareWith(own[i])
			got, _ := changeOf(together, "", fmt.Sprint("x:", i))
			want, _ := changeOf(apart, "", fmt.Sprint("x:", i))
			if effects[got.Effect]++; got.Effect != want.Effect || len(warningsOf(apart, Anonymous)) > len(warningsOf(together, Anonymous)) {
				t.Fatalf("seed %d: %s to %s in %s: %+v, and alone %+v", seed, old, current, own[i], got, want)
			}
		}
	}
	if effects[""] == 0 || effects[Wider] == 0 || effects[Narrower] == 0 || effects[Mixed] == 0 {
		t.Errorf("effects: %v", effects)
	}
}

func TestPersonasGainAndLoseWhatTheirRequestsShow(t *testing.T) {
	checks := []string{"role:a", "role:b", "is_admin:True", "project_id:%(project_id)s", "user_id:%(user_id)s", "'x':%(kind)s", "@", "!"}
	targets := objects(t, []string{"", `"project_id":"p"`, `"project_id":"q"`}, []string{"", `"user_id":"u"`}, []string{"", `"kind":"x"`})
	const personas = "is_admin: h\npersonas: {one: {roles: [a], project_id: p}, two: {roles: [b], project_id: q, user_id: u}}\n"
	seen := 0
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 16))
		side := func() files {
			return files{
				shopDefaults: rules("h", pick(r, "role:a", "role:b"), "x:y", expression(r, 2, checks)),
				shopSettings: personas + pick(r, "", "implied_roles: {a: [b]}\n"),
			}
		}
		from, to := build(t, side()), build(t, side())
		change, _ := changeOf(compareBuilt(t, from, to), service, "x:y")
		set, _ := to.Set(service)
		var want Personas
		for _, persona := range set.DeclaredPersonas() {
			var gains, loses bool
			for _, target := range targets {
				request := policies.Request{Subject: policies.User(persona.Name, persona.Properties), Action: policies.Action{Name: "x:y"}, Resource: policies.Resource{Properties: target}}
				was, is := decides(from, service, request), decides(to, service, request)
				gains, loses = gains || is && !was, loses || was && !is
			}
			if gains {
				want.Gain = append(want.Gain, persona.Name)
			}
			if loses {
				want.Lose = append(want.Lose, persona.Name)
			}
		}
		var got Personas
		if change.Personas != nil {
			got = *change.Personas
		}
		if seen += len(want.Gain) + len(want.Lose); !slices.Equal(got.Gain, want.Gain) || !slices.Equal(got.Lose, want.Lose) || len(got.Unknown) > 0 {
			t.Errorf("seed %d: got %+v, want %+v", seed, got, want)
		}
	}
	if seen == 0 {
		t.Error("no persona ever changed")
	}
}

func TestALossNamesThoseWhoKeepTheActionThroughAnImpliedRole(t *testing.T) {
	with := func(admins string) files {
		return files{
			shopDefaults: joined(2*worthSharing, "", "x:%[1]d: "+admins+"(role:reader and system_scope:all) or role:own%[1]d\n"),
			shopSettings: "implied_roles: {admin: [member], member: [reader]}\n",
		}
	}
	changes := compare(t, with("role:admin or "), with("")).Changes
	if len(changes) != 2*worthSharing {
		t.Fatalf("%d changes", len(changes))
	}
	for _, change := range changes {
		if len(change.Losses) != 1 || change.Losses[0].Who != "callers with the role admin except callers whose system_scope is all" {
			t.Fatalf("%s: %+v", change.Action, change.Losses)
		}
	}
}

func TestALossIsNotSaidTwice(t *testing.T) {
	with := func(rule, scopes string) files {
		return files{shopDefaults: "- {name: 'x:y', check_str: '" + rule + "', scope_types: " + scopes + "}\n"}
	}
	const readers = "role:reader and system_scope:all"
	change, _ := changeOf(compare(t, with("role:admin or "+readers, "null"), with(readers, "[system]")), service, "x:y")
	if len(change.Losses) != 1 {
		t.Errorf("%+v", change.Losses)
	}
}
