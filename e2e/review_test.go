package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/review"
	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

// reviewTeam works on a repo that olga owns. mia is a maintainer, walt, olga and nina are writers, and commits are walt's.
type reviewTeam struct {
	t                            *testing.T
	server                       *servertest.Server
	remote                       *gittest.Remote
	admin, mia, walt, olga, nina servertest.Client
}

func startReviewTeam(t *testing.T, first gittest.Files, flags ...string) *reviewTeam {
	t.Helper()
	remote := gittest.New(t)
	remote.Author, remote.Email = "Walter", "walt@example.com"
	remote.Commit("Name the owner", gittest.Files{"OWNERS": "olga@example.com\n", "policies/policy.yaml": "{}\n"})
	remote.Push("Start", first)
	server := servertest.Start(t, append(flags, "--repo", remote.URL)...)
	admin := server.Admin()
	admin.Sync()
	hire := func(name, role string) servertest.Client {
		user := admin.AddUser(name)
		if set := server.Run("role", "set", "config", name, role); set.Status != 0 {
			t.Fatalf("%+v", set)
		}
		return user
	}
	return &reviewTeam{t, server, remote, admin, hire("mia", "maintainer"), hire("walt", "writer"), hire("olga", "writer"), hire("nina", "writer")}
}

func (r *reviewTeam) propose(branch string, files gittest.Files) store.Change {
	r.t.Helper()
	r.remote.Pull("main")
	r.remote.Branch(branch, "main")
	r.remote.Push("Change "+branch, files)
	return servertest.Decode[store.Change](r.walt.Do("POST", "/api/v1/changes", `{"branch":"`+branch+`"}`).Expect(http.StatusCreated))
}

func (r *reviewTeam) approve(change store.Change, reviewers ...servertest.Client) {
	r.t.Helper()
	for _, reviewer := range reviewers {
		reviewer.Do("POST", fmt.Sprintf("/api/v1/changes/%d/reviews", change.ID), `{"status":"approved","head":"`+change.Head+`"}`).Expect(http.StatusCreated)
	}
}

// merge has mia try, and wants a status and a text in the answer.
func (r *reviewTeam) merge(change store.Change, status int, text string) servertest.Answer {
	r.t.Helper()
	answer := r.mia.Do("POST", fmt.Sprintf("/api/v1/changes/%d/merge", change.ID), `{"head":"`+change.Head+`"}`).Expect(status)
	if !strings.Contains(answer.Body, text) {
		r.t.Fatalf("the merge's answer lacks %q: %s", text, answer.Body)
	}
	return answer
}

func (r *reviewTeam) wantLive(revision string) {
	r.t.Helper()
	if live := r.admin.Do("GET", "/api/v1/status", "").Expect(http.StatusOK).Revision(); live != revision {
		r.t.Fatalf("%s is live, want %s", live, revision)
	}
}

// reviewOf gives what the job that accepted a revision learns of its review. That may come after
// the swap, and the job may be one that the check of an open change began.
func (r *reviewTeam) reviewOf(revision string) *store.JobReview {
	r.t.Helper()
	id := servertest.Decode[store.Revision](r.admin.Do("GET", "/api/v1/revisions/"+revision, "").Expect(http.StatusOK)).Job
	var job store.Job
	testenv.Eventually(r.t, "the job is annotated", func() bool {
		job = servertest.Decode[store.Job](r.admin.Do("GET", fmt.Sprint("/api/v1/jobs/", id), "").Expect(http.StatusOK))
		return !job.Annotating
	})
	if job.Result != store.JobActivated || job.Review == nil {
		r.t.Fatalf("the job is %+v", job)
	}
	return job.Review
}

// mergeAsReviewed wants the merge to go live as a reviewed commit, and its answer to say so if its job knew in time.
func (r *reviewTeam) mergeAsReviewed(change store.Change) {
	r.t.Helper()
	answer := r.merge(change, http.StatusOK, "")
	job := servertest.Decode[review.Merged](answer).Job
	if job == nil || (job.Result == store.JobActivated && !job.Annotating && !strings.Contains(answer.Body, `"reviewed":true`)) {
		r.t.Fatalf("the merge's answer is %s", answer.Body)
	}
	if got := r.reviewOf(change.Head); !got.Reviewed {
		r.t.Fatalf("the merge: %+v", got)
	}
}

const reviewLetsNinaIn = "'managesf.project:create': 'rule:admin_api or user:nina'\n"

