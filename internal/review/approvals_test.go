package review

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"configsync/internal/authz/actions"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/identity"
	"configsync/internal/managesf"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/review/gating"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
)

const needsOlga = "owners: needs the approval of olga@example.org for policies/policy.yaml"

func TestSmokeAChangeGoesLiveOnceItsOwnerApprovesItsHead(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, database store.Options) {
		w := newWorldWith(t, owned(nil), setup{database: database})
		ninaMayCreate := func() bool {
			return w.as("nina").May(actions.ProjectCreate, policies.StringObject("project", "x"))
		}
		change := w.propose("topic", files{policyFile: newRule})
		w.mustBlock(change, needsOlga)
		w.approve(change, "walt", "nina", "mia")
		w.mustBlock(change, needsOlga)
		w.approve(change, "olga")
		if status := w.dryRun(change); !status.Mergeable || !strings.Contains(status.Diff, "+"+newRule) {
			t.Fatalf("after the owner's approval: %+v", status)
		}

		amended := w.amend(change, files{policyFile: "# Nina leads.\n" + newRule})
		w.refused(w.tryMerge(change), refusal.Conflict, "the branch has moved")
		_, err := w.Review(w.ctx, w.as("olga"), change.ID, Opinion{Status: gating.Approved, Head: change.Head})
		w.refused(err, refusal.Conflict, "the branch has moved")
		w.mustBlock(amended, needsOlga)
		w.approve(amended, "olga")
		_, err = w.Merge(w.ctx, w.as("olga"), change.ID, amended.Head)
		w.refused(err, refusal.Denied, "Failure to comply with policy "+actions.ChangeMerge)
		if ninaMayCreate() {
			t.Fatal("the rule is live before the merge")
		}

		merged := w.mustMerge(amended)
		if !ninaMayCreate() || merged.Revision != amended.Head || !merged.Job.Review.Reviewed {
			t.Errorf("after the merge: %+v, %+v", merged, merged.Job)
		}
		if got := w.audited(); got != "walt:open walt:review nina:review mia:review olga:review :push olga:review mia:merge mia:merge" {
			t.Errorf("the audit log has: %s", got)
		}
		if status := w.dryRun(change); status.Mergeable || len(status.Policies) != 2 || !strings.Contains(status.Diff, "+"+newRule) {
			t.Errorf("the status of the merged change: %+v", status)
		}
		w.refused(w.tryMerge(amended), refusal.Conflict, "is merged")
	})
}

const twoApprovals = `package team.two_approvals
allow if count([r | some r in input.reviews; r.status == "approved"]) >= 2
reason := "two approvals are needed"
`

func TestAChangeIsCheckedByTheLiveOwnersAndGates(t *testing.T) {
	w := newWorld(t, owned(files{"policies/gates/two.rego": twoApprovals, "policies/notes.md": "Ours.\n"}))

	takeover := w.propose("takeover", files{"policies/OWNERS": "walt\nnina\n"})
	w.approve(takeover, "walt", "nina", "dora")
	w.mustBlock(takeover, "olga@example.org for policies/OWNERS")

	nested := w.propose("nested", files{"policies/policy.d/OWNERS": "nina\n", "policies/policy.d/a.yaml": newRule})
	w.approve(nested, "nina", "dora")
	w.mustBlock(nested, "olga@example.org for policies/policy.d/OWNERS, policies/policy.d/a.yaml")

	ungated := w.propose("ungated", files{"policies/gates/two.rego": gittest.Deleted})
	w.approve(ungated, "olga", "walt")
	w.mustBlock(ungated, "two_approvals: two approvals are needed")

	moved := w.propose("moved", files{"policies/notes.md": gittest.Deleted, "docs/notes.md": "Ours.\n"})
	w.approve(moved, "dora", "nina")
	w.mustBlock(moved, "olga@example.org for policies/notes.md")
	w.say(gating.Dismissed, w.as("dora"), moved)
	w.approve(moved, "olga")
	w.mustBlock(moved, "dora for docs/notes.md")
	w.approve(moved, "dora")
	w.mustMerge(moved)
}

