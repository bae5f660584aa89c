package forge

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/hashicorp/go-retryablehttp"
	gitlab "gitlab.com/gitlab-org/api/client-go/v3"
	"golang.org/x/time/rate"
)

// gitlabAdapter serves gitlab.com and self-managed GitLab, in every tier.
//
// The token needs the scope "api" and the Developer role, or more if source branches are protected. A status
// joins the commit's newest pipeline in this project, so it is "Pipelines must succeed" that enforces it. The
// pipeline of a fork's request, or of a merged result, is another one: its jobs are not among the checks, and the
// status does not block its merge. Commits name no logins, only addresses. See reviews for what an approval proves.
type gitlabAdapter struct {
	api     *gitlab.Client
	project string
}

func newGitLab(client *http.Client, base *url.URL, project string) (adapter, error) {
	// The transport supplies the token, and does the retrying and waiting.
	api, err := gitlab.NewClient("", gitlab.WithBaseURL(base.String()), gitlab.WithHTTPClient(client), gitlab.WithoutRetries(),
		gitlab.WithCustomLimiter(rate.NewLimiter(rate.Inf, 0)), gitlab.WithURLWarningLogger(slog.New(slog.DiscardHandler)))
	return &gitlabAdapter{api: api, project: project}, err
}

// gitlabPages passes the page as a request option, since some of the SDK's lists take no other.
func gitlabPages[T any](ctx context.Context, read func(...gitlab.RequestOptionFunc) ([]T, *gitlab.Response, error)) ([]T, error) {
	return allPages(func(page int) ([]T, bool, error) {
		items, response, err := read(gitlab.WithContext(ctx), func(request *retryablehttp.Request) error {
			query := request.URL.Query()
			query.Set("page", strconv.Itoa(page))
			query.Set("per_page", strconv.Itoa(pageSize))
			request.URL.RawQuery = query.Encode()
			return nil
		})
		return items, err == nil && response.NextPage != 0, err
	})
}

func gitlabRequest(mr *gitlab.BasicMergeRequest) Request {
	request := Request{
		Number: int(mr.IID), Title: mr.Title, Author: gitlabLogin(mr.Author), Draft: mr.Draft,
		Head: mr.SHA, Ref: fmt.Sprintf("refs/merge-requests/%d/head", mr.IID), URL: mr.WebURL, target: mr.TargetBranch,
		// "locked" is a merge under way.
		open: mr.State == "opened" || mr.State == "locked",
	}
	request.Branch = sourceBranch(request, mr.SourceBranch, mr.SourceProjectID != mr.TargetProjectID)
	if mr.UpdatedAt != nil {
		request.Updated = *mr.UpdatedAt
	}
	if mr.State == "merged" {
		// A fast-forward makes no merge commit.
		request.MergeCommit = cmp.Or(mr.MergeCommitSHA, mr.SquashCommitSHA, mr.SHA)
	}
	return request
}

func gitlabLogin(user *gitlab.BasicUser) string {
	if user == nil {
		return ""
	}
	return user.Username
}

func (g *gitlabAdapter) openRequests(ctx context.Context, branch string) ([]Request, error) {
	found, err := gitlabPages(ctx, func(page ...gitlab.RequestOptionFunc) ([]*gitlab.BasicMergeRequest, *gitlab.Response, error) {
		return g.api.MergeRequests.ListProjectMergeRequests(g.project, &gitlab.ListProjectMergeRequestsOptions{State: new("opened"), TargetBranch: &branch}, page...)
	})
	return convert(found, gitlabRequest), err
}

func (g *gitlabAdapter) request(ctx context.Context, number int) (Request, error) {
	mr, _, err := g.api.MergeRequests.GetMergeRequest(g.project, int64(number), nil, gitlab.WithContext(ctx))
	if err != nil {
		return Request{}, err
	}
	return gitlabRequest(&mr.BasicMergeRequest), nil
}

func (g *gitlabAdapter) mergedRequests(ctx context.Context, _, commit string) ([]Request, error) {
	found, err := gitlabPages(ctx, func(page ...gitlab.RequestOptionFunc) ([]*gitlab.BasicMergeRequest, *gitlab.Response, error) {
		return g.api.Commits.ListMergeRequestsByCommit(g.project, commit, page...)
	})
	return convert(found, gitlabRequest), err
}

