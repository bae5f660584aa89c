package access

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"configsync/internal/source"
	"configsync/internal/testenv"
)

func TestEachMistakeHasItsMessage(t *testing.T) {
	testenv.Long(t)
	const header, rule = "[global.access_policy]", `"identity.username in ['ana', 'zoë']"`
	for _, c := range [][3]string{
		{header, "[global.acess_policy]", `4:9: error: [global.acess_policy] would be ignored; did you mean "access_policy"?`},
		{header, "[global.Access-Policy]", "would be ignored"},
		{header, "```toml\n" + header, "4:1: error: invalid TOML: this is a Markdown code fence"},
		{header, "<<<<<<< HEAD\n" + header, "a merge conflict is still marked here"},
		{header, "// Everyone\n" + header, `start no comment here`},
		{header, "[globl.access_policy]", `did you mean "global"?`},
		{header, "[Global.access_policy]", `did you mean "global"?`},
		{header, "[access_policy]", "would be ignored"},
		{header, `["global.access_policy"]`, "would be ignored"},
		{header, "[global.guard]", `"default_allow" would be ignored here`},
		{header, "[global]", `"rules" would be ignored here`},
		{header, "", "would be ignored"},
		{header, "[[global.access_policy]]", "access_policy must be a mapping, but is a list"},
		{`[repository."shop".access`, `[repositories."shop".access`, `did you mean "repository"?`},
		{`"shop".access`, `shop.example.access`, `needs quotes: [repository."shop.example".access_policy]`},
		{`"shop/vault".access_policy`, `access_policy`, `"rules" would be ignored here`},
		{`."shop/vault".access_policy`, "", `"rules" must be a repository's table`},
		{`"shop/vault".access_policy`, `"shop/vault".guard`, "these look like access rules"},
		{`"shop/vault"`, `"shop/*"`, "no namespace would match"},
		{`"shop/vault"`, `"shop/"`, "no namespace would match"},
		{`"shop/vault"`, `"shop"`, `duplicate key "access_policy": line 10 and line 19`},
		{"rules = [", "rule = [", `6:1: error: unknown key "rule"; did you mean "rules"?`},
		{"= true", `= "true"`, "default_allow must be true or false"},
		{"= true", "= true\ndefault_allow = false", "line 5 and line 6"},
		{"= true", "= true\ndefault_allow = true", `warning: "default_allow" on line 6 repeats line 5`},
		{"= true", "= true\ndefault = 'deny'", "contradict"},
		{"= true", "= true\non_error = 'skipp'", `did you mean "skip"?`},
		{`"deny"`, `"Deny"`, `default must be "allow" or "deny"`},
		{`"deny"`, `“deny”`, "11:11: error: invalid TOML: “ is a curly quote"},
		{` "deny"`, "\u00a0'deny'", "non-breaking"},
		{"port = 8000", "port = ", "2:8: error: invalid TOML"},
		{"'ana'", "'caf\xe9'", "legacy encoding"},
		{rule, "1", "must be text"},
		{rule, `"identity.username"`, "must give a boolean"},
		{rule, `"identity.oidc"`, "must give a boolean"},
		{rule, `"identity.certificate.organizations"`, "must give a boolean"},
		{rule, `"identity.username = 'a'"`, "13:22: error: invalid CEL"},
		{rule, `"\"\u00e9\" == identity.usrname"`, `13:18: error: identity has no field "usrname"; did you mean "username"?`},
		{rule, "\"\"\"\n true && \\\n   identity.oidc.claim.a\"\"\"", `15:4: error: identity.oidc has no field "claim"`},
		{rule, "'''true &&\n  identity['ip'] == 1'''", "14:3: error: identity has no field"},
		{rule, `"request.action.matches('^\\.ci')"`, `13:29: error: invalid CEL: \. is no escape in a string; for a regular expression use a raw string, r'…'`},
		{rule, `"request.action.matches('^\.ci')"`, "double the backslash"},
		{rule, `"request.acton == 'a'"`, "warning: request.acton is read from the resource's properties; did you mean request.action?"},
		{rule, `"identity.username != ''"`, "warning: identity.username is null for an anonymous caller"},
		{rule, `"has(identity.oidc)"`, "warning: has(identity.oidc) is always true"},
		{example, "# nothing", "warning: the file has no"},
		{"8000", strings.Repeat("[", source.MaxNesting) + strings.Repeat("]", source.MaxNesting), "limit of 64 levels"},
		{"8000", strings.Repeat("[", 100_000), "nested more than"},
		{"server", strings.Repeat("a.", source.MaxNesting) + "a", "limit of 64 levels"},
		{rule, strings.Repeat("'',", MaxRules) + "''", "limit of 200000 rules"},
	} {
		policy, problems := Compile("access.toml", []byte(strings.Replace(example, c[0], c[1], 1)), false)
		if !strings.Contains(problems.String(), c[2]) || (policy != nil) != strings.HasPrefix(c[2], "warning") {
			t.Errorf("%.50q gives\n%swant %q", c[1], problems, c[2])
		}
	}
}