func TestNoSpellingLetsAnAuthorApprove(t *testing.T) {
	w := newWorld(t, owned(files{"policies/OWNERS": "*\n", policyFile: actions.ChangeReview + ": '@'\n"}))
	const needsAnother = "anyone but an author for policies/x"
	for i, commit := range []struct{ name, email, message string }{
		{"O. Berg", "OLGA@example.ORG", "By address"},
		{"Olga", "home@example.net", "By name"},
		{"Walter", "walt@example.org", "Paired\n\nco-authored-by: O. Berg <olga@example.org>"},
	} {
		branch := fmt.Sprint("topic", i)
		w.remote.Author, w.remote.Email = commit.name, commit.email
		commitTo(w.remote, branch, "main", commit.message, files{"policies/x": commit.message})
		w.remote.Author, w.remote.Email = "Someone", "someone@example.net"
		commitTo(w.remote, branch, branch, "Hide it under another commit", nil)
		change := w.open(branch)
		w.approve(change, "olga")
		if status := w.mustBlock(change, needsAnother); !strings.Contains(status.Notes[0], "the approval of olga does not count") {
			t.Errorf("the notes are %q", status.Notes)
		}
	}

	// Walt opens it, and no commit names him.
	change := w.propose("opened", files{"policies/x": "y"})
	w.say(gating.Approved, w.outsider("corp:17", "Walt@example.org"), change)
	w.mustBlock(change, needsAnother)
	_, _, err := w.options.Directory.SaveLocalUser(w.ctx, w.as("admin"), "walt", managesf.UserChange{Email: new("new@example.org")})
	w.ok(err)
	w.approve(change, "walt")
	w.say(gating.Approved, w.outsider("corp:18", "new@example.org"), change)
	w.mustBlock(change, needsAnother)
	_, err = w.Review(w.ctx, w.outsider("", ""), change.ID, Opinion{Status: gating.Approved, Head: change.Head})
	w.refused(err, refusal.Unauthenticated, "sign in")

	w.approve(change, "rita")
	w.mustMerge(change)
}

func TestAnApprovalEndsWithItsReviewer(t *testing.T) {
	w := newWorld(t, owned(nil))
	change := w.propose("topic", files{policyFile: newRule})
	w.approve(change, "olga")
	w.say(gating.Rejected, w.as("olga"), change)
	w.mustBlock(change, needsOlga)

	w.approve(change, "olga")
	w.deleteUser("olga")
	w.mustBlock(change, needsOlga)
	w.addUser("olga", "olga@example.org", "writer")
	w.mustBlock(change, needsOlga)
	w.approve(change, "olga")

	w.setRole("olga", "reader")
	if status := w.mustBlock(change, needsOlga); fmt.Sprint(status.Notes) != "[the approval of olga does not count: they may no longer review]" {
		t.Errorf("the notes are %q", status.Notes)
	}
	w.setRole("olga", "writer")
	w.mustMerge(change)
}

func TestOnlyARuleAboutThePersonEndsAnApproval(t *testing.T) {
	w := newWorld(t, owned(files{
		policyFile:             actions.ChangeReview + ": 'role:writer or (email:olga@example.org and oidc.provider_name:corp)'\n",
		"policies/access.toml": "[global.access_policy]\nrules = [\"request.action != '" + actions.ChangeReview + "'\", \"identity.client_ip == '192.0.2.7'\"]\n",
	}))
	change := w.propose("topic", files{"docs/x": "x", "policies/x": "x"})
	dora := w.as("dora").Actor()
	dora.ClientIP = "192.0.2.7"
	olga := identity.Actor{Name: "corp:1", Email: "olga@example.org", ClientIP: dora.ClientIP, OIDC: &policies.OIDC{ProviderName: "corp"}}
	w.say(gating.Approved, w.options.Directory.Begin(dora), change)
	w.say(gating.Approved, w.options.Directory.Begin(olga), change)
	if status := w.dryRun(change); !status.Mergeable {
		t.Errorf("got %+v", status)
	}
	w.setRole("dora", "reader")
	if status := w.mustBlock(change, "dora for docs/x"); len(status.Missing) != 1 {
		t.Errorf("missing are %+v", status.Missing)
	}
}

func TestPushingAnApprovedHeadAgainDoesNotUndoAnObjection(t *testing.T) {
	w := newWorld(t, owned(nil))
	first := w.approved("topic", files{policyFile: newRule})
	second := w.amend(first, files{"docs/x": "x"})
	w.say(gating.Rejected, w.as("olga"), second)
	w.forcePush(first.Head, "topic")
	if status := w.mustBlock(first, needsOlga); len(status.Notes) != 1 || !strings.Contains(status.Notes[0], "olga does not count: the branch has been elsewhere") {
		t.Errorf("the notes are %q", status.Notes)
	}
	w.approve(first, "olga")
	w.mustMerge(first)

	// Nor does burying the objection under more reviews than are read.
	burying := slices.Repeat([]store.Review{{ID: 9, Reviewer: "walt", Status: gating.Approved}}, store.DefaultPageSize)
	if !mayBeTakenBack(store.Review{ID: 1, Reviewer: "olga"}, burying) || mayBeTakenBack(store.Review{ID: 10, Reviewer: "olga"}, burying) {
		t.Error("only an approval older than all that was read is in doubt")
	}
}

