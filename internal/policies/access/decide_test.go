package access

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"configsync/internal/policies"
)

const example = `[server]
port = 8000

[global.access_policy]
default_allow = true
rules = [
  "request.action.startsWith('delete-') && identity.username != 'zoë'",
]

[repository."shop".access_policy]
default = "deny"
rules = [
  "identity.username in ['ana', 'zoë']",  # the team
]

[repository."shop".retention_policy]
rules = ["image.tag == 'latest'"]

[repository."shop/vault".access_policy]
rules = ["identity.certificate.organizations.contains('ops')"]
`

func mustCompile(t testing.TB, text string) *Policy {
	t.Helper()
	policy, problems := Compile("access.toml", []byte(text), false)
	if policy == nil {
		t.Fatal(problems)
	}
	return policy
}

// request takes the properties as the inside of JSON objects, with ' for ".
func request(t testing.TB, id, action, subject, target string) *policies.Request {
	t.Helper()
	text := fmt.Sprintf(`{"subject": {"type": "user", "id": %q, "properties": {%s}}, "action": {"name": %q}, "resource": {"properties": {%s}}}`, id, subject, action, target)
	var r policies.Request
	if err := json.Unmarshal([]byte(strings.ReplaceAll(text, "'", `"`)), &r); err != nil {
		t.Fatal(err)
	}
	return &r
}

func expect(t *testing.T, policy policies.Policy, r *policies.Request, want bool) policies.Decision {
	t.Helper()
	got, trace := policy.Decide(r), policy.Explain(r)
	all := len(trace.Children) > 0 && !slices.ContainsFunc(trace.Children, func(table policies.Trace) bool { return !table.Passed })
	if got.Allowed != want || trace.Passed != want || all != want {
		t.Errorf("%v gives %+v, want %v: %+v", *r, got, want, trace)
	}
	return got
}

func global(settings string, rules ...string) string {
	return fmt.Sprintf("[global.access_policy]\n%s\nrules = ['''%s ''']\n", settings, strings.Join(rules, " ''', '''"))
}

func TestEveryPolicyThatAppliesMustAllow(t *testing.T) {
	policy, ops := mustCompile(t, example), "'certificate': {'organizations': ['ops']}"
	for r, want := range map[*policies.Request]bool{
		request(t, "", "healthz", "", ""):                                       true,
		request(t, "ana", "get-blob", "", "'namespace': 'shop/web'"):            true,
		request(t, "ana", "delete-blob", "", "'namespace': 'shop'"):             false,
		request(t, "zoë", "delete-blob", "", "'namespace': 'shop'"):             true,
		request(t, "eve", "get-blob", "", "'project': 'shop'"):                  false,
		request(t, "eve", "get-blob", "", "'namespace': 'shopping'"):            true,
		request(t, "eve", "get-blob", "", "'namespace': '', 'project': 'shop'"): false,
		request(t, "ana", "get-blob", "", "'namespace': 'shop/vault'"):          false,
		request(t, "ana", "get-blob", ops, "'namespace': 'shop/vault/a'"):       true,
		request(t, "eve", "get-blob", ops, "'namespace': 'shop/vault'"):         false,
		request(t, "ana", "get-blob", "", "'namespace': 'shop//vault'"):         false,
		request(t, "eve", "get-blob", "", "'namespace': 'a/../shop'"):           false,
		request(t, "eve", "get-blob", "", "'namespace': ['shop']"):              false,
	} {
		expect(t, policy, r, want)
	}
}

func TestNoPolicyDenies(t *testing.T) {
	policy := mustCompile(t, "[repository.shop.access_policy]\ndefault_allow = true")
	expect(t, policy, request(t, "ana", "get-blob", "", "'namespace': 'shop'"), true)
	expect(t, policy, request(t, "ana", "get-blob", "", "'namespace': 'SHOP'"), false)
	expect(t, policy, request(t, "ana", "healthz", "", ""), false)
}

