package forge

import (
	"context"
	"slices"
	"time"

	"github.com/google/go-github/v93/github"
)

// reviews counts each writer's last approval, request for changes or dismissal. A plain comment changes nothing.
//
// A review names its commit, but that is not proof enough: GitHub has been seen to move an approval's commit_id
// to the new head after a rebase. So an approval must also be later than the last force-push and the last change
// of target, both timed by GitHub, and not earlier than the head's commit date. That date is the committer's word,
// so if GitHub also moves an approval across an ordinary push, a backdated commit would keep it.
func (g *githubAdapter) reviews(ctx context.Context, request Request) ([]Review, error) {
	all, err := githubPages(func(page github.ListOptions) ([]*github.PullRequestReview, *github.Response, error) {
		return g.api.PullRequests.ListReviews(ctx, g.owner, g.name, request.Number, &page)
	})
	if err != nil {
		return nil, err
	}
	// A review has its place in the list from when it was begun, which may be long before it was submitted.
	slices.SortStableFunc(all, func(a, b *github.PullRequestReview) int { return a.GetSubmittedAt().Compare(b.GetSubmittedAt().Time) })
	last := map[string]*github.PullRequestReview{}
	for _, review := range all {
		if login, state := review.GetUser().GetLogin(), review.GetState(); login != "" && state != "COMMENTED" && state != "PENDING" {
			last[login] = review
		}
	}
	var reviews []Review
	for login, review := range last {
		approved := review.GetState() == "APPROVED" && review.GetCommitID() == request.Head
		if !approved && review.GetState() != "CHANGES_REQUESTED" {
			continue
		}
		level, _, err := g.api.Repositories.GetPermissionLevel(ctx, g.owner, g.name, login)
		if err != nil && !isNotFound(err) {
			return nil, err
		}
		// "maintain" is reported as "write", and "triage" as "read".
		if level.GetPermission() == "write" || level.GetPermission() == "admin" {
			reviews = append(reviews, Review{Login: login, Approved: approved, At: review.GetSubmittedAt().Time})
		}
	}
	return dropEarlyApprovals(reviews, func() (time.Time, error) { return g.lastRewritten(ctx, request) })
}

func (g *githubAdapter) lastRewritten(ctx context.Context, request Request) (time.Time, error) {
	events, err := githubPages(func(page github.ListOptions) ([]*github.Timeline, *github.Response, error) {
		return g.api.Issues.ListIssueTimeline(ctx, g.owner, g.name, request.Number, &page)
	})
	var last time.Time
	for _, event := range events {
		switch event.GetEvent() {
		case "head_ref_force_pushed", "base_ref_changed", "automatic_base_change_succeeded":
			last = later(last, event.GetCreatedAt().Time)
		case "committed":
			if event.GetSHA() == request.Head {
				last = later(last, event.GetCommitter().GetDate().Add(-time.Second))
			}
		}
	}
	return last, err
}
