package forge

import (
	"context"

	"code.gitea.io/sdk/gitea"
)

// reviews counts each person's last approval or request for changes, if it is not dismissed and is "official":
// by someone with write access, or on the protected branch's list of approvers. Asking someone to review again,
// which the author can do, moves that mark from their review to the asking: their request for changes still stands.
//
// A review keeps the commit that it was given to, and that is compared with the head. The "stale" flag is no use
// for this: it stays off across a push that leaves the diff alike. An approval must also have been given for the
// present target, since the same commit shows another diff elsewhere: see giteaTimeline.
func (g *giteaAdapter) reviews(ctx context.Context, request Request) ([]Review, error) {
	all, err := giteaPages(func(page gitea.ListOptions) ([]*gitea.PullReview, *gitea.Response, error) {
		return g.api(ctx).ListPullReviews(g.owner, g.name, int64(request.Number), gitea.ListPullReviewsOptions{ListOptions: page})
	})
	if err != nil {
		return nil, err
	}
	last, official := map[string]*gitea.PullReview{}, map[string]bool{}
	for _, review := range all {
		if review.Official {
			official[giteaLogin(review.Reviewer)] = true
		}
		verdict := review.State == gitea.ReviewStateApproved || review.State == gitea.ReviewStateRequestChanges
		if login := giteaLogin(review.Reviewer); verdict && (last[login] == nil || last[login].ID < review.ID) {
			last[login] = review
		}
	}
	var reviews []Review
	var approvals []int64
	for login, review := range last {
		approved := review.State == gitea.ReviewStateApproved
		stands := official[login]
		if approved {
			stands = review.Official && review.CommitID == request.Head
		}
		if stands && !review.Dismissed {
			reviews = append(reviews, Review{Login: login, Approved: approved, At: review.Submitted})
			if approved {
				approvals = append(approvals, review.ID)
			}
		}
	}
	if len(approvals) == 0 {
		return reviews, nil
	}
	// Read after the reviews, so that a change in between can only doubt more.
	timeline, err := g.readTimeline(ctx, request.Number, approvals)
	if err != nil {
		return nil, err
	}
	for i, review := range reviews {
		if review.Approved {
			reviews[i].doubt = timeline.doubtOf(last[review.Login], request)
		}
	}
	return reviews, nil
}
