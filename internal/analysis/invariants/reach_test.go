package invariants

import (
	"strings"
	"testing"

	"configsync/internal/analysis/analysistest"
)

func TestAnActionThatLeavesTheProofIsAWeakening(t *testing.T) {
	const (
		apart    = "{delete_a: role:member, 'b:delete': role:member}"
		referred = "{delete_a: '@', 'b:delete': 'role:member and rule:delete_a'}"
		both     = "{'a:get': role:member, 'b:get': role:member}"
		one      = "{'b:get': role:member}"
	)
	only := func(patterns string) string { return "actions: [" + patterns + "], only: 'role:member'" }
	always := func(patterns string) string { return "actions: [" + patterns + "], always: 'role:member'" }
	root := func(policy, invariant string) analysistest.Files {
		return analysistest.Files{"policies/policy.yaml": policy, "policies/a.tests.yaml": "invariants: [{id: a, " + invariant + "}]"}
	}
	withoutDefaults := func(policy string) analysistest.Files {
		return with(service(policy, only("'*:get'")), folder+"defaults.yaml", "")
	}
	permission := func(pattern string) analysistest.Files {
		return with(iam("members: ['user:ana@a.example']", ""), folder+"a.tests.yaml", "invariants: [{id: a, actions: ['"+pattern+"'], only: 'user:ana@a.example'}]")
	}
	const custom = "{deploy: 'username:admin', 'b:get': 'username:admin'}"
	for name, each := range map[string]struct {
		from, to analysistest.Files
		// lost is a part of the reason, or empty if nothing is listed.
		lost string
	}{
		"* for a pattern that may match a helper": {service(apart, only("'delete_*'")), service(referred, only("'*'")), `delete_* is no longer kept to "role:member", since * by itself passes over`},
		"* for every rule":                        {service(apart, only("'**'")), service(apart, only("'*'")), "** is no longer kept"},
		"* for the name of a helper":              {service(referred, always("delete_a")), service(referred, always("'*'")), "delete_a is no longer promised"},
		"* for a name that becomes a helper":      {service(apart, only("delete_a")), service(referred, only("'*'")), "delete_a is no longer kept"},
		"* for the name of an action":             {service(apart, only("delete_a")), service(apart, only("'*'")), ""},
		"* for a pattern with a colon":            {service(referred, only("'*:delete'")), service(referred, only("'*'")), ""},
		"* beside the pattern":                    {service(apart, only("'delete_*'")), service(apart, only("'*', 'delete_*'")), ""},
		"* in a format without helpers":           {permission("shop.*"), permission("*"), ""},
		"a pattern for a built-in helper":         {root("{}", "actions: [admin_api], only: 'username:admin'"), root("{'admin_api:get': '!', admin_api: '@'}", "actions: ['admin_api*'], only: 'username:admin'"), "admin_api is no longer kept"},

		"referring to an action":      {service(apart, only("'*'")), service(referred, only("'*'")), `delete_a is no longer kept to "role:member", since * by itself passes over`},
		"and excepted all along":      {service(apart, only("'*'")+", except: [delete_a]"), service(referred, only("'*'")+", except: [delete_a]"), ""},
		"and naming it":               {service(apart, only("'*'")), service(strings.Replace(referred, "'@'", "role:member", 1), only("'*', delete_a")), ""},
		"referring to it in the root": {root(custom, "actions: ['*'], always: 'username:admin'"), root("{deploy: '!', 'b:get': 'username:admin or rule:deploy'}", "actions: ['*'], always: 'username:admin'"), "deploy is no longer promised"},
		"making it the is_admin rule": {service(apart, only("'*'")), with(service(strings.Replace(apart, "role:member", "'@'", 1), only("'*'")), folder+"service.yaml", "is_admin: delete_a"), "delete_a is no longer kept"},
		"a new helper":                {service(one, only("'*'")), service("{own: '@', 'b:get': 'role:member and rule:own'}", only("'*'")), ""},

		"deleting what was promised":     {service(both, always("'*:get'")), service(one, always("'*:get'")), `a:get is no longer promised to "role:member", since no rule names it`},
		"deleting another action":        {service("{'a:put': '@', 'b:get': role:member}", always("'*:get'")), service(one, always("'*:get'")), ""},
		"deleting what is then denied":   {service(both, only("'*:get'")), service(one, only("'*:get'")), ""},
		"deleting what the code decides": {withoutDefaults(both), withoutDefaults(one), "a:get is no longer kept"},
	} {
		t.Run(name, func(t *testing.T) {
			from, to := each.from.Build(t), each.to.Build(t)
			if failures := Prove(t.Context(), to); len(failures) > 0 {
				t.Fatalf("the new version fails by itself: %s", failures[0].Message)
			}
			changes := Compare(t.Context(), from, to)
			if len(changes) == 0 != (each.lost == "") || len(changes) > 0 && (changes[0].Change != Weakened || !strings.Contains(changes[0].Reason, each.lost)) {
				t.Errorf("got %+v, want %q", changes, each.lost)
			}
		})
	}
}

func TestAPatternCoversTheRootSetsOwnRulesWhenOthersUseThem(t *testing.T) {
	rules := analysistest.Files{
		"policies/policy.yaml":  "{deploy_a: '@', deploy_b: 'username:admin and rule:deploy_a'}",
		"policies/a.tests.yaml": "invariants: [{id: a, actions: ['deploy_*'], only: 'username:admin'}]",
	}.Build(t)
	if failures := Prove(t.Context(), rules); len(failures) != 1 || failures[0].Action != "deploy_a" {
		t.Errorf("got %+v", failures)
	}
}
