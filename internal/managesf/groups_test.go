package managesf

import (
	"strings"
	"testing"

	"configsync/internal/authz/actions"
	"configsync/internal/membership"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/testenv"
)

const anyoneCreatesProjects = "'managesf.project:create': 'rule:authenticated_api'\n"

func (w *world) wantWarnings(mentions ...string) {
	w.t.Helper()
	warnings := w.Warnings(w.live.Load().Snapshot)
	if len(warnings) != len(mentions) {
		w.t.Fatalf("got the warnings %v; want %q", warnings, mentions)
	}
	for i, warning := range warnings {
		if !strings.Contains(warning.String(), mentions[i]) {
			w.t.Errorf("got the warning %v; want %q", warning, mentions[i])
		}
	}
}

func TestTheGroupOperationsNeverTouchAProjectsGroups(t *testing.T) {
	w := newWorld(t)
	w.ok(w.SetRole(w.ctx, w.admin(), "config", "mallory", "writer"))
	for _, name := range []string{"config-ptl", "future-CORE", "a-dev", "a-reader"} {
		w.refused(w.CreateGroup(w.ctx, w.as("mallory"), name, ""), refusal.Conflict, "project's group")
	}
	w.refused(w.UpdateGroup(w.ctx, w.as("mallory"), "config-dev", MemberChange{Add: []string{"bob"}}), refusal.Conflict, "project's group")
	w.refused(w.DeleteGroup(w.ctx, w.as("mallory"), "config-dev"), refusal.Conflict, "project's group")
	w.refused(errorOf(w.Group(w.as("bob"), "config-dev")), refusal.NotFound, "")
}

func TestMembersChangeAllOrNothing(t *testing.T) {
	w := newWorld(t)
	w.ok(w.CreateGroup(w.ctx, w.admin(), "ops", ""))
	for _, step := range []struct {
		change MemberChange
		want   string
	}{
		{MemberChange{Members: []string{"", "BOB@example.org", "bob"}}, "admin bob"},
		{MemberChange{Add: []string{"carol"}, Remove: []string{"bob"}}, "admin carol"},
		{MemberChange{Members: []string{"mallory", "nobody@example.org"}}, "admin carol"},
		{MemberChange{}, "admin carol"},
		{MemberChange{Members: []string{"carol"}}, "carol"},
		{MemberChange{Members: []string{}}, ""},
	} {
		err := w.UpdateGroup(w.ctx, w.admin(), "OPS", step.change)
		group, missing := w.Group(w.admin(), "ops")
		w.ok(missing)
		if got := names(group.Members); got != step.want {
			t.Errorf("after %+v (%v) the members are %q; want %q", step.change, err, got, step.want)
		}
	}
	w.refused(w.UpdateGroup(w.ctx, w.as("mallory"), "ops", MemberChange{Add: []string{"mallory"}}), refusal.Denied, actions.GroupUpdate)
}

func names(people []membership.Person) string {
	var all []string
	for _, p := range people {
		all = append(all, p.Name)
	}
	return strings.Join(all, " ")
}

func TestASpelledGroupNeedsAClaim(t *testing.T) {
	w := newWorld(t)
	w.push(policyFile, anyoneCreatesProjects+`'managesf.backup:get': 'group:ops or group:infra-core'`,
		"policies/services/ci/policy.yaml", `deploy: "group:release"`)
	for _, name := range []string{"OPS", "release", "none"} {
		w.refused(w.CreateGroup(w.ctx, w.as("mallory"), name, ""), refusal.Denied, actions.NameClaim)
	}
	w.refused(w.CreateProject(w.ctx, w.as("mallory"), "Infra", ""), refusal.Denied, actions.NameClaim)
	w.ok(w.CreateGroup(w.ctx, w.admin(), "ops", ""))
	w.ok(w.UpdateGroup(w.ctx, w.admin(), "ops", MemberChange{Add: []string{"mallory"}}))
	w.wantMay(w.as("mallory"), actions.BackupGet, policies.Object{}, true)
	w.ok(w.DeleteGroup(w.ctx, w.as("mallory"), "ops"))
	w.refused(w.CreateGroup(w.ctx, w.as("mallory"), "ops", ""), refusal.Denied, actions.NameClaim)
}

