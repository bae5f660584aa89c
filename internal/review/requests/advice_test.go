package requests

import (
	"strings"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/store"
)

func TestAdviceIsInARejectionAndNotInTheReviewsReason(t *testing.T) {
	w := newWorld(t, forgetest.New(t, forge.GitLab), setup{})
	w.pushDirectly(doc("rider"))
	const reason = "it holds a change that no merged request accounts for"
	job := w.sync()
	if job.Result != store.JobRejected || job.Review.Reason != reason ||
		!strings.Contains(job.Summary, reason+"; revert what") || !strings.HasSuffix(job.Summary, "recover accept "+job.Revision) {
		t.Errorf("%s: %s: %+v", job.Result, job.Summary, job.Review)
	}
}