func TestRootSetNeedsAGlobalPolicy(t *testing.T) {
	for _, text := range []string{"", "[repository.shop.access_policy]\ndefault_allow = true"} {
		if policy, problems := Compile("access.toml", []byte(text), true); policy != nil || !strings.Contains(problems.String(), "without [global.access_policy]") {
			t.Errorf("%q gives %v", text, problems)
		}
	}
}

func TestEverySpellingOfATableLoadsBesideOtherSettings(t *testing.T) {
	const others = "\n[blob_store.s3]\naccess_key_id = 'a'\n[[repository.access_policy.upstream]]\nurl = 'a'\n[repository.access_policy.upstream.tls]\nsince = 2030-01-01\n[[repository.access_policy.upstream]]\nurl = 'b'\n"
	for _, text := range []string{
		"global.access_policy.rules = ['identity.id != null']",
		"global = {workers = 4, access_policy = {rules = ['identity.id != null']}}",
		"[global.access_policy]\nrules = ['identity.id != null']\n[global]\nworkers = 4",
	} {
		policy, problems := Compile("access.toml", []byte(text+others), true)
		if len(problems) > 0 {
			t.Fatal(problems)
		}
		expect(t, policy, request(t, "ana", "a", "", ""), true)
		expect(t, policy, request(t, "", "a", "", ""), false)
	}
}

func TestPolicyDescribesItself(t *testing.T) {
	policy := mustCompile(t, example)
	if got := policy.Summary(); got != "CEL access policy: 3 rules in 3 tables" {
		t.Error(got)
	}
	if got := policy.Rules()[3]; got.Name != `repository."shop".access_policy rule 1` || got.Text != "allow if identity.username in ['ana', 'zoë']" {
		t.Error(got)
	}
	if !policy.Covers("delete-x") || !policy.Covers("get-blob") || policy.Covers("get-blb") {
		t.Error("Covers must know the actions that rules test, and a registry's")
	}
	names := mustCompile(t, global("", "'a' == identity.username || ['b'].contains(identity.username) || identity['id'] != 'c' || request.username == 'x'"))
	if got := fmt.Sprint(names.Spelled()); got != "{[a b c] [] false}" {
		t.Error(got)
	}
}

func FuzzCompile(f *testing.F) {
	f.Add(example)
	f.Add("[[a.b]]\nc = {d.e = [1, {f = 2}]}\n[global]\naccess_policy.rules = [\"\"\"\n\\u00e9 \\\n x\"\"\", '''a''''']")
	f.Fuzz(func(t *testing.T, text string) {
		policy, problems := Compile("access.toml", []byte(text), false)
		if (policy == nil) != problems.HasErrors() {
			t.Fatalf("policy %v with %v", policy, problems)
		}
		for _, problem := range problems {
			if problem.Line == 0 || problem.Column == 0 {
				t.Errorf("no position: %v", problem)
			}
		}
		if policy == nil {
			return
		}
		r := request(t, "ana", "get-blob", "", "'namespace': 'shop'")
		expect(t, policy, r, policy.Decide(r).Allowed)
		// go-toml's decoder must see the same global policy, wherever it accepts the file.
		var decoded map[string]any
		if toml.Unmarshal([]byte(text), &decoded) == nil {
			owner, _ := decoded[globalKey].(map[string]any)
			table, _ := owner[policyKey].(map[string]any)
			rules, _ := table["rules"].([]any)
			if (table != nil) != (policy.global != nil) || table != nil && len(rules) != len(policy.global.rules) {
				t.Errorf("go-toml reads %v", table)
			}
		}
	})
}