func TestAGroupMadeBeforeItsRuleWaitsForAClaim(t *testing.T) {
	w := newWorld(t)
	w.push(policyFile, anyoneCreatesProjects)
	w.ok(w.CreateGroup(w.ctx, w.as("mallory"), "ops", ""))
	w.ok(w.CreateProject(w.ctx, w.as("mallory"), "infra", ""))
	w.wantWarnings()
	live := w.push(policyFile, "'managesf.backup:get': 'group:ops'\n'managesf.backup:create': 'group:infra-ptl'")
	wantMatch := func(want bool) {
		t.Helper()
		w.wantMay(w.as("mallory"), actions.BackupGet, policies.Object{}, want)
		w.wantMay(w.as("mallory"), actions.BackupCreate, policies.Object{}, want)
		request := policies.Request{Subject: policies.User("mallory", policies.Object{}), Action: policies.Action{Name: actions.BackupGet}}
		w.admin().Resolve("", &request)
		if live.Root().Decide(&request).Allowed != want {
			t.Errorf("the decision API disagrees with %v", want)
		}
	}
	wantMatch(false)
	w.wantWarnings(`configsync project claim "infra"`, `configsync group claim "ops"`)
	// A rule that takes the name from its target still sees them.
	w.wantMay(w.as("mallory"), actions.GroupUpdate, groupTarget("ops"), true)
	w.wantMay(w.as("mallory"), actions.RoleUpdate, projectTarget("infra"), true)

	w.refused(w.ClaimGroup(w.ctx, w.as("mallory"), "ops"), refusal.Denied, actions.NameClaim)
	w.refused(w.ClaimProject(w.ctx, w.as("mallory"), "infra"), refusal.Denied, actions.NameClaim)
	w.ok(w.ClaimGroup(w.ctx, w.admin(), "ops"))
	w.ok(w.ClaimProject(w.ctx, w.admin(), "infra"))
	wantMatch(true)
	w.wantWarnings()
}

func TestWhatGitDeclaresIsReadOnly(t *testing.T) {
	w := newWorld(t)
	w.push(resourcesFile, `resources:
  projects: {nova: {description: Compute}}
  groups:
    ops: {members: [bob@example.org]}
    nova-core: {members: [bob@example.org, dana@example.org]}
    swift-core: {members: []}`)
	admin := w.admin()
	for _, err := range []error{
		w.CreateGroup(w.ctx, admin, "OPS", ""), w.UpdateGroup(w.ctx, admin, "ops", MemberChange{Add: []string{"carol"}}), w.DeleteGroup(w.ctx, admin, "ops"),
		w.CreateProject(w.ctx, admin, "nova", ""), w.DeleteProject(w.ctx, admin, "nova"), w.CreateProject(w.ctx, admin, "swift", ""),
		w.AddMember(w.ctx, admin, "nova", "carol", []string{"dev-group", "core-group"}),
		w.RemoveMember(w.ctx, admin, "nova", "bob", "core-group"), w.RemoveMember(w.ctx, admin, "nova", "bob", ""),
		w.RemoveRole(w.ctx, admin, "nova", "dana@example.org"), w.SetRole(w.ctx, admin, "nova", "bob", "reader"),
	} {
		w.refused(err, refusal.Conflict, resourcesFile)
	}
	w.wantGroups(w.as("carol"), "")
	// The groups that git leaves out are still the API's.
	w.ok(w.SetRole(w.ctx, admin, "nova", "bob", "admin"))
	w.wantGroups(w.as("bob"), "nova-core nova-ptl ops")
}