func TestProjectNamesIgnoreCaseInTheRootSet(t *testing.T) {
	policy, _ := Compile("access.toml", []byte(strings.ReplaceAll(example, "shop", "Shop")), true)
	expect(t, policy, request(t, "eve", "managesf.project:get", "", "'project': 'sHOP'"), false)
	expect(t, policy, request(t, "ana", "managesf.project:get", "", "'project': 'sHOP'"), true)
}

func TestRulesSeeTheIdentityAndTheRequest(t *testing.T) {
	known := request(t, "ana", "put-manifest", `'id': 'u1', 'client_ip': '10.0.0.7', 'certificate': {'common_names': ['host'], 'organizations': ['ops']},
		'oidc': {'provider_name': 'ci', 'provider_type': 'Generic OIDC', 'claims': {'ref': 'refs/heads/main', 'groups': ['a', 'b'], 'verified': true, 'level': 3, 'score': 1.5, 'flow': '.ci/a.yml', 'deep': {'a': null}}}`,
		"'project': 'shop', 'reference': 'v1', 'n': 20, 'action': 'get-blob'")
	nobody := request(t, "", "get-blob", "'username': 'ana', 'id': 'u1'", "'action': 'put-manifest'")
	for _, rule := range []string{
		"identity.username == 'ana'", "identity.username != null", "identity.id == 'u1'", "identity['username'] == 'ana'",
		"identity.client_ip.startsWith('10.')", "identity.oidc != null",
		"identity.certificate.organizations.contains('ops')", "'host' in identity.certificate.common_names",
		"identity.oidc != null && identity.oidc.provider_name == 'ci' && identity.oidc.provider_type.endsWith('OIDC')",
		"identity.oidc.claims['ref'].matches('^refs/heads/(main|next)$')", `identity.oidc.claims['flow'].matches(r'^\.ci/')`,
		"identity.oidc.claims.ref.contains('heads')", "identity.oidc.claims['groups'].contains('b')", "!identity.oidc.claims['groups'].contains('ab')",
		"'a' in identity.oidc.claims['groups']", "identity.oidc.claims['ref'] in ['x', 'refs/heads/main']", "identity.oidc.claims['verified']",
		"identity.oidc.claims.level > 2 && identity.oidc.claims.score < 2", "identity.oidc.claims.deep == {'a': null}",
		"identity.oidc.claims.exists(name, name == 'ref')", "has(identity.oidc.claims.ref) && !('other' in identity.oidc.claims)",
		"request.action == 'put-manifest'", "request['action'] == 'put-manifest'", "[request].exists(r, r.action == 'put-manifest')",
		"request.namespace == 'shop'", "has(request.namespace)", "request.reference == 'v1' && request.n <= 20", "size(request) == 5",
	} {
		t.Run(rule, func(t *testing.T) {
			policy := mustCompile(t, global("", rule))
			expect(t, policy, known, true)
			expect(t, policy, nobody, false)
		})
	}
	unset := "identity.id == null && identity.username == null && identity.client_ip == null && identity.oidc == null && identity.certificate.organizations == []"
	expect(t, mustCompile(t, global("", unset)), nobody, true)
}

func TestDenyRuleThatFailsDenies(t *testing.T) {
	many := "'list': [" + strings.Repeat("1,", 999) + "1]"
	for rule, r := range map[string]*policies.Request{
		"identity.oidc.claims['banned'] == true":               request(t, "ana", "a", "", ""),
		"identity.oidc.provider_name in ['old']":               request(t, "ana", "a", "", ""),
		"identity.client_ip.startsWith('10.')":                 request(t, "ana", "a", "", ""),
		"request.namespace == 'vault'":                         request(t, "ana", "a", "", ""),
		"request.locked":                                       request(t, "ana", "a", "", "'locked': 'yes'"),
		"request.tags.contains('a')":                           request(t, "ana", "a", "", "'tags': 1"),
		"identity.username == 'eve'":                           request(t, "ana", "a", "'username': ['eve']", ""),
		"identity.certificate.organizations.contains('rival')": request(t, "ana", "a", "'certificate': 'rival'", ""),
		"request.list.exists(a, request.list.contains(2))":     request(t, "ana", "a", "", many),
	} {
		if got := expect(t, mustCompile(t, global("default_allow = true", rule)), r, false); got.Line != 3 || !strings.Contains(got.Warning, "access.toml:3: global.access_policy rule 1 failed and so denies") {
			t.Errorf("%s gives %+v", rule, got)
		}
		for _, text := range []string{global("default_allow = true\non_error = 'skip'", rule), global("", rule, "true")} {
			if got := expect(t, mustCompile(t, text), r, true); !strings.Contains(got.Warning, "was skipped") {
				t.Errorf("%s gives %+v", text, got)
			}
		}
		expect(t, mustCompile(t, global("on_error = 'deny'", rule, "true")), r, false)
	}
}

