package forge

import (
	"context"

	"github.com/google/go-github/v93/github"
)

// githubAPI is the part of the SDK that the adapter calls. If the adapter held the SDK's client itself,
// the linker would keep every route of GitHub: 5 MB of program, of which each command loads a part.
type githubAPI struct {
	listCheckRunsForRef        func(ctx context.Context, owner, repo, ref string, opts *github.ListCheckRunsOptions) (*github.ListCheckRunsResults, *github.Response, error)
	createComment              func(ctx context.Context, owner, repo string, number int, body github.IssueCommentRequest) (*github.IssueComment, *github.Response, error)
	listComments               func(ctx context.Context, owner, repo string, number int, opts *github.IssueListCommentsOptions) ([]*github.IssueComment, *github.Response, error)
	listIssueTimeline          func(ctx context.Context, owner, repo string, number int, opts *github.ListOptions) ([]*github.Timeline, *github.Response, error)
	updateComment              func(ctx context.Context, owner, repo string, id int64, body github.IssueCommentRequest) (*github.IssueComment, *github.Response, error)
	getPull                    func(ctx context.Context, owner, repo string, number int) (*github.PullRequest, *github.Response, error)
	listPulls                  func(ctx context.Context, owner, repo string, opts *github.PullRequestListOptions) ([]*github.PullRequest, *github.Response, error)
	listCommits                func(ctx context.Context, owner, repo string, number int, opts *github.ListOptions) ([]*github.RepositoryCommit, *github.Response, error)
	listPullRequestsWithCommit func(ctx context.Context, owner, repo, sha string, opts *github.ListOptions) ([]*github.PullRequest, *github.Response, error)
	listReviews                func(ctx context.Context, owner, repo string, number int, opts *github.ListOptions) ([]*github.PullRequestReview, *github.Response, error)
	createStatus               func(ctx context.Context, owner, repo, ref string, status github.RepoStatus) (*github.RepoStatus, *github.Response, error)
	getCombinedStatus          func(ctx context.Context, owner, repo, ref string, opts *github.ListOptions) (*github.CombinedStatus, *github.Response, error)
	getPermissionLevel         func(ctx context.Context, owner, repo, user string) (*github.RepositoryPermissionLevel, *github.Response, error)
	listRepositoryActivities   func(ctx context.Context, owner, repo string, opts *github.ListRepositoryActivityOptions) ([]*github.RepositoryActivity, *github.Response, error)
	getUser                    func(ctx context.Context, user string) (*github.User, *github.Response, error)
}

func githubAPIOf(client *github.Client) githubAPI {
	return githubAPI{
		listCheckRunsForRef:        client.Checks.ListCheckRunsForRef,
		createComment:              client.Issues.CreateComment,
		listComments:               client.Issues.ListComments,
		listIssueTimeline:          client.Issues.ListIssueTimeline,
		updateComment:              client.Issues.UpdateComment,
		getPull:                    client.PullRequests.Get,
		listPulls:                  client.PullRequests.List,
		listCommits:                client.PullRequests.ListCommits,
		listPullRequestsWithCommit: client.PullRequests.ListPullRequestsWithCommit,
		listReviews:                client.PullRequests.ListReviews,
		createStatus:               client.Repositories.CreateStatus,
		getCombinedStatus:          client.Repositories.GetCombinedStatus,
		getPermissionLevel:         client.Repositories.GetPermissionLevel,
		listRepositoryActivities:   client.Repositories.ListRepositoryActivities,
		getUser:                    client.Users.Get,
	}
}
