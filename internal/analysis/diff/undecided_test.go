package diff

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"configsync/internal/testenv"
)

const (
	rolePack = "policies/services/shop/packs/role.yaml"
	onProd   = `resource.matchTag("1/env", "prod")`
	anaAtX   = "user:ana@x.example"
)

func export(bindings ...string) files {
	return files{serviceFile: "etag: ACAB\nbindings: [" + strings.Join(bindings, ", ") + "]\n"}
}

func bound(role, member, condition string) string {
	if condition != "" {
		condition = fmt.Sprintf(", condition: {expression: %q}", condition)
	}
	return fmt.Sprintf("{role: roles/%s, members: [%q]%s}", role, member, condition)
}

func described(role string, permissions ...string) string {
	return fmt.Sprintf("name: roles/%s\nincludedPermissions: [%s]\n", role, strings.Join(permissions, ", "))
}

func TestABindingOnAnUnknownRoleIsListedUnderItsName(t *testing.T) {
	before := export(bound("run.invoker", anaAtX, ""))
	public := export(bound("run.invoker", anaAtX, ""), bound("run.invoker", "allUsers", ""))
	diff := compare(t, before, public)
	expect(t, diff, "roles/run.invoker unknown +anyone, signed in or not, on projects/shop")
	if warnings := warningsOf(diff, Anonymous); len(warnings) != 1 || !strings.Contains(warnings[0], "roles/run.invoker") {
		t.Error(diff.Text())
	}
	if gate := diff.AccessChanges(); len(gate[0].Gains) != 1 || !strings.Contains(diff.Text(), "gcloud iam roles describe roles/run.invoker") {
		t.Errorf("%v\n%s", gate, diff.Text())
	}
	expect(t, compare(t, before, files{serviceFile: `{"etag": "ACAB"}`}), "roles/run.invoker narrower -user:ana@x.example on projects/shop")
	expect(t, compare(t, before, export(bound("run.invoker", "user:Ana@x.example", ""), bound("run.invoker", "deleted:user:b@x.example?uid=1", ""))))
	emulated := func(member string) files {
		return files{serviceFile: "projects: {p: {bindings: [" + bound("run.invoker", member, "") + "]}}"}
	}
	expect(t, compare(t, emulated(anaAtX), emulated("domain:x.example")), "roles/run.invoker unknown +users at x.example on projects/p")

	pack := described("run.invoker", "run.routes.invoke")
	expect(t, compare(t, before.with(rolePack, pack), public.with(rolePack, pack)), "run.routes.invoke wider +anyone, signed in or not, on projects/shop")
	expect(t, compare(t, before.with(rolePack, pack), before),
		"roles/run.invoker unknown +user:ana@x.example on projects/shop, for permissions that no file lists", "run.routes.invoke narrower -user:ana@x.example on projects/shop")
}

func TestABuiltInRoleOfAnExportIsKnownOnlyInPart(t *testing.T) {
	// All that we know of the second role is in the first, but Google's may hold more.
	owner := bound("owner", anaAtX, "")
	expect(t, compare(t, export(owner), export(owner, bound("editor", anaAtX, ""))), "roles/editor unknown +user:ana@x.example on projects/shop")
}

func TestABindingWithGooglesConditionIsListedUnderItsRole(t *testing.T) {
	with := func(pack string, bindings ...string) files { return export(bindings...).with(rolePack, pack) }
	reads, writes := described("r", "a.b.get"), described("r", "a.b.get", "a.b.set")
	diff := compare(t, with(reads), with(reads, bound("r", "allUsers", onProd)))
	expect(t, diff, "roles/r unknown +anyone, signed in or not, on projects/shop, if "+onProd)
	if len(warningsOf(diff, Anonymous)) != 1 {
		t.Error(diff.Text())
	}
	tagged, always := bound("r", anaAtX, onProd), bound("r", anaAtX, "")
	expect(t, compare(t, with(reads, tagged), with(writes, tagged)), "roles/r unknown +user:ana@x.example on projects/shop, for a.b.set, if "+onProd)
	expect(t, compare(t, with(writes, tagged), with(reads, tagged)), "roles/r narrower -user:ana@x.example on projects/shop, for a.b.set, if "+onProd)
	expect(t, compare(t, with(reads, always), with(reads, tagged)), "a.b.get narrower -user:ana@x.example on projects/shop")
	expect(t, compare(t, with(reads, tagged), with(reads, tagged, bound("r", "user:bo@x.example", ""))), "a.b.get wider +user:bo@x.example on projects/shop")
	if diff := compare(t, with(reads, tagged), with(reads, bound("r", anaAtX, "!"+onProd))); diff.Changes[0].Effect != Unknown {
		t.Error(diff.Text())
	}
}

