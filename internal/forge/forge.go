// Package forge talks to GitHub, GitLab, Gitea and Forgejo: it reads merge requests with their reviews
// and checks, reports the gate's result on them, and verifies webhooks.
//
// A list is whole or an error, never partial. A forge that is down or rationing gives a refusal of kind
// Unavailable, whose RetryAfter says when to come back. Each adapter's comment says what its forge
// guarantees, and what its token needs.
package forge

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// StatusName is the commit status that branch protection can require.
const StatusName = "configsync/gate"

// ErrHeadMoved means that a request has changed since it was listed. List it again.
var ErrHeadMoved = errors.New("the request's head has moved")

// Request is a pull or merge request. Its title is its author's text.
type Request struct {
	Number int
	Title  string
	// Author is a login.
	Author string
	Draft  bool
	Head   string
	// Ref holds the head in the config repo itself, for a fork's request too. Check that it gives Head.
	Ref string
	// Branch is the source branch. For a fork, whose owner can name a branch anything, it is Ref.
	Branch string
	URL    string
	// Updated moves with most things that happen to a request, but not with its checks.
	Updated time.Time
	// HeadSeen is a time, by the forge's clock, at which the request was listed for its target with this Head, or zero.
	// A caller that has listed this head before should put back the time that it got then. GitLab does not need it.
	HeadSeen time.Time
	// MergeCommit is where the merge left the target branch, and empty for a request that is not merged.
	MergeCommit string

	target string
	open   bool
	// source is where GitHub's head was pushed to. A fork that was deleted has no owner or name.
	source struct{ owner, name, branch string }
}

// IsOpenFor reports whether the request is open, and targets the branch.
func (r Request) IsOpenFor(branch string) bool { return r.open && r.target == branch }

func sourceBranch(request Request, branch string, fork bool) string {
	if fork || branch == "" {
		return request.Ref
	}
	return branch
}

// Review is one person's standing verdict.
type Review struct {
	Login string
	// Approved is false for a request for changes.
	Approved bool
	// At is zero if the forge does not say.
	At time.Time
	// doubt is set by an adapter for an approval that must not count.
	doubt string
}

// Doubt is an approval that the forge shows, but that does not count.
type Doubt struct {
	Login string
	// Why ends with what to do about it.
	Why string
}

// Contributor wrote or committed part of a request, by the commit's own word. That is reason enough to
// discount their approval, and never reason to trust. Login is empty if the forge names none.
type Contributor struct{ Login, Email string }

// CheckState is how far a check has come.
type CheckState string

// The states of a check.
const (
	Passed  CheckState = "passed"
	Failed  CheckState = "failed"
	Pending CheckState = "pending"
)

// Check is the latest result of a CI job or commit status.
type Check struct {
	Name  string
	State CheckState
}

// adapter is what differs between forges.
type adapter interface {
	// openRequests and mergedRequests may give too many: Forge sorts out the branch and the commit.
	openRequests(ctx context.Context, branch string) ([]Request, error)
	mergedRequests(ctx context.Context, branch, commit string) ([]Request, error)
	request(ctx context.Context, number int) (Request, error)
	reviews(ctx context.Context, request Request) ([]Review, error)
	commits(ctx context.Context, request Request) ([]commit, error)
	checks(ctx context.Context, head string) ([]Check, error)
	// status gives the latest one named StatusName, or nil.
	status(ctx context.Context, head string) (*Status, error)
	postStatus(ctx context.Context, request Request, status Status) error
	ownLogin(ctx context.Context) (string, error)
	comments(ctx context.Context, number int) ([]comment, error)
	// postComment makes a new one if id is zero.
	postComment(ctx context.Context, number int, id int64, body string) error
}

type commit struct {
	id     string
	people [2]Contributor // author and committer
}

// Forge is one repository on one forge. It is safe for concurrent use, but calls that post
// should come from one place: two at once could each make the comment.
type Forge struct {
	adapter adapter
	account string
}

// OpenRequests lists the open requests that target the branch, drafts too, by number.
func (f *Forge) OpenRequests(ctx context.Context, branch string) ([]Request, error) {
	requests, err := f.adapter.openRequests(ctx, branch)
	return selectRequests(requests, branch, ""), explain("listing open requests", err)
}

// Request gives one request in any state, or the zero Request if the forge has none of that number.
func (f *Forge) Request(ctx context.Context, number int) (Request, error) {
	request, err := f.adapter.request(ctx, number)
	if isNotFound(err) {
		return Request{}, nil
	}
	return request, explain(fmt.Sprintf("reading request %d", number), err)
}

