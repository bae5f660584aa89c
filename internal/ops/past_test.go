package ops

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"configsync/internal/authz/actions"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/managesf"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/store/backup"
	"configsync/internal/store/storetest"
)

var (
	pastPeople  = []string{"ana", "bob", "cy"}
	pastActions = []string{actions.ProjectDelete, actions.PagesGet}
	onNova      = policies.Resource{Properties: policies.StringObject(policies.ProjectKey, "nova")}
)

// moment holds, for each action, those of pastPeople whom the server really allowed.
type moment struct {
	at       time.Time
	revision string
	allowed  map[string][]string
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

// stir makes a random write, push or pin. Many are refused, as a write to a user who is gone, and those change nothing.
func (f *fixture) stir(random *rand.Rand, step int, revisions *[]string) {
	ctx, admin, d, who := f.t.Context(), f.admin(), f.Directory, pick(random, pastPeople...)
	switch random.IntN(12) {
	case 0, 1:
		_, _ = d.CreateUser(ctx, admin, who, managesf.UserChange{Email: new(pick(random, who, "spare") + "@example.org")})
	case 2:
		_ = d.DeleteUser(ctx, admin, managesf.UserChoice{Name: who})
	case 3:
		_ = d.CreateGroup(ctx, admin, "ops", "")
		_ = d.UpdateGroup(ctx, admin, "ops", managesf.MemberChange{Members: []string{who}})
	case 4, 5:
		_ = d.CreateProject(ctx, admin, "nova", "")
		_ = d.SetRole(ctx, admin, "nova", pick(random, who, "group:ops"), pick(random, "writer", "admin"))
	case 6:
		_ = pick(random, d.DeleteProject, d.DeleteGroup)(ctx, admin, pick(random, "nova", "ops"))
	case 7:
		_, _ = f.Pin(ctx, admin, pick(random, *revisions...))
	case 8:
		f.ok(f.Unpin(ctx, admin))
	default:
		rules := fmt.Sprintf("# %d\n", step)
		for _, action := range pastActions {
			rules += fmt.Sprintf("%q: rule:admin_api or %s\n", action, pick(random, "group:ops", "rule:ptl_api", "role:writer", "user:"+who))
		}
		declared := pick(random, "", "groups: {ops: {members: ["+who+"@example.org]}}", "projects: {nova: {}}")
		*revisions = append(*revisions, f.push(gittest.Files{policyFile: rules, "resources/all.yaml": "resources: {" + declared + "}"}))
	}
}

func (f *fixture) observe() moment {
	m := moment{revision: f.admin().Revision(), allowed: map[string][]string{}}
	for _, action := range pastActions {
		for _, who := range pastPeople {
			if _, exists := f.Directory.Person(who); exists && f.as(who).May(action, onNova.Properties) {
				m.allowed[action] = append(m.allowed[action], who)
			}
		}
	}
	m.at = time.Now()
	return m
}

func (f *fixture) checkPast(m moment) {
	f.t.Helper()
	for _, action := range pastActions {
		question := Question{At: m.at, Request: policies.Request{Action: policies.Action{Name: action}, Resource: onNova}}
		callers := must(f.WhoCan(f.t.Context(), f.admin(), question))(f.t)
		got := slices.DeleteFunc(callers.People, func(name string) bool { return !slices.Contains(pastPeople, name) })
		if !slices.Equal(got, m.allowed[action]) || callers.Revision != m.revision || callers.Incomplete {
			f.t.Errorf("%s at %s: %v by %.7s; really %v by %.7s", action, m.at, got, callers.Revision, m.allowed[action], m.revision)
		}
	}
}

func TestThePastIsAnsweredAsItWasDecided(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		beforeAll, f := time.Now(), serve(t, db, gittest.New(t))
		revisions := []string{f.push(gittest.Files{policyFile: "{}"})}
		random, steps := rand.New(rand.NewPCG(16, 1)), 30
		var moments []moment
		distinct := map[string]bool{}
		for step := range steps {
			f.stir(random, step, &revisions)
			moments = append(moments, f.observe())
			distinct[fmt.Sprint(moments[step].allowed)] = true
		}
		if len(distinct) < 3 {
			t.Fatalf("too little happened: %v", distinct)
		}
		for _, m := range moments {
			f.checkPast(m)
		}
		f.refused(errorOf(f.WhatCan(t.Context(), f.admin(), Question{At: beforeAll})), refusal.NotFound, "the earliest time")
		f.refused(errorOf(f.WhatCan(t.Context(), f.admin(), Question{At: time.Now().Add(time.Hour)})), refusal.Invalid, "future")

		var archive bytes.Buffer
		f.ok(f.Directory.Backup(t.Context(), f.admin(), &archive))
		lost, other := time.Now(), storetest.SQLite(t)
		must(backup.Restore(t.Context(), other, &archive, filepath.Join(t.TempDir(), "repo")))(t)
		restored := serve(t, other, f.remote)
		must(restored.Reconciler.Sync(t.Context(), "test"))(t)
		for _, m := range append(moments, restored.observe()) {
			restored.checkPast(m)
		}
		f.refused(errorOf(restored.WhatCan(t.Context(), restored.admin(), Question{At: lost})), refusal.NotFound, "between a backup and its restore")
	})
}