func TestExplainShowsTheRuleAndWhatItRead(t *testing.T) {
	table := mustCompile(t, example).Explain(request(t, "eve", "get-blob", "", "'namespace': 'shop'")).Children[1]
	if rule := table.Children[0]; table.Line != 10 || table.Detail != "no rule is true, so the default decides: deny" ||
		rule.File != "access.toml" || rule.Line != 13 || rule.Detail != `identity.username is "eve"` {
		t.Errorf("got %+v", table)
	}
}

func TestDecisionsMatchANaiveReading(t *testing.T) {
	const failing = "request.missing"
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		pick := func(from ...string) string { return from[random.IntN(len(from))] }
		text, tables := "", map[string][]string{}
		for _, name := range []string{"", "a", "a/b", "ab"} {
			if random.IntN(3) == 0 {
				continue
			}
			table := []string{pick("allow", "allow", "deny"), pick("", "skip", "deny"), pick("true", "false", "false", failing), pick("true", "false", "false", failing)}
			header := "global"
			if tables[name] = table; name != "" {
				header = fmt.Sprintf("repository.%q", name)
			}
			text += fmt.Sprintf("[%s.access_policy]\ndefault = %q\nrules = [%q, %q]\n", header, table[0], table[2], table[3])
			if table[1] != "" {
				text += fmt.Sprintf("on_error = %q\n", table[1])
			}
		}
		policy := mustCompile(t, text)
		for _, namespace := range []string{"", "a", "ab", "a/b", "a/bc", "a/b/c", "b"} {
			var answers []bool
			for name, table := range tables {
				if name == "" || strings.HasPrefix(namespace+"/", name+"/") {
					answers = append(answers, naiveAnswer(table[0] == "allow", table[1], table[2:]))
				}
			}
			expect(t, policy, request(t, "ana", "a", "", "'namespace': '"+namespace+"'"), len(answers) > 0 && !slices.Contains(answers, false))
		}
	}
}

func naiveAnswer(allow bool, onError string, rules []string) bool {
	onError = cmp.Or(onError, map[bool]string{true: "deny", false: "skip"}[allow])
	for _, rule := range rules {
		if rule == "true" {
			return !allow
		}
		if rule != "false" && onError == "deny" {
			return false
		}
	}
	return allow
}

func BenchmarkDecide(b *testing.B) {
	for name, rule := range map[string]string{
		"name":   "request.action.startsWith('delete-') && identity.username != 'zoë'",
		"claims": "identity.oidc != null && identity.oidc.claims['ref'].matches('^refs/tags/')",
	} {
		b.Run(name, func(b *testing.B) {
			policy, r := mustCompile(b, global("default_allow = true", rule)), request(b, "ana", "get-blob", "'oidc': {'claims': {'ref': 'refs/heads/a'}}", "")
			for b.Loop() {
				if !policy.Decide(r).Allowed {
					b.Fatal("denied")
				}
			}
		})
	}
}

func TestOnePolicyServesManyGoroutines(t *testing.T) {
	policy := mustCompile(t, global("", "identity.oidc.claims.groups.exists(g, g == identity.username)"))
	var running sync.WaitGroup
	for _, name := range []string{"ana", "bo", "eve"} {
		r := request(t, name, "a", "'oidc': {'claims': {'groups': ['ana', 'bo']}}", "")
		running.Go(func() {
			for range 20 {
				expect(t, policy, r, name != "eve")
			}
		})
	}
	running.Wait()
}
