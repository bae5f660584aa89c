package iam

import (
	"fmt"
	"strings"
	"testing"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/source"
)

const example = `roles:
  roles/custom.reader:
    permissions: [secretmanager.versions.access, shop.orders.read]
groups:
  juniors: {members: ["user:Zoë@example.com"]}
  developers: {members: ["group:juniors", "user:ana@example.com"]}
  staff: {members: ["group:developers"]}
projects:
  shop:
    bindings:
      - role: roles/custom.reader
        members: ["group:staff"]
        condition:
          title: Everything but production
          expression: '!resource.name.contains("/prod-")'
      - role: roles/owner
        members: ["serviceAccount:ci@shop.example"]
    resources:
      secrets/prod-db:
        bindings:
          - role: roles/secretmanager.secretAccessor
            members: ["user:ana@example.com"]
`

const (
	readSecret = "secretmanager.versions.access"
	ana        = "ana@example.com"
)

func compile(text string, packs ...string) (*Policy, diag.List) {
	root, problems := source.ParseYAML("policy.yaml", []byte(text))
	if problems.HasErrors() {
		return nil, problems
	}
	var nodes []*source.Node
	for i, pack := range packs {
		node, _ := source.ParseYAML(fmt.Sprintf("packs/%d.yaml", i), []byte(pack))
		nodes = append(nodes, node)
	}
	return Compile(root, nodes, "shop")
}

func mustCompile(t testing.TB, text string, packs ...string) *Policy {
	t.Helper()
	policy, problems := compile(text, packs...)
	if policy == nil {
		t.Fatal(problems)
	}
	return policy
}

func request(id, permission, resource string) *policies.Request {
	return &policies.Request{Subject: policies.User(id, policies.Object{}), Action: policies.Action{Name: permission}, Resource: policies.Resource{ID: resource}}
}

func expect(t *testing.T, policy policies.Policy, r *policies.Request, want bool) {
	t.Helper()
	if got, trace := policy.Decide(r), policy.Explain(r); got.Allowed != want || trace.Passed != want {
		t.Errorf("%v gives %+v, want %v: %+v", *r, got, want, trace)
	}
}

func owner(member, condition string) string {
	if condition != "" {
		condition = fmt.Sprintf("condition: {expression: %q}", condition)
	}
	return fmt.Sprintf("- {role: roles/owner, members: [%q], %s}\n", member, condition)
}

func TestAccessIsTheUnionOfBindingsAtAndAboveTheResource(t *testing.T) {
	policy := mustCompile(t, example)
	for r, want := range map[*policies.Request]bool{
		request("ZOË@example.com", readSecret, "projects/shop/secrets/dev-db"):             true,
		request("user:zoë@example.com", "shop.orders.read", "projects/shop"):               true,
		request("zoë@example.com", readSecret, "projects/shop/secrets/prod-db"):            false,
		request(ana, readSecret, "projects/shop/secrets/prod-db/versions/1"):               true,
		request(ana, readSecret, "projects/shop/secrets/prod-db2"):                         false,
		request(ana, readSecret, "projects/shopping/secrets/a"):                            false,
		request(ana, "secretmanager.secrets.delete", "projects/shop/secrets/a"):            false,
		request("serviceAccount:ci@shop.example", readSecret, "projects/shop/secrets/a"):   true,
		request("ci@shop.example", readSecret, "projects/shop/secrets/a"):                  false,
		request("group:staff", readSecret, "projects/shop/secrets/a"):                      false,
		request("serviceAccount:ci@shop.example", "shop.orders.read", "projects/shop/o/1"): false,
	} {
		expect(t, policy, r, want)
	}
}

func TestOddResourceNamesNeverWidenAccess(t *testing.T) {
	policy := mustCompile(t, "bindings:\n"+owner("allUsers", `!resource.name.endsWith("/secrets/root")`))
	longest := "projects/shop/" + strings.Repeat("a", MaxResourceName-len("projects/shop/"))
	expect(t, policy, request("", readSecret, longest), true)
	expect(t, policy, request("", readSecret, "projects/shop/files/a%20b..c"), true)
	for _, name := range []string{
		"", "projects/shop/../bank", "projects/shop/secrets//root", "projects/shop/secrets/./root", "projects/shop/secrets/root/",
		"/projects/shop", "projects/shop/%2e%2E/bank", "projects/shop/secrets%2Froot", `projects/shop/..\bank`, "projects/shop/secrets/root\x00",
		"projects/shop/secrets/root ", "projects/shop/secrets/%72oot", "projects/shop/secrets/%2572oot", "projects/shop/a%7",
		"projects/shop-2", "projects/Shop", "projects", longest + "a",
	} {
		expect(t, policy, request("", readSecret, name), false)
	}
}

