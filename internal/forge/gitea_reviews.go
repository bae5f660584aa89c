package forge

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"code.gitea.io/sdk/gitea"
)

// giteaEmptyPages in a row are taken for the end of a timeline. It has no true total, and comments on lines are
// removed from a page after it is cut. A change of target behind that many pages of nothing else is seen only
// on a version that gives the whole timeline when no page is named.
const giteaEmptyPages = 3

// reviews counts each person's last approval or request for changes, if it is not dismissed and is "official":
// by someone with write access, or on the protected branch's list of approvers. Asking someone to review again,
// which the author can do, moves that mark from their review to the asking: their request for changes still stands.
//
// A review keeps the commit that it was given to, and that is compared with the head. The "stale" flag is no use
// for this: it stays off across a push that leaves the diff alike. An approval must also be later than the last
// change of target, since the same commit shows another diff there.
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
	for login, review := range last {
		approved := review.State == gitea.ReviewStateApproved
		stands := official[login]
		if approved {
			stands = review.Official && review.CommitID == request.Head
		}
		if stands && !review.Dismissed {
			reviews = append(reviews, Review{Login: login, Approved: approved, At: review.Submitted})
		}
	}
	return dropEarlyApprovals(reviews, func() (time.Time, error) { return g.lastRetargeted(ctx, request.Number) })
}

// giteaEvent stands in for the SDK's type, which cannot decode a timeline that has a label in it.
type giteaEvent struct {
	Type string    `json:"type"`
	At   time.Time `json:"created_at"`
}

func (g *giteaAdapter) lastRetargeted(ctx context.Context, number int) (time.Time, error) {
	unpaged, err := g.timeline(ctx, number, "")
	if err != nil {
		return time.Time{}, err
	}
	empty := 0
	events, err := allPages(func(page int) ([]giteaEvent, bool, error) {
		events, err := g.timeline(ctx, number, fmt.Sprintf("?page=%d&limit=%d", page, giteaPageSize))
		if empty++; len(events) > 0 {
			empty = 0
		}
		return events, empty < giteaEmptyPages, err
	})
	var last time.Time
	for _, event := range append(events, unpaged...) {
		if event.Type == "change_target_branch" {
			last = later(last, event.At)
		}
	}
	return last, err
}

func (g *giteaAdapter) timeline(ctx context.Context, number int, query string) ([]giteaEvent, error) {
	address := fmt.Sprintf("%s/api/v1/repos/%s/%s/issues/%d/timeline%s", g.base, g.owner, g.name, number, query)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	response, err := g.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	var events []giteaEvent
	err = json.NewDecoder(response.Body).Decode(&events)
	return events, err
}