func (g *gitlabAdapter) commits(ctx context.Context, request Request) ([]commit, error) {
	commits, err := gitlabPages(ctx, func(page ...gitlab.RequestOptionFunc) ([]*gitlab.Commit, *gitlab.Response, error) {
		return g.api.MergeRequests.GetMergeRequestCommits(g.project, int64(request.Number), nil, page...)
	})
	return convert(commits, func(c *gitlab.Commit) commit {
		return commit{c.ID, [2]Contributor{{Email: c.AuthorEmail}, {Email: c.CommitterEmail}}}
	}), err
}

// statuses lists the jobs and statuses of all the commit's pipelines, newest first.
func (g *gitlabAdapter) statuses(ctx context.Context, head string) ([]*gitlab.CommitStatus, error) {
	statuses, err := gitlabPages(ctx, func(page ...gitlab.RequestOptionFunc) ([]*gitlab.CommitStatus, *gitlab.Response, error) {
		return g.api.Commits.GetCommitStatuses(g.project, head, nil, page...)
	})
	slices.SortFunc(statuses, func(a, b *gitlab.CommitStatus) int { return cmp.Compare(b.ID, a.ID) })
	return statuses, err
}

func (g *gitlabAdapter) checks(ctx context.Context, head string) ([]Check, error) {
	statuses, err := g.statuses(ctx, head)
	return firstOfEachName(convert(statuses, func(s *gitlab.CommitStatus) Check { return Check{s.Name, checkState(s.Status)} })), err
}

// status ignores one that a newer pipeline has left behind, where it blocks nothing.
func (g *gitlabAdapter) status(ctx context.Context, head string) (*Status, error) {
	statuses, err := g.statuses(ctx, head)
	var newest int64
	for _, s := range statuses {
		newest = max(newest, s.PipelineID)
	}
	for _, s := range statuses {
		if s.Name == StatusName && s.PipelineID == newest {
			return &Status{Pass: s.Status == "success", Description: s.Description, URL: s.TargetURL}, nil
		}
	}
	return nil, err
}

func (g *gitlabAdapter) postStatus(ctx context.Context, request Request, status Status) error {
	posted := &gitlab.SetCommitStatusOptions{Name: new(StatusName), State: gitlab.Failed, Description: &status.Description}
	if status.Pass {
		posted.State = gitlab.Success
	}
	if status.URL != "" {
		posted.TargetURL = &status.URL
	}
	_, _, err := g.api.Commits.SetCommitStatus(g.project, request.Head, posted, gitlab.WithContext(ctx))
	if isNotFound(err) {
		// A fork's commit is on no branch here, so GitLab needs a ref for the pipeline that it makes.
		posted.Ref = &request.Ref
		_, _, err = g.api.Commits.SetCommitStatus(g.project, request.Head, posted, gitlab.WithContext(ctx))
	}
	return err
}

func (g *gitlabAdapter) ownLogin(ctx context.Context) (string, error) {
	user, _, err := g.api.Users.CurrentUser(gitlab.WithContext(ctx))
	if err != nil || user == nil {
		return "", err
	}
	return user.Username, nil
}

func (g *gitlabAdapter) comments(ctx context.Context, number int) ([]comment, error) {
	// Oldest first, so that a note added meanwhile does not shift the pages.
	order := &gitlab.ListMergeRequestNotesOptions{OrderBy: new("created_at"), Sort: new("asc")}
	notes, err := gitlabPages(ctx, func(page ...gitlab.RequestOptionFunc) ([]*gitlab.Note, *gitlab.Response, error) {
		return g.api.Notes.ListMergeRequestNotes(g.project, int64(number), order, page...)
	})
	return convert(notes, func(note *gitlab.Note) comment { return comment{note.ID, note.Author.Username, note.Body} }), err
}

func (g *gitlabAdapter) postComment(ctx context.Context, number int, id int64, body string) (err error) {
	if id == 0 {
		_, _, err = g.api.Notes.CreateMergeRequestNote(g.project, int64(number), &gitlab.CreateMergeRequestNoteOptions{Body: &body}, gitlab.WithContext(ctx))
	} else {
		_, _, err = g.api.Notes.UpdateMergeRequestNote(g.project, int64(number), id, &gitlab.UpdateMergeRequestNoteOptions{Body: &body}, gitlab.WithContext(ctx))
	}
	return err
}
