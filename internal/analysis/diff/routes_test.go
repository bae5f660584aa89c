package diff

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

const routesFile = "policies/services/shop/service.yaml"

// routed takes each route as "METHOD PATH ACTION".
func routed(lines ...string) files {
	text := "routes:\n"
	for _, line := range lines {
		parts := strings.Fields(line)
		text += fmt.Sprintf("- {method: %q, path: %q, action: %q}\n", parts[0], parts[1], parts[2])
	}
	return files{routesFile: text, serviceFile: rules(
		"app:open", "@", "app:staff", "group:staff or group:ops", "app:ops", "group:ops", "app:same", "group:ops", "app:own", "username:%(name)s")}
}

func TestAChangedRouteIsListed(t *testing.T) {
	before := routed("GET /admin/** app:ops", "GET /** app:staff")
	expect(t, compare(t, before, before.with(routesFile, "# A comment.\n"+before[routesFile])))
	// The second change is for /ADMIN, which was denied to everyone.
	opened := []string{"GET /** wider +members of staff", "GET /** wider +members of ops +members of staff"}
	expect(t, compare(t, before, routed("GET /** app:staff")), opened...)
	expect(t, compare(t, before, routed("GET /** app:staff", "GET /admin/** app:ops")), opened...)
	expect(t, compare(t, before, routed("GET /admin/** app:ops")), "GET /** narrower -members of ops -members of staff")
	expect(t, compare(t, before, routed("GET /admin/** app:ops", "GET /** app:ops")), "GET /** narrower -members of staff")
	expect(t, compare(t, before, routed("* /admin/** app:ops", "GET /** app:staff")), "* /admin/** wider +members of ops")

	diff := compare(t, routed("GET /a app:ops"), routed("GET /a app:open"))
	expect(t, diff, "GET /a wider +anyone, signed in or not")
	if gate := diff.AccessChanges(); len(gate) != 1 || gate[0].Effect != "wider" || len(warningsOf(diff, Anonymous)) != 1 ||
		!strings.Contains(diff.Text(), "GET /a needs app:open") {
		t.Errorf("%v\n%s", gate, diff.Text())
	}
}

func TestARouteAboveAWiderOneIsOneChange(t *testing.T) {
	before := routed("GET /** app:staff")
	diff := compare(t, before, routed("GET /admin/** app:ops", "GET /** app:staff"))
	if expect(t, diff, "GET /admin/** narrower -members of staff"); !strings.Contains(diff.Text(), "denied in any other letter case") {
		t.Error(diff.Text())
	}
	// Here /ADMIN is all that changes.
	expect(t, compare(t, before, routed("GET /admin/** app:staff", "GET /** app:staff")), "GET /** narrower -members of ops -members of staff")
}

func TestARuleThatARouteNeedsIsNoHelper(t *testing.T) {
	with := func(staff string) files {
		return routed("GET /a staff", "PUT /a app:edit").with(serviceFile, rules("staff", staff, "app:edit", "rule:staff and group:ops"))
	}
	if diff := compare(t, with("group:staff"), with("@")); len(warningsOf(diff, Anonymous)) != 1 {
		t.Error(diff.Text())
	}
}

func TestAChangedRouteIsNeverNoChange(t *testing.T) {
	expect(t, compare(t, routed("GET /a app:ops"), routed("GET /a app:same")), "GET /a unknown")
	expect(t, compare(t, routed("GET /{name}/* app:own"), routed("GET /*/{name} app:own")), "GET /*/{name} unknown")
	expect(t, compare(t, routed("GET /** app:ops"), routed("GET /** app:ops", "GET /a app:open")), "GET /a unknown")
	// The rules say that fewer get through, but the guard lets only the new action pass.
	onlyOps := guard("deny", "request.action == 'app:ops'")
	if diff := compare(t, routed("GET /a app:staff").with(serviceTOML, onlyOps), routed("GET /a app:ops").with(serviceTOML, onlyOps)); diff.Changes[0].Effect != Unknown {
		t.Error(diff.Text())
	}
}

func TestNoGainThroughARouteIsHidden(t *testing.T) {
	allows := func(in *snapshot.Snapshot, subject policies.Subject, method, uri string) bool {
		set, _ := in.Set(service)
		request, err := set.Route(subject, method, uri)
		return err == nil && set.Decide(&request).Allowed
	}
	subjects := []policies.Subject{policies.User("", policies.Object{})}
	for _, group := range []string{"staff", "ops", "none"} {
		subjects = append(subjects, policies.User("a", policies.NewObject(policies.Field{Key: policies.GroupsKey, Value: policies.Strings(group)})))
	}
	for seed := range uint64(testenv.Count(150, 30)) {
		random := rand.New(rand.NewPCG(seed, 1))
		pick := func(from ...string) string { return from[random.IntN(len(from))] }
		route := func() string {
			return pick("GET", "POST", "*") + " " + pick("/a", "/a/**", "/{name}/b", "/a/{name}", "/**") + " app:" + pick("open", "staff", "ops", "own")
		}
		lines := []string{route(), route(), route()}
		from := build(t, routed(lines...))
		if at := random.IntN(3); random.IntN(2) == 0 {
			lines[at] = route()
		} else {
			lines = slices.Delete(lines, at, at+1)
		}
		to := build(t, routed(lines...))
		diff := compareBuilt(t, from, to)
		if slices.ContainsFunc(diff.Changes, func(c Change) bool { return c.Effect != Narrower }) {
			continue
		}
		for _, subject := range subjects {
			for _, method := range []string{"GET", "POST", "PUT"} {
				for _, uri := range []string{"/", "/a", "/A", "/a/a", "/a/b", "/A/b", "/b/b", "/a/b/c"} {
					if !allows(from, subject, method, uri) && allows(to, subject, method, uri) {
						t.Fatalf("seed %d: %v gains %s %s, yet:\n%s", seed, subject, method, uri, diff.Text())
					}
				}
			}
		}
	}
}
