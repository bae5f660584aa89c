package requests

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

func doc(name string) files { return files{"docs/" + name: name} }

func TestRequestsMergedInEveryWayBetweenTwoPollsGoLive(t *testing.T) {
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		w := newWorld(t, standIn, setup{overHTTP: true})
		// All start from one commit, so the base moves under each but the first.
		ways, proposals := []string{"fast-forward", "merge", "squash", "rebase"}, []*proposal{}
		for _, how := range ways {
			proposals = append(proposals, w.approved("dora", doc(how+"1"), doc(how+"2")))
		}
		for i, how := range ways {
			w.merge(proposals[i], how, nil)
		}
		job := w.sync()
		if job.Result != store.JobActivated || strings.Count(job.Review.Reason, "passed the gates") != len(ways) ||
			strings.Count(job.Review.Words(), "approved by dora") != len(ways) {
			t.Errorf("%s: %s: %+v", job.Result, job.Summary, job.Review)
		}
	})
}

func TestMergeOfARequestThatNoLongerPassesIsRefusedWhateverItsStatus(t *testing.T) {
	forgetest.EachAndGerrit(t, func(t *testing.T, standIn *forgetest.Forge) {
		w := newWorld(t, standIn, setup{})
		p := w.propose(doc("a"))
		w.hook()
		standIn.Approve(p.number, "dora")
		w.hook()
		w.want(p, true)
		w.amend(p, "alice", doc("b"))
		standIn.SetCheck(p.head, forge.StatusName, forge.Passed)
		w.merge(p, "squash", nil)
		w.wantJob(store.JobRejected, "request 1 does not pass the gates (owners: needs the approval of dora")
	})
}

func TestUnreviewedCommitNeverRidesWithAReviewedOne(t *testing.T) {
	for name, play := range map[string]func(w *world, how string){
		"under the merge": func(w *world, how string) {
			p := w.approved("dora", doc("a"))
			w.pushDirectly(doc("rider"))
			w.merge(p, strings.Replace(how, "fast-forward", "merge", 1), nil)
		},
		// Its owner has approved the head, but was never shown it.
		"under the head": func(w *world, how string) {
			w.pushDirectly(doc("rider"))
			w.merge(w.approved("dora", doc("a")), how, nil)
		},
		"on top": func(w *world, how string) {
			w.merge(w.approved("dora", doc("a")), how, nil)
			w.pushDirectly(doc("rider"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := onGitHub(t, setup{})
			for _, how := range []string{"merge", "squash", "rebase", "fast-forward"} {
				play(w, how)
				w.wantJob(store.JobRejected, "was not reviewed")
				w.pushDirectly(files{"docs/a": gittest.Deleted, "docs/rider": gittest.Deleted})
				w.wantLive()
			}
		})
	}
}

func TestRequestIsProvedOnTopOfAChangeOfOurOwn(t *testing.T) {
	testenv.Long(t)
	w := onGitHub(t, setup{})
	p, base := w.approved("dora", doc("a")), w.live()
	w.pushDirectly(doc("ours"))
	result := w.remote.Tip("main")
	w.merge(p, "squash", nil)
	w.ok(w.options.Store.Write(t.Context(), func(tx *store.Tx) error {
		accepted, err := tx.Revisions().Get(base)
		if err != nil {
			return err
		}
		return tx.Merges().Add(&store.MergeRecord{Change: 9, Head: result, Result: result, Base: base, BaseJob: accepted.Job})
	}))
	w.wantLive()
}

func TestMergeMustHoldTheFilesThatWereChecked(t *testing.T) {
	w := onGitHub(t, setup{})
	w.merge(w.approved("dora", doc("a")), "merge", files{"docs/a": "another text"})
	w.wantJob(store.JobRejected, "are not those that were checked for request 1")
}

func TestEachMergeIsCheckedByTheOwnersThatItMergedInto(t *testing.T) {
	w := onGitHub(t, setup{})
	handOver, late := w.approved("dora", files{"docs/OWNERS": "dave\n"}), w.approved("dora", doc("a"))
	w.merge(handOver, "merge", nil)
	w.merge(late, "merge", nil)
	w.wantJob(store.JobRejected, "request 2 does not pass the gates (owners: needs the approval of dave")
}

func TestRequestCanRevertAnUnreviewedCommitButNotBuildOnIt(t *testing.T) {
	w := onGitHub(t, setup{})
	w.merge(w.approved("olga-gh", files{policyFile: newRule}), "squash", nil)
	w.pushDirectly(doc("rider"))
	w.wantJob(store.JobRejected, "no merged request accounts for")
	builds, reverts := w.approved("dora", doc("a")), w.propose(files{"docs/rider": gittest.Deleted})
	w.hook()
	w.want(builds, false, "not reviewed lie under this request, and change docs/rider")
	w.want(reverts, true)
	w.merge(reverts, "merge", nil)
	w.wantLive()
}

func TestForgeThatIsDownDelaysOnlyWhatMustBeProved(t *testing.T) {
	down := forgetest.Failure{Status: http.StatusBadGateway}
	w := onGitHub(t, setup{folder: "config"})
	w.standIn.Fail(3, down)
	w.pushDirectly(files{"main.go": "a"})
	w.wantLive()
	w.merge(w.approved("dora", files{"config/docs/a": "a"}), "merge", nil)
	w.wantJob(store.JobFailed, "cannot tell whether the commit was reviewed")
	w.wantLive()

	w = onGitHub(t, setup{trusting: true})
	w.standIn.Fail(100, down)
	w.pushDirectly(doc("a"))
	w.wantLive()
}

func TestRefusedCommitIsAskedAboutEverMoreSeldom(t *testing.T) {
	w := onGitHub(t, setup{})
	w.pushDirectly(doc("rider"))
	asks := func() bool {
		before := w.standIn.Traffic().Calls
		w.wantJob(store.JobRejected, "was not reviewed")
		return w.standIn.Traffic().Calls > before
	}
	first := asks()
	w.wait(time.Hour)
	later, atOnce := asks(), asks()
	w.Prompt()
	if prompted := asks(); !first || !later || atOnce || !prompted {
		t.Error(first, later, atOnce, prompted)
	}
}

func TestTooManyCommitsToProveAreRefused(t *testing.T) {
	w := newWorld(t, forgetest.New(t, forge.GitLab), setup{})
	var stream strings.Builder
	from := "from " + w.remote.Tip("main") + "\n"
	for i := range MaxProvedCommits + 1 {
		fmt.Fprintf(&stream, "commit refs/heads/many\ncommitter A <a@example.com> 2000000000 +0000\ndata 0\n%sM 644 inline docs/a\ndata 3\n%03d\n", from, i)
		from = ""
	}
	w.remote.Feed(stream.String(), "fast-import", "--quiet")
	w.remote.ForcePush("many", "main")
	w.wantJob(store.JobRejected, "the limit of 250 commits")
}
