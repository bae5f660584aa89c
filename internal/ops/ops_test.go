package ops

import (
	"strings"
	"testing"
	"time"

	"configsync/internal/audit"
	"configsync/internal/authz/actions"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

func TestEachOperationAsksForItsAction(t *testing.T) {
	testenv.Long(t)
	f := newFixture(t)
	ctx, nobody := t.Context(), f.as("")
	for action, errs := range map[string][]error{
		actions.StatusGet: {errorOf(f.Status(ctx, nobody)), errorOf(f.PollStatus(ctx, nobody)), errorOf(f.Overview(ctx, nobody, time.Time{}))},
		actions.PolicyGet: {
			errorOf(f.Jobs(ctx, nobody, store.Paging{})), errorOf(f.Job(ctx, nobody, 1)), errorOf(f.Revisions(ctx, nobody, store.Paging{})),
			errorOf(f.PinnableRevisions(ctx, nobody, store.Paging{})), errorOf(f.Revision(ctx, nobody, nobody.Revision())),
			errorOf(f.AcceptedRevision(ctx, nobody, nobody.Revision())), errorOf(f.Rules(ctx, nobody, RuleQuery{})),
			errorOf(f.Owners(nobody, nil)), errorOf(f.Diff(ctx, nobody, DiffQuery{})), errorOf(f.Explain(ctx, nobody, Question{})),
			errorOf(f.WhoCan(ctx, nobody, Question{})), errorOf(f.WhatCan(ctx, nobody, Question{})), errorOf(f.Matrix(ctx, nobody, Question{})),
		},
		actions.RevisionPin: {
			errorOf(f.Pin(ctx, nobody, nobody.Revision())), f.Unpin(ctx, nobody),
			errorOf(f.PlanPin(ctx, nobody, "")), f.PinAsPlanned(ctx, nobody, "", "", ""),
		},
		actions.AuditGet:         {errorOf(f.Audit(ctx, nobody, audit.Filter{})), errorOf(f.ExplainLogged(ctx, nobody, 1, "", ""))},
		actions.SyncRun:          {errorOf(f.Sync(ctx, nobody))},
		actions.ResourcesApply:   {errorOf(f.ApplyResources(ctx, nobody))},
		actions.ResourcesGet:     {errorOf(f.Resources(nobody))},
		actions.MetricsGet:       {errorOf(f.Scrape(ctx, nobody))},
		actions.DecisionEvaluate: {errorOf(f.Evaluator(nobody, ""))},
		actions.HookTrigger:      {errorOf(f.Hook(nobody, "ref_updated"))},
		actions.JobGet:           {errorOf(f.Runs(ctx, nobody, configUpdate, store.Paging{})), errorOf(f.Run(ctx, nobody, configUpdate, 1))},
		actions.JobRun:           {errorOf(f.StartRun(ctx, nobody, configUpdate, ""))},
		actions.JobStop:          {errorOf(f.StopRun(ctx, nobody, configUpdate, 1))},
	} {
		for _, err := range errs {
			f.refused(err, refusal.Unauthenticated, action)
		}
	}
}

func TestPollingLogsOnlyDenials(t *testing.T) {
	f := newFixture(t)
	must(f.PollStatus(t.Context(), f.as("bob")))(t)
	f.refused(errorOf(f.PollStatus(t.Context(), f.as(""))), refusal.Unauthenticated, actions.StatusGet)
	logged := must(f.Audit(t.Context(), f.admin(), audit.Filter{Action: actions.StatusGet, Limit: 10}))(t).Entries
	if len(logged) != 1 || logged[0].Result != audit.Deny {
		t.Errorf("the log holds %+v", logged)
	}
}

func TestExplainingSomeoneElseTakesTheRightToEvaluate(t *testing.T) {
	f := newFixture(t)
	about := func(name string) Question {
		return Question{Request: policies.Request{Subject: policies.User(name, policies.Object{}), Action: policies.Action{Name: actions.StatusGet}}}
	}
	if own := must(f.Explain(t.Context(), f.as("bob"), about("bob")))(t); !own.Allowed || own.Request.Subject.Properties.Get(policies.EmailKey) == nil {
		t.Errorf("bob's own explanation is %+v", own)
	}
	f.refused(errorOf(f.Explain(t.Context(), f.as("bob"), about("admin"))), refusal.Denied, actions.DecisionEvaluate)
}

func TestPinIsRefusedOnceItsPlanIsOutOfDate(t *testing.T) {
	f := newFixture(t)
	ctx, first := t.Context(), f.admin().Revision()
	f.push(gittest.Files{policyFile: "managesf.project:create: '@'"})
	plan := must(f.PlanPin(ctx, f.admin(), first))(t)
	if len(plan.Access.Changes) != 1 || plan.Access.Changes[0].Effect != "narrower" || !strings.Contains(plan.Text.Text, "-managesf.project:create") {
		t.Fatalf("the plan is %+v, %s", plan.Access, plan.Text.Text)
	}
	third := f.push(gittest.Files{policyFile: "managesf.project:create: '!'"})
	f.refused(f.PinAsPlanned(ctx, f.admin(), first, plan.From, first), refusal.Conflict, "another commit")
	f.ok(f.PinAsPlanned(ctx, f.admin(), first, third, first))
	if live := f.admin().Revision(); live != first {
		t.Errorf("%s is live, and not the pinned %s", live, first)
	}
}

func TestTextDiffWithholdsResourcesFromWhoMayNotReadThem(t *testing.T) {
	f := newFixture(t)
	revision := f.push(gittest.Files{
		policyFile:           "managesf.resources:get: rule:admin_api",
		"resources/all.yaml": "resources: {groups: {ops: {members: [ana@example.org]}}}",
	})
	for name, shown := range map[string]bool{"admin": true, "bob": false} {
		if text := must(f.AcceptedRevision(t.Context(), f.as(name), revision))(t).Text.Text; strings.Contains(text, "ana@example.org") != shown {
			t.Errorf("%s is shown:\n%s", name, text)
		}
	}
}