func TestEachKindOfMember(t *testing.T) {
	user := func(id string) policies.Subject { return policies.User(id, policies.Object{}) }
	groups := policies.NewObject(policies.Field{Key: "groups", Value: policies.Strings("Eng@example.com", "staff")})
	for _, c := range []struct {
		member  string
		subject policies.Subject
		want    bool
	}{
		{"allUsers", user(""), true},
		{"allAuthenticatedUsers", user(ana), true},
		{"allAuthenticatedUsers", user(""), false},
		{"allAuthenticatedUsers", user("user:"), false},
		{"allAuthenticatedUsers", policies.Subject{Type: "anonymous", ID: ana}, false},
		{"domain:Example.com", user(ana), true},
		{"domain:example.com", user("ana@notexample.com"), false},
		{"domain:example.com", user("ana@evil.test@example.com"), false},
		{"domain:example.com", user("domain:example.com"), false},
		{"domain:example.com", user("serviceAccount:" + ana), false},
		{"serviceAccount:" + ana, policies.Subject{Type: "serviceAccount", ID: ana}, true},
		{"user:" + ana, policies.Subject{Type: "robot", ID: ana}, false},
		{"user:Ab3", user("ab3"), false},
		{"user:corp:Ab", user("corp:ab"), false},
		{"user:corp:Ab@example.com", user("corp:Ab@example.com"), true},
		{"user:corp:Ab@example.com", user("corp:ab@example.com"), false},
		{"domain:example.com", user("corp:ab@example.com"), false},
		{"user:kim@example.com", user("\u212aim@example.com"), false},
		{"deleted:user:" + ana, user(ana), false},
		{"deleted:user:" + ana, user("deleted:user:" + ana), false},
		{"principal://pool/Ana@x", user("principal://pool/Ana@x"), true},
		{"principal://pool/Ana@x", user("principal://pool/ana@x"), false},
		{"principalSet://pool/*", user("principalSet://pool/*"), true},
		{"principalSet://pool/*", user("principal://pool/ana"), false},
		{"group:eng@example.com", policies.User(ana, groups), true},
		{"group:eng@example.com", policies.User("", groups), false},
		{"group:eng@example.com", user("group:eng@example.com"), false},
		{"group:staff", policies.User(ana, groups), false},
	} {
		r := request("", readSecret, "projects/shop")
		r.Subject = c.subject
		expect(t, mustCompile(t, "groups: {staff: {members: []}}\nbindings:\n"+owner(c.member, "")), r, c.want)
	}
}

func TestConditionsAreRealCEL(t *testing.T) {
	for expression, names := range map[string][2]string{
		`resource.name.startsWith("projects/shop/secrets/a")`:                 {"secrets/ab", "secrets/b"},
		`resource.name.endsWith("/latest")`:                                   {"secrets/a/versions/latest", "secrets/a/versions/1"},
		`!resource.name.contains("/prod-")`:                                   {"secrets/dev-a", "secrets/prod-a"},
		`resource.name.matches("/(dev|qa)-[^/]+$")`:                           {"secrets/qa-a", "secrets/ops-a"},
		`resource.name == "projects/shop/a/1" || resource.name.contains("2")`: {"a/1", "a/3"},
		`resource.name != "projects/shop/a/1" && resource.name.contains("1")`: {"a/11", "a/1"},
		`resource.type == "SECRET"`:                                           {"secrets/a/versions/1", "locations/eu/keyRings/secrets/cryptoKeys/k"},
		`resource.type == "CRYPTO_KEY"`:                                       {"locations/eu/keyRings/r/cryptoKeys/k", "locations/eu/keyRings/r"},
		`resource.type == "KEY_RING"`:                                         {"locations/eu/keyRings/r", "locations/eu"},
		`resource.type == "UNKNOWN"`:                                          {"secrets", "secrets/a"},
	} {
		policy := mustCompile(t, "bindings:\n"+owner("allUsers", expression))
		expect(t, policy, request(ana, readSecret, "projects/shop/"+names[0]), true)
		expect(t, policy, request(ana, readSecret, "projects/shop/"+names[1]), false)
	}
}

