package review

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"configsync/internal/authz/actions"
	"configsync/internal/managesf"
	"configsync/internal/refusal"
	"configsync/internal/review/gating"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

func errorOf[T any](_ T, err error) error { return err }

func TestADraftIsDiscussedPromotedClosedAndReopened(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, database store.Options) {
		w := newWorldWith(t, files{policyFile: "{}"}, setup{database: database})
		walt := w.as("walt")
		commitTo(w.remote, "topic", "main", "Let Nina in", files{policyFile: newRule})
		change, err := w.Open(w.ctx, walt, Opening{Branch: "refs/heads/topic", Draft: true})
		if w.ok(err); change.Title != "Let Nina in" || change.Branch != "topic" {
			t.Errorf("opened %+v", change)
		}
		w.refused(w.tryMerge(change), refusal.Conflict, "is a draft")
		w.refused(errorOf(w.AutoMerge(w.ctx, w.as("mia"), change.ID, "")), refusal.Conflict, "is a draft")
		if status := w.dryRun(change); status.Mergeable || !status.Passed() {
			t.Errorf("the draft's status: %+v", status)
		}
		w.ok(errorOf(w.Comment(w.ctx, w.as("nina"), change.ID, "Thanks!\nReally.")))
		w.approve(change, "olga")
		change = w.amend(change, nil)
		w.approve(change, "dora", "dora")
		w.ok(errorOf(w.Check(w.ctx, w.as("admin"), change.ID, Report{Name: "ci", Status: gating.Passed, Head: change.Head, URL: "https://ci.example.org/1"})))
		detail, err := w.Get(w.ctx, w.as("rita"), change.ID)
		if w.ok(err); len(detail.Comments) != 1 || len(detail.Checks) != 1 || len(detail.Reviews) != 1 || detail.Lapsed[0].Reviewer != "olga" {
			t.Errorf("got %+v", detail)
		}

		w.ok(errorOf(w.Patch(w.ctx, walt, change.ID, Edit{Draft: new(false), Closed: new(true), Title: new("Better")})))
		w.refused(w.tryMerge(change), refusal.Conflict, "is closed")
		again := w.open("topic")
		w.refused(errorOf(w.Patch(w.ctx, walt, change.ID, Edit{Closed: new(false)})), refusal.Conflict, "change 2 is already open")
		w.ok(errorOf(w.Patch(w.ctx, w.as("mia"), again.ID, Edit{Closed: new(true)})))
		w.ok(errorOf(w.Patch(w.ctx, walt, change.ID, Edit{Closed: new(false)})))
		w.mustMerge(change)
		w.refused(errorOf(w.Patch(w.ctx, walt, change.ID, Edit{Closed: new(false)})), refusal.Conflict, "is merged")

		page, next, err := w.List(w.ctx, walt, "", store.Paging{Limit: 1})
		if w.ok(err); len(page) != 1 || page[0].State != store.ChangeClosed || next != again.ID {
			t.Errorf("the first page: %+v, %d", page, next)
		}
		if page, _, err = w.List(w.ctx, walt, store.ChangeMerged, store.Paging{}); err != nil || len(page) != 1 || page[0].Title != "Better" {
			t.Errorf("the merged ones: %+v, %v", page, err)
		}
		const writes = "walt:open nina:comment olga:review :push dora:review dora:review admin:check walt:open walt:open mia:merge walt:open mia:merge mia:merge"
		if got := w.audited(); got != writes {
			t.Errorf("the audit log has: %s", got)
		}
	})
}

func TestEveryOperationEnforcesItsAction(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t, owned(files{policyFile: "managesf.job:get: 'user:admin'"}))
	change := w.propose("topic", files{policyFile: newRule})
	w.ok(errorOf(w.options.Directory.CreateUser(w.ctx, w.as("admin"), "stranger", managesf.UserChange{})))
	ctx, id, stranger, rita, nina, mia := w.ctx, change.ID, w.as("stranger"), w.as("rita"), w.as("nina"), w.as("mia")
	_, _, listErr := w.List(ctx, stranger, "", store.Paging{})
	_, _, runsErr := w.ConfigChecks(ctx, mia, store.Paging{})
	w.setRole("walt", "reader")
	for action, errs := range map[string][]error{
		actions.ChangeGet:     {listErr, errorOf(w.Get(ctx, stranger, id)), errorOf(w.Status(ctx, stranger, id))},
		actions.ChangeOpen:    {errorOf(w.Open(ctx, rita, Opening{Branch: "topic"})), errorOf(w.Patch(ctx, w.as("walt"), id, Edit{Draft: new(true)}))},
		actions.ChangeComment: {errorOf(w.Comment(ctx, rita, id, "Hi"))},
		actions.ChangeReview:  {errorOf(w.Review(ctx, rita, id, Opinion{Status: gating.Approved, Head: change.Head}))},
		actions.ChangeCheck:   {errorOf(w.Check(ctx, mia, id, Report{Name: "ci", Status: gating.Passed, Head: change.Head}))},
		actions.ChangeMerge: {
			errorOf(w.Merge(ctx, nina, id, "")), errorOf(w.AutoMerge(ctx, nina, id, "")),
			errorOf(w.Patch(ctx, nina, id, Edit{Closed: new(true)})), errorOf(w.Patch(ctx, nina, 99, Edit{Closed: new(true)})),
		},
		actions.ResourcesValidate: {errorOf(w.ValidateRef(ctx, mia, "topic"))},
		actions.JobRun:            {errorOf(w.RunConfigCheck(ctx, mia, "topic"))},
		actions.JobGet:            {runsErr, errorOf(w.ConfigCheck(ctx, mia, 1))},
	} {
		for _, err := range errs {
			w.refused(err, refusal.Denied, "Failure to comply with policy "+action)
		}
	}
	w.deleteUser("walt")
	w.addUser("walt", "other@example.org", "writer")
	w.refused(errorOf(w.Patch(ctx, w.as("walt"), id, Edit{Closed: new(true)})), refusal.Denied, actions.ChangeMerge)
}