func TestThePastNamesTheChangeThatGrantedAnAction(t *testing.T) {
	f := newFixture(t)
	const grant = "managesf.project:delete: user:bob\n"
	granted := f.push(gittest.Files{policyFile: grant})
	later := f.push(gittest.Files{policyFile: grant + "managesf.pages:get: user:bob\n"})
	question := Question{At: time.Now(), Request: policies.Request{Subject: policies.User("bob", policies.Object{}), Action: policies.Action{Name: actions.ProjectDelete}}}
	f.push(gittest.Files{policyFile: "{}"})
	answer := must(f.Explain(t.Context(), f.admin(), question))(t)
	if past := answer.At; !answer.Allowed || past.Live.Revision != later || past.LastChange == nil || past.LastChange.Revision != granted {
		t.Errorf("allowed: %v\n%s", answer.Allowed, strings.Join(past.Lines(), "\n"))
	}
	f.refused(errorOf(f.Explain(t.Context(), f.as("bob"), question)), refusal.Denied, actions.AuditGet)

	question.At, question.Revision = time.Time{}, granted
	if notes := must(f.Explain(t.Context(), f.admin(), question))(t).Notes; len(notes) != 1 || !strings.Contains(notes[0], "today's") {
		t.Errorf("an old revision is explained with the notes %q", notes)
	}
}

func TestTheLastChangeIsTheOneThatChangedWhoCan(t *testing.T) {
	f := newFixture(t)
	const serviceFile = "policies/services/shop/policy.yaml"
	groups := func(ops, others string) string {
		return "resources: {groups: {ops: {members: [" + ops + "]}, others: {members: [" + others + "]}}}"
	}
	f.push(gittest.Files{
		serviceFile: "{default: '!', 'vm:stop': 'group:ops'}", "policies/services/shop/defaults.yaml": "[]",
		"resources/all.yaml": groups("a@example.org", "a@example.org"),
	})
	joined := f.push(gittest.Files{"resources/all.yaml": groups("a@example.org, b@example.org", "a@example.org")})
	f.push(gittest.Files{"resources/all.yaml": groups("a@example.org, b@example.org", "c@example.org")})
	opened := f.push(gittest.Files{serviceFile: "{default: '@', 'vm:stop': 'group:ops'}"})
	for action, want := range map[string]string{"vm:stop": joined, "vm:other": opened} {
		question := Question{At: time.Now(), Set: "shop", Request: policies.Request{Action: policies.Action{Name: action}}}
		if past := must(f.WhoCan(t.Context(), f.admin(), question))(t).At; past.LastChange == nil || past.LastChange.Revision != want {
			t.Errorf("%s: want %.12s:\n%s", action, want, strings.Join(past.Lines(), "\n"))
		}
	}
}

func TestTodaysSignInIsNoPartOfThePast(t *testing.T) {
	f := newFixture(t)
	f.push(gittest.Files{policyFile: "{}"})
	actor := f.admin().Actor()
	actor.ClientIP = "192.0.2.7"
	for at, known := range map[time.Time]bool{{}: true, time.Now(): false} {
		question := Question{At: at, Request: policies.Request{Subject: policies.User(actor.Name, policies.Object{}), Action: policies.Action{Name: actions.PagesGet}}}
		subject := must(f.Explain(t.Context(), f.Directory.Begin(actor), question))(t).Request.Subject
		if subject.Properties.Get(policies.ClientIPKey) != nil != known {
			t.Errorf("at %s: %s", at, subject.Properties.AppendJSON(nil))
		}
	}
}

func TestActionSearchListsWhatWhatCanDoes(t *testing.T) {
	f := newFixture(t)
	f.push(gittest.Files{
		"policies/services/wiki/policy.yaml":     "{read: 'user:bob', write: 'rule:read and role:editor'}",
		"policies/services/registry/access.toml": "[global.access_policy]\ndefault_allow = false\nrules = [\"request.action == 'pull'\"]",
	})
	for set, want := range map[string]string{"wiki": "read", "registry": "pull"} {
		search := Search{Set: set, Request: policies.Request{Subject: policies.User("bob", policies.Object{})}, Limit: 10}
		if found := must(f.SearchActions(t.Context(), f.admin(), search))(t).Results; len(found) != 1 || found[0].Name != want {
			t.Errorf("%s: got %v, want %s", set, found, want)
		}
	}
}

func TestUnusedSaysHowFarBackTheLogReaches(t *testing.T) {
	f := newFixture(t)
	f.push(gittest.Files{policyFile: "managesf.project:create: user:bob or user:gone\nconfigsync.decision:evaluate: user:service\n"})
	f.ok(f.Directory.CreateProject(t.Context(), f.as("bob"), "nova", ""))
	since := time.Now().AddDate(0, 0, -90)
	found := must(f.Unused(t.Context(), f.admin(), since))(t)
	if len(found.Unused) != 1 || found.Unused[0].Alternative != "user:gone" || !found.Incomplete || !found.Reaches.After(since) {
		t.Errorf("got %+v", found)
	}
	found = must(f.Unused(t.Context(), f.admin(), time.Now()))(t)
	if len(found.Unused) != 1 || found.Unused[0].Alternative != "" || found.Incomplete {
		t.Errorf("since now: got %+v", found)
	}
}