func TestReviewedChangeGoesLiveOnceItsOwnerApprovesItsHead(t *testing.T) {
	const needsOlga = "needs the approval of olga@example.com for policies/policy.yaml"
	r := startReviewTeam(t, nil)
	change := r.propose("let-nina-in", gittest.Files{"policies/policy.yaml": reviewLetsNinaIn})
	r.merge(change, http.StatusForbidden, needsOlga)
	r.approve(change, r.walt, r.nina)
	r.merge(change, http.StatusForbidden, needsOlga)

	r.approve(change, r.olga)
	status := servertest.Decode[review.Status](r.walt.Do("GET", "/api/v1/changes/1/status", "").Expect(http.StatusOK))
	if !status.Mergeable || status.AccessDiff == nil || len(status.AccessDiff.Changes) != 1 {
		t.Fatalf("after the owner's approval: %+v", status)
	}
	approved := change
	change.Head = r.remote.Push("Say why", gittest.Files{"policies/policy.yaml": "# Nina leads.\n" + reviewLetsNinaIn})
	r.merge(approved, http.StatusConflict, "the branch has moved")
	r.merge(change, http.StatusForbidden, needsOlga)

	r.approve(change, r.olga)
	r.olga.Do("POST", "/api/v1/changes/1/merge", "{}").Expect(http.StatusForbidden)
	r.nina.Do("PUT", "/manage/project/p", "").Expect(http.StatusForbidden)
	r.mergeAsReviewed(change)
	if by := r.nina.Do("PUT", "/manage/project/p", "").Expect(http.StatusCreated).Revision(); by != change.Head {
		t.Errorf("decided by %s, want %s", by, change.Head)
	}

	// Without --require-review a direct push goes live, and is known for what it is.
	r.remote.Pull("main")
	pushed := r.remote.Push("Skip review", gittest.Files{"policies/policy.yaml": "{}\n"})
	r.admin.Sync()
	r.wantLive(pushed)
	if got := r.reviewOf(pushed); got.Reviewed {
		t.Errorf("the direct push: %+v", got)
	}
}

func TestRequiredReviewYieldsOnlyToAMergeOrRecoverAccept(t *testing.T) {
	const gate = "policies/gates/broken.rego"
	r := startReviewTeam(t, gittest.Files{gate: "package broken\nallow if to_number(input.branch) > 0\n"}, "--require-review")
	first := r.remote.Tip("main")
	r.wantLive(first)
	refusePush := func(files gittest.Files) string {
		t.Helper()
		r.remote.Pull("main")
		pushed := r.remote.Push("Skip review", files)
		if job := r.admin.Sync(); job.Result != store.JobRejected || !strings.Contains(job.Summary, "recover accept "+pushed) {
			t.Fatalf("the direct push is %s: %s", job.Result, job.Summary)
		}
		return pushed
	}

	// The broken gate judges its own removal.
	removal := r.propose("remove", gittest.Files{gate: gittest.Deleted})
	r.approve(removal, r.olga)
	r.merge(removal, http.StatusInternalServerError, "the gate broken ("+gate+") gave no verdict")
	repair := refusePush(gittest.Files{gate: gittest.Deleted})
	r.wantLive(first)
	if accepted := r.server.Run("recover", "accept", repair); accepted.Status != 0 {
		t.Fatalf("%+v", accepted)
	}
	r.admin.Sync()
	r.wantLive(repair)

	// That was for one commit. The next cannot ride in under a change that was approved without it, even after a crash.
	notes := r.propose("notes", gittest.Files{"README.md": "Hello.\n"})
	r.approve(notes, r.olga)
	refusePush(gittest.Files{"policies/policy.yaml": reviewLetsNinaIn})
	r.server.Kill()
	r.server.Start()
	r.merge(notes, http.StatusForbidden, "commits that were not accepted")
	r.wantLive(repair)
	r.nina.Do("PUT", "/manage/project/p", "").Expect(http.StatusForbidden)

	both := r.propose("both", gittest.Files{"README.md": "Hello.\n"})
	r.merge(both, http.StatusForbidden, "olga@example.com for README.md, policies/policy.yaml")
	r.approve(both, r.olga)
	r.mergeAsReviewed(both)
	r.wantLive(both.Head)
	r.nina.Do("PUT", "/manage/project/p", "").Expect(http.StatusCreated)
}
