package forge

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	gitlab "gitlab.com/gitlab-org/api/client-go/v3"
)

// reviews counts the approvals that GitLab lists, which only eligible members can give.
//
// GitLab does not say which commit was approved, and keeps approvals across pushes unless a paid setting resets
// them. It does time each approval, and each version of the diff. So an approval counts only if it is later than
// the version that brought the present head and merge base; the approver gives an earlier one again by revoking
// it first. A push that lands while the approver still has the old page open cannot be told apart.
// A GitLab too old to report approved_at proves nothing, and gives an error.
func (g *gitlabAdapter) reviews(ctx context.Context, request Request) ([]Review, error) {
	number := int64(request.Number)
	approvals, _, err := g.api.MergeRequestApprovals.GetConfiguration(g.project, number, gitlab.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	reviewers, err := gitlabPages(ctx, func(page ...gitlab.RequestOptionFunc) ([]*gitlab.MergeRequestReviewer, *gitlab.Response, error) {
		return g.api.MergeRequests.GetMergeRequestReviewers(g.project, number, page...)
	})
	if err != nil {
		return nil, err
	}
	verdicts := map[string]Review{}
	for _, approval := range approvals.ApprovedBy {
		if approval.ApprovedAt == nil {
			return nil, errors.New("this GitLab does not say when an approval was given (approved_at), so none can be tied to a commit; upgrade it")
		}
		login := gitlabLogin(approval.User)
		verdicts[login] = Review{Login: login, Approved: true, At: *approval.ApprovedAt}
	}
	for _, reviewer := range reviewers {
		if login := gitlabLogin(reviewer.User); reviewer.State == "requested_changes" {
			verdicts[login] = Review{Login: login}
		}
	}
	reviews := slices.Collect(maps.Values(verdicts))
	return doubtEarlyApprovals(reviews, "revoke it, and approve again", func() (time.Time, error) { return g.diffSince(ctx, request) })
}

// diffSince gives when the request began to show what it shows now. Reopening it makes a version that shows the same.
func (g *gitlabAdapter) diffSince(ctx context.Context, request Request) (time.Time, error) {
	versions, err := gitlabPages(ctx, func(page ...gitlab.RequestOptionFunc) ([]*gitlab.MergeRequestDiffVersion, *gitlab.Response, error) {
		return g.api.MergeRequests.GetMergeRequestDiffVersions(g.project, int64(request.Number), nil, page...)
	})
	if err != nil {
		return time.Time{}, err
	}
	slices.SortFunc(versions, func(a, b *gitlab.MergeRequestDiffVersion) int { return cmp.Compare(b.ID, a.ID) })
	var since time.Time
	for _, version := range versions {
		if version.HeadCommitSHA != request.Head || version.BaseCommitSHA != versions[0].BaseCommitSHA || version.CreatedAt == nil {
			break
		}
		since = *version.CreatedAt
	}
	if since.IsZero() {
		return since, ErrHeadMoved
	}
	return since, nil
}