// MergedAs lists the requests whose merge left the branch at the commit: the merge commit, the squashed commit,
// or the last commit of a rebase or fast-forward. A rebase's earlier commits give none. A forge can be told
// that a request was merged by hand, so compare the commit's files with the head's before trusting it.
func (f *Forge) MergedAs(ctx context.Context, branch, commit string) ([]Request, error) {
	if commit == "" {
		return nil, nil
	}
	requests, err := f.adapter.mergedRequests(ctx, branch, commit)
	return selectRequests(requests, branch, commit), explain("finding the request behind "+commit, err)
}

func selectRequests(requests []Request, branch, mergeCommit string) []Request {
	requests = slices.DeleteFunc(requests, func(r Request) bool {
		return r.target != branch || r.MergeCommit != mergeCommit || r.Head == ""
	})
	slices.SortFunc(requests, func(a, b Request) int { return a.Number - b.Number })
	// A list that grows while it is paged repeats an entry.
	return slices.CompactFunc(requests, func(a, b Request) bool { return a.Number == b.Number })
}

// Reviews gives each reviewer's standing verdict, by login. An approval is there only if it was given to
// request.Head for its present target branch. A request for changes stands across pushes, until it is withdrawn
// or dismissed. Passers-by, who can review a public repository, are left out; the request's author is not.
// The doubts are the approvals that seem to be of this head, but cannot be tied to it or to the target.
func (f *Forge) Reviews(ctx context.Context, request Request) (reviews []Review, doubts []Doubt, err error) {
	if reviews, err = f.adapter.reviews(ctx, request); err != nil {
		return nil, nil, explain(fmt.Sprintf("reading the reviews of request %d", request.Number), err)
	}
	reviews = slices.DeleteFunc(reviews, func(r Review) bool { return r.Login == "" })
	slices.SortFunc(reviews, func(a, b Review) int { return strings.Compare(a.Login, b.Login) })
	for _, review := range reviews {
		if review.doubt != "" {
			doubts = append(doubts, Doubt{review.Login, review.doubt})
		}
	}
	return slices.DeleteFunc(reviews, func(r Review) bool { return r.doubt != "" }), doubts, nil
}

// Commits gives the ids of the commits that the forge shows as the request's own, and their authors and committers.
func (f *Forge) Commits(ctx context.Context, request Request) (ids []string, contributors []Contributor, err error) {
	commits, err := f.adapter.commits(ctx, request)
	ids = convert(commits, func(c commit) string { return c.id })
	if err == nil && !slices.Contains(ids, request.Head) {
		err = ErrHeadMoved
	}
	if err != nil {
		return nil, nil, explain(fmt.Sprintf("reading the commits of request %d", request.Number), err)
	}
	seen := map[Contributor]bool{{}: true}
	for _, c := range commits {
		for _, person := range c.people {
			if !seen[person] {
				seen[person] = true
				contributors = append(contributors, person)
			}
		}
	}
	return ids, contributors, nil
}

// Checks lists the checks of the request's head by name, without our own. Of several with one name, the worst
// counts. One that was skipped is left out, so it neither satisfies a gate nor trips one.
func (f *Forge) Checks(ctx context.Context, request Request) ([]Check, error) {
	checks, err := f.adapter.checks(ctx, request.Head)
	if err != nil {
		return nil, explain(fmt.Sprintf("reading the checks of request %d", request.Number), err)
	}
	checks = slices.DeleteFunc(checks, func(c Check) bool { return c.Name == StatusName || c.State == "" })
	worstFirst := []CheckState{Failed, Pending, Passed}
	slices.SortFunc(checks, func(a, b Check) int {
		if a.Name != b.Name {
			return strings.Compare(a.Name, b.Name)
		}
		return slices.Index(worstFirst, a.State) - slices.Index(worstFirst, b.State)
	})
	return slices.CompactFunc(checks, func(a, b Check) bool { return a.Name == b.Name }), nil
}

// checkState names the states that all forges spell alike. It gives "" for a check that did not run.
func checkState(state string) CheckState {
	switch state {
	case "success":
		return Passed
	case "skipped", "neutral", "manual":
		return ""
	case "", "pending", "running", "created", "preparing", "scheduled", "waiting_for_resource", "waiting_for_callback":
		return Pending
	}
	return Failed
}

func explain(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", doing, err)
}

// firstOfEachName is for forges that list a commit's older results too, newest first.
func firstOfEachName(checks []Check) []Check {
	slices.SortStableFunc(checks, func(a, b Check) int { return strings.Compare(a.Name, b.Name) })
	return slices.CompactFunc(checks, func(a, b Check) bool { return a.Name == b.Name })
}