func TestAPathWithoutOwnersNeedsAMaintainer(t *testing.T) {
	w := newWorld(t, owned(files{policyFile: actions.ChangeReview + ": '@'\n"}))
	change := w.propose("topic", files{"README.md": "Hi."})
	w.approve(change, "olga", "dora")
	// Sharing a maintainer's address does not make an outside identity that user.
	w.say(gating.Approved, w.outsider("corp:1", "mia@example.org"), change)
	w.mustBlock(change, "a maintainer (no owners are named) for README.md")
	w.approve(change, "mia")
	w.mustMerge(change)
}

func TestAnOutsideIdentityHasTheRoleThatWasGrantedToItsDeclaredGroup(t *testing.T) {
	w := newWorld(t, owned(files{
		policyFile: actions.ChangeReview + ": '@'\n", "resources/groups.yaml": "resources: {groups: {ops: {members: [oz@example.org]}}}",
	}))
	change := w.propose("topic", files{"README.md": "Hi."})
	w.say(gating.Approved, w.outsider("corp:1", "oz@example.org"), change)
	w.mustBlock(change, "a maintainer (no owners are named) for README.md")
	w.setRole("ops", "maintainer")
	w.mustMerge(change)
}

func TestAnOutsideIdentityOwnsByItsAddressAndNeverByAUserName(t *testing.T) {
	w := newWorld(t, owned(files{policyFile: actions.ChangeReview + ": '@'\n"}))
	change := w.propose("topic", files{"docs/x": "x", "policies/x": "x"})
	w.say(gating.Approved, w.outsider("corp:1", "OLGA@example.org"), change)
	w.say(gating.Approved, w.outsider("corp:dora", "dora"), change)
	w.say(gating.Approved, w.outsider("corp:2", "dora@example.org"), change)
	if status := w.mustBlock(change, "dora for docs/x"); len(status.Missing) != 1 {
		t.Errorf("missing are %+v", status.Missing)
	}
}

func TestWithoutOwnersAndGatesOnlyConfigCheckApplies(t *testing.T) {
	w := newWorld(t, files{policyFile: "{}"})
	change := w.propose("topic", files{policyFile: "managesf.project:create: 'rule:nope'\n"})
	status := w.mustBlock(change, `config-check: policies/policy.yaml:1:`)
	if len(status.Policies) != 1 || len(status.Diagnostics) != 1 || !strings.Contains(status.Notes[0], "only config-check applies") {
		t.Errorf("got %+v", status)
	}
	w.mustMerge(w.amend(change, files{policyFile: newRule}))
}

func TestAChangeThatBreaksTheAliasesCannotMerge(t *testing.T) {
	w := newWorldWith(t, files{policyFile: "{}", "OWNERS": "approvers: [leads]", "OWNERS_ALIASES": "aliases: {leads: [olga]}"}, setup{trusting: true})
	change := w.propose("topic", files{"OWNERS_ALIASES": "aliases: {leads: [olga"})
	w.approve(change, "olga")
	w.mustBlock(change, "config-check: OWNERS_ALIASES:")

	good := w.live()
	w.forcePush(change.Head, "main")
	if w.wantJob(store.JobRejected); w.live() != good {
		t.Errorf("%s is live", w.live())
	}
}

func TestWhilePinnedBothRevisionsApply(t *testing.T) {
	w := newWorld(t, owned(nil))
	old := w.live()
	handover := w.propose("handover", files{"policies/OWNERS": "nina\n"})
	w.approve(handover, "olga")
	w.mustMerge(handover)
	_, err := w.options.Reconciler.Pin(w.ctx, old, store.AuditEntry{Actor: "admin"})
	w.ok(err)

	change := w.propose("topic", files{policyFile: newRule})
	w.approve(change, "olga")
	w.mustBlock(change, "nina for policies/policy.yaml")
	w.say(gating.Dismissed, w.as("olga"), change)
	w.approve(change, "nina")
	w.mustBlock(change, needsOlga)
	w.approve(change, "olga")
	if w.ok(w.tryMerge(change)); w.live() != old {
		t.Fatalf("the pin gave way to %s", w.live())
	}
	if w.ok(w.options.Reconciler.Unpin(w.ctx, store.AuditEntry{Actor: "admin"})); w.live() != change.Head {
		t.Errorf("after the pin, %s is live", w.live())
	}
}

func TestAMergeWaitsForALiveRevisionThatLags(t *testing.T) {
	w := newWorldWith(t, owned(nil), setup{trusting: true})
	change := w.propose("topic", files{"policies/policy.d/a.yaml": newRule})
	w.approve(change, "olga")
	w.pushDirectly(files{"policies/OWNERS": "nina\n"})
	w.mustBlock(change, "nina for policies/policy.d/a.yaml")

	w.approve(change, "nina")
	w.pushDirectly(files{policyFile: actions.ChangeMerge + ": 'user:admin'\n"})
	w.refused(w.tryMerge(change), refusal.Denied, "Failure to comply with policy "+actions.ChangeMerge)
}