func TestRequestTimeComesFromTheContextOrTheClock(t *testing.T) {
	policy := mustCompile(t, "bindings:\n"+owner("allUsers", `!(request.time < timestamp("2020-01-01T00:00:00Z"))`))
	r := request(ana, readSecret, "projects/shop")
	expect(t, policy, r, true)
	for given, want := range map[string]bool{`"2020-01-01T00:00:00Z"`: true, `"2020-01-01T00:30:00+01:00"`: false} {
		r.Context = contextTime(t, given)
		expect(t, policy, r, want)
	}
	for _, malformed := range []string{`"today"`, `""`, `"2030-01-01"`, `1900000000`, `null`, `[]`} {
		r.Context = contextTime(t, malformed)
		expect(t, policy, r, false)
		if warning := policy.Decide(r).Warning; !strings.Contains(warning, "policy.yaml:2") || !strings.Contains(warning, "RFC 3339") {
			t.Errorf("%s warns %q", malformed, warning)
		}
	}
}

func contextTime(t *testing.T, json string) policies.Object {
	value, err := policies.ParseJSON([]byte(json))
	if err != nil {
		t.Fatal(err)
	}
	return policies.NewObject(policies.Field{Key: policies.TimeKey, Value: value})
}

func TestFalseOrFailingConditionHidesNoLaterBinding(t *testing.T) {
	policy := mustCompile(t, "bindings:\n"+owner("allUsers", "false")+owner("allUsers", "int(resource.name) > 0")+owner("allUsers", "true"))
	if got := policy.Decide(request("", readSecret, "projects/shop")); !got.Allowed || got.Line != 4 || got.Warning == "" {
		t.Errorf("got %+v", got)
	}
}

func TestRemovedBindingStopsGranting(t *testing.T) {
	before, _, _ := strings.Cut(example, "    resources:")
	r := request(ana, readSecret, "projects/shop/secrets/prod-db")
	expect(t, mustCompile(t, example), r, true)
	expect(t, mustCompile(t, before), r, false)
}

func TestGroupsThatDoubleAtEachLevelStayCheap(t *testing.T) {
	text := "bindings:\n" + owner("group:a60", "") + "groups:\n  a0: {members: ['user:ana']}\n  b0: {members: []}\n"
	for level := range 60 {
		text += fmt.Sprintf("  a%d: {members: ['group:a%d', 'group:b%[2]d']}\n  b%[1]d: {members: ['group:a%[2]d', 'group:b%[2]d']}\n", level+1, level)
	}
	policy := mustCompile(t, text)
	expect(t, policy, request("ana", readSecret, "projects/shop"), true)
	expect(t, policy, request("bo", readSecret, "projects/shop"), false)
}

func TestExplainShowsRoleRouteAndCondition(t *testing.T) {
	trace := mustCompile(t, example).Explain(request("zoë@example.com", readSecret, "projects/shop/secrets/prod-db"))
	got := fmt.Sprintf("%+v", trace.Children[0])
	for _, want := range []string{
		"roles/custom.reader on projects/shop Passed:false Detail:condition: Everything but production File:policy.yaml Line:11",
		"user:zoë@example.com is in group:juniors, which is in group:developers, which is in group:staff",
		`resource.name is "projects/shop/secrets/prod-db"`, "Line:15",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%s\nlacks %s", got, want)
		}
	}
}

// BenchmarkDecide grows the policy in each way that could lengthen a search.
func BenchmarkDecide(b *testing.B) {
	for _, shape := range []string{"projects", "members", "roles", "conditions"} {
		for _, size := range []int{100, 10_000} {
			b.Run(fmt.Sprintf("%s/%d", shape, size), func(b *testing.B) {
				policy, r := mustCompile(b, grown(shape, size)), request(ana, "shop.orders.read", "projects/shop/orders/1")
				for b.Loop() {
					if !policy.Decide(r).Allowed {
						b.Fatal("denied")
					}
				}
			})
		}
	}
}

func grown(shape string, size int) string {
	var roles, bindings, projects strings.Builder
	condition := ""
	if shape == "conditions" {
		condition = `condition: {expression: '!resource.name.contains("/prod-")'}`
	}
	for i := range size - 1 {
		switch shape {
		case "projects":
			fmt.Fprintf(&projects, "  p%d: {bindings: [{role: roles/r, members: ['group:staff']}]}\n", i)
		case "roles":
			fmt.Fprintf(&roles, "  roles/r%d: {permissions: [a.b.c%[1]d]}\n", i)
			fmt.Fprintf(&bindings, "- {role: roles/r%d, members: ['group:staff']}\n", i)
		default:
			fmt.Fprintf(&bindings, "- {role: roles/r, members: ['user:u%d@example.com'], %s}\n", i, condition)
		}
	}
	return fmt.Sprintf("roles:\n  roles/r: {permissions: [shop.orders.read]}\n%sgroups: {staff: {members: ['user:%s']}}\nprojects:\n%sbindings:\n%s- {role: roles/r, members: ['group:staff'], %s}\n",
		&roles, ana, &projects, &bindings, condition)
}