func TestAGroupNeverInheritsFromANamesake(t *testing.T) {
	w := newWorld(t)
	const declared = `resources: {groups: {ops: {members: [bob@example.org]}}}`
	w.ok(w.CreateGroup(w.ctx, w.as("mallory"), "ops", ""))
	w.ok(w.SetRole(w.ctx, w.admin(), "config", "ops", "reader"))
	w.wantGroups(w.as("mallory"), "config-reader ops")

	w.push(resourcesFile, declared)
	w.wantWarnings(resourcesFile)
	w.wantGroups(w.as("mallory"), "")
	w.wantGroups(w.as("bob"), "ops")
	w.ok(w.SetRole(w.ctx, w.admin(), "config", "ops", "admin"))
	w.wantGroups(w.as("bob"), "config-ptl ops")

	w.push()
	w.wantGroups(w.as("mallory"), "ops")
	w.ok(w.SetRole(w.ctx, w.admin(), "config", "ops", "writer"))
	w.ok(w.DeleteGroup(w.ctx, w.as("mallory"), "ops"))
	w.ok(w.CreateGroup(w.ctx, w.as("carol"), "ops", ""))
	w.wantGroups(w.as("carol"), "ops")
	w.wantGroups(w.as("mallory"), "")
}

func TestAGroupThatGitDroppedCanStillBeRemoved(t *testing.T) {
	w := newWorld(t)
	const declared = `resources: {groups: {ops: {members: [bob@example.org]}}}`
	w.push(resourcesFile, declared)
	w.ok(w.SetRole(w.ctx, w.admin(), "config", "ops", "admin"))
	w.push()
	w.ok(w.RemoveRole(w.ctx, w.admin(), "config", "ops"))
	w.push(resourcesFile, declared)
	w.wantGroups(w.as("bob"), "ops")
}

func TestSquattingOnAProjectThatGitDeclaresLaterGainsNothing(t *testing.T) {
	testenv.Long(t)
	for _, declared := range []string{`resources: {projects: {nova: {}, swift: {}}}`, `resources: {groups: {nova-core: {}, swift-core: {}}}`} {
		w := newWorld(t)
		w.push(policyFile, anyoneCreatesProjects)
		w.ok(w.CreateProject(w.ctx, w.as("mallory"), "Nova", ""))
		w.ok(w.SetRole(w.ctx, w.as("mallory"), "nova", "carol", "writer"))
		w.ok(w.CreateProject(w.ctx, w.admin(), "swift", ""))
		live := w.push(resourcesFile, declared)
		w.wantGroups(w.as("mallory"), "")
		w.wantGroups(w.admin(), "swift-ptl")
		w.wantWarnings("configsync project claim")
		w.refused(w.SetRole(w.ctx, w.admin(), "nova", "bob", "reader"), refusal.Conflict, "claimed first")

		w.ok(w.RemoveRole(w.ctx, w.admin(), "nova", "mallory"))
		w.ok(w.ClaimProject(w.ctx, w.admin(), "nova"))
		w.wantGroups(w.as("mallory"), "")
		if got := strings.Join(w.Roles(live, "carol", "nova"), " "); got != "reader writer" {
			t.Errorf("after the claim, carol's roles are %q", got)
		}
	}
}

func TestAProjectThatGitDroppedLeavesNothingToItsSuccessor(t *testing.T) {
	w := newWorld(t)
	w.push(resourcesFile, `resources: {projects: {nova: {}}}`)
	w.ok(w.SetRole(w.ctx, w.admin(), "nova", "bob", "admin"))
	w.ok(errorOf(w.SetPages(w.ctx, w.as("bob"), "nova", "https://example.org/nova")))
	w.push()
	w.wantGroups(w.as("bob"), "")
	w.ok(w.CreateProject(w.ctx, w.admin(), "nova", ""))
	w.wantGroups(w.as("bob"), "")
	w.refused(errorOf(w.Pages(w.admin(), "nova")), refusal.NotFound, "no pages")
}
