package requests

import (
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/store"
)

func TestEarlyApprovalOnGiteaCountsOnceOurCommentFollowsIt(t *testing.T) {
	w := newWorld(t, forgetest.New(t, forge.Gitea), setup{})
	p := w.approved("dora", doc("a"))
	w.hook()
	w.want(p, false)
	w.hook()
	w.want(p, true)
}

func TestApprovalForAnotherBranchOnGiteaNeverCountsBehindHiddenComments(t *testing.T) {
	standIn := forgetest.New(t, forge.Gitea)
	w := newWorld(t, standIn, setup{})
	p := w.propose(doc("a"))
	standIn.Retarget(p.number, "other")
	standIn.Approve(p.number, "dora")
	standIn.CommentOnLines(p.number, 10*forgetest.PageSize)
	standIn.Retarget(p.number, forgetest.DefaultBranch)
	for range 2 {
		w.hook()
		w.want(p, false)
	}
	w.merge(p, "squash", nil)
	w.wantJob(store.JobRejected, "needs the approval of dora")
}