func TestBadInputIsRefusedWithItsCause(t *testing.T) {
	w := newWorld(t, owned(nil))
	change := w.propose("topic", files{policyFile: newRule})
	w.forcePush("main", "idle")
	ctx, id, admin := w.ctx, change.ID, w.as("admin")
	open := func(branch, title string) error {
		return errorOf(w.Open(ctx, admin, Opening{Branch: branch, Title: title}))
	}
	check := func(name, status, url string) error {
		return errorOf(w.Check(ctx, admin, id, Report{Name: name, Status: status, Head: change.Head, URL: url}))
	}
	_, _, listErr := w.List(ctx, admin, "' OR 1", store.Paging{})
	for text, err := range map[string]error{
		`"" is not a valid name`:     open("", ""),
		`"a..b" is not a valid name`: open("a..b", ""),
		"is the tracked branch":      open("main", ""),
		"must be one line":           open("topic", "a\nb"),
		"title is longer than":       open("topic", strings.Repeat("a", MaxTitle+1)),
		"needs a body":               errorOf(w.Comment(ctx, admin, id, " ")),
		"control character":          errorOf(w.Comment(ctx, admin, id, "\x1b[2J")),
		"comment is longer than":     errorOf(w.Comment(ctx, admin, id, strings.Repeat("a", MaxBody+1))),
		"approved, rejected or":      errorOf(w.Review(ctx, admin, id, Opinion{Status: "lgtm", Head: change.Head})),
		"all 40 digits":              errorOf(w.Review(ctx, admin, id, Opinion{Status: gating.Approved, Head: change.Head[:12]})),
		"nothing to change":          errorOf(w.Patch(ctx, admin, id, Edit{})),
		"only be turned off":         errorOf(w.Patch(ctx, admin, id, Edit{Auto: new(true)})),
		"title must not be empty":    errorOf(w.Patch(ctx, admin, id, Edit{Title: new(" ")})),
		"pending, passed or failed":  check("ci", "green", ""),
		"must start with http":       check("ci", gating.Passed, "javascript:alert(1)"),
		"name is longer than":        check(strings.Repeat("a", MaxCheckName+1), gating.Passed, ""),
		"url is longer than":         check("ci", gating.Passed, "https://example.org/"+strings.Repeat("a", MaxCheckURL)),
		"open, merged or closed":     listErr,
	} {
		w.refused(err, refusal.Invalid, text)
	}
	w.refused(open("idle", ""), refusal.Conflict, "nothing to merge")
	w.refused(open("refs/heads/topic", ""), refusal.Conflict, "already open")
	w.refused(errorOf(w.Status(ctx, admin, 99)), refusal.NotFound, "no change 99")
}

func TestCountsAreLimited(t *testing.T) {
	w := newWorld(t, owned(nil))
	change := w.propose("topic", files{policyFile: newRule})
	w.ok(w.options.Store.Write(w.ctx, func(tx *store.Tx) (err error) {
		for i := range MaxOpenChanges - 1 {
			w.ok(tx.Changes().Add(&store.Change{Branch: fmt.Sprint(i)}))
		}
		for range MaxComments {
			w.ok(tx.Comments().Add(change.ID, &store.Comment{}))
		}
		for i := range MaxChecks {
			w.ok(tx.Checks().Put(change.ID, store.Check{Head: change.Head, Name: fmt.Sprint(i)}))
		}
		for range store.KeptConfigChecks + 1 {
			w.ok(tx.ConfigChecks().Add(&store.ConfigCheck{}))
		}
		return nil
	}))
	admin := w.as("admin")
	w.forcePush(change.Head, "another")
	w.refused(errorOf(w.Open(w.ctx, admin, Opening{Branch: "another"})), refusal.Conflict, "limit of 1000 open changes")
	w.refused(errorOf(w.Comment(w.ctx, admin, change.ID, "Hi")), refusal.Conflict, "limit of 1000 comments")
	w.refused(errorOf(w.Check(w.ctx, admin, change.ID, Report{Name: "new", Status: gating.Passed, Head: change.Head})), refusal.Conflict, "limit of 200 checks")
	w.ok(errorOf(w.Check(w.ctx, admin, change.ID, Report{Name: "0", Status: gating.Failed, Head: change.Head})))
	w.refused(errorOf(w.ConfigCheck(w.ctx, admin, 1)), refusal.NotFound, "no such job")
	w.ok(errorOf(w.ConfigCheck(w.ctx, admin, 2)))
}

func TestWithoutItsBranchOrTheRemoteAChangeCanBeRejectedButNotMerged(t *testing.T) {
	w := newWorld(t, owned(nil))
	change := w.approved("topic", files{policyFile: newRule})
	w.remote.Bare("branch", "-D", "topic")
	w.refused(w.tryMerge(change), refusal.Conflict, "the branch topic is gone")
	if status := w.dryRun(change); status.Mergeable || !strings.Contains(status.Obstacle, "is gone") {
		t.Errorf("got %+v", status)
	}
	w.ok(os.Rename(w.remote.URL, w.remote.URL+".away"))
	w.refused(w.tryMerge(change), refusal.Unavailable, "cannot fetch")
	w.say(gating.Rejected, w.as("olga"), change)
}