func TestMembersThatOnlyGoogleKnowsAreListed(t *testing.T) {
	with := func(bindings ...string) files {
		return export(bindings...).with(rolePack, described("viewer", "a.b.get"))
	}
	viewers := bound("storage.legacyBucketReader", "projectViewer:shop", "")
	expect(t, compare(t, with(), with(bound("viewer", "projectOwner:shop", ""))), "roles/viewer unknown +projectOwner:shop on projects/shop")
	expect(t, compare(t, with(viewers), with(viewers, bound("viewer", anaAtX, ""))),
		"a.b.get wider +user:ana@x.example on projects/shop", "roles/viewer unknown +user:ana@x.example on projects/shop")
	signedIn := bound("viewer", "allAuthenticatedUsers", "")
	expect(t, compare(t, with(signedIn), with(signedIn, bound("viewer", anaAtX, ""))))
	expect(t, compare(t, with(signedIn), with(signedIn, bound("viewer", "principal://pool/ci", ""))), "a.b.get wider +principal://pool/ci on projects/shop")
}

func TestJoiningAGroupThatHasAnUnknownRoleIsListed(t *testing.T) {
	policy := export(bound("run.invoker", "group:eng@x.example", ""))
	diff := compare(t, policy.with(groupsFile, groups("eng@x.example", "")), policy.with(groupsFile, groups("eng@x.example", "ana@x.example")))
	if !strings.Contains(brief(diff), "roles/run.invoker unknown +ana@x.example on projects/shop") {
		t.Error(diff.Text())
	}
}

// The stand-in for Google knows what the files do not: each role's permissions, a tag, and who the viewers are.
func TestNoGainAtGoogleIsHidden(t *testing.T) {
	type binding struct{ role, member, condition string }
	type version struct {
		bindings []binding
		// defined holds the permissions of roles/own, if a pack has it.
		defined []string
	}
	for seed := range uint64(testenv.Count(150, 30)) {
		random := rand.New(rand.NewPCG(seed, 1))
		pick := func(from ...string) string { return from[random.IntN(len(from))] }
		some := func() []string { return []string{pick("a.b.x", "a.b.y"), pick("a.b.x", "a.b.z")} }
		bind := func() binding {
			return binding{pick("own", "own", "other"), pick(anaAtX, "user:bo@x.example", "projectViewer:shop", "allAuthenticatedUsers"), pick("", "", onProd, "!"+onProd)}
		}
		unseen, viewer := map[string][]string{"own": some(), "other": some()}, pick(anaAtX, "user:bo@x.example")
		before := version{[]binding{bind(), bind(), bind()}, some()}
		after := version{slices.Clone(before.bindings), before.defined}
		for range 1 + random.IntN(2) {
			switch random.IntN(5) {
			case 0:
				after.defined = some()
			case 1:
				[]*version{&before, &after}[random.IntN(2)].defined = nil
			case 2:
				after.bindings = after.bindings[1:]
			default:
				after.bindings[0] = bind()
			}
		}
		allows := func(v version, caller, permission string, prod bool) bool {
			return slices.ContainsFunc(v.bindings, func(b binding) bool {
				permissions := unseen[b.role]
				if b.role == "own" && v.defined != nil {
					permissions = v.defined
				}
				return slices.Contains(permissions, permission) && (b.condition == "" || (b.condition == onProd) == prod) &&
					(b.member == caller || b.member == "allAuthenticatedUsers" || b.member == "projectViewer:shop" && caller == viewer)
			})
		}
		written := func(v version) files {
			var bindings []string
			for _, b := range v.bindings {
				bindings = append(bindings, bound(b.role, b.member, b.condition))
			}
			if v.defined == nil {
				return export(bindings...)
			}
			return export(bindings...).with(rolePack, described("own", v.defined...))
		}
		diff := compare(t, written(before), written(after))
		if slices.ContainsFunc(diff.Changes, func(c Change) bool { return c.Effect != Narrower }) {
			continue
		}
		for _, caller := range []string{anaAtX, "user:bo@x.example", "user:cy@x.example"} {
			for _, permission := range []string{"a.b.x", "a.b.y", "a.b.z"} {
				for _, prod := range []bool{false, true} {
					if !allows(before, caller, permission, prod) && allows(after, caller, permission, prod) {
						t.Fatalf("seed %d: %s gains %s from %v to %v, yet:\n%s", seed, caller, permission, before, after, diff.Text())
					}
				}
			}
		}
	}
}
