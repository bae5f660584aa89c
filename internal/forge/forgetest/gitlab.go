package forgetest

import (
	"fmt"
	"net/http"
	"slices"
)

func gitlabRoutes() routes {
	const project = "/api/v4/projects/acme%2Fconfig"
	const mr = project + "/merge_requests/{number}"
	return routes{
		"GET /api/v4/user": ownUser,
		"GET " + project + "/merge_requests": func(c *call) (int, any) {
			return list(c, filter(c.forge.requests, func(r *request) bool {
				return r.gitlabState() == c.FormValue("state") && r.Target == c.FormValue("target_branch")
			}), c.mergeRequest)
		},
		"GET " + project + "/repository/commits/{commit}/merge_requests": func(c *call) (int, any) {
			return list(c, filter(c.forge.requests, func(r *request) bool { return r.involves(c.PathValue("commit")) }), c.mergeRequest)
		},
		"GET " + mr: func(c *call) (int, any) { return http.StatusOK, c.mergeRequest(c.request) },
		// Approvals outlive a push, and name no commit.
		"GET " + mr + "/approvals": func(c *call) (int, any) {
			approvals := filter(c.request.standingReviews(), func(r review) bool { return r.approved })
			return http.StatusOK, object{"approved_by": renderAll(approvals, func(r review) object {
				return object{"user": user(r.login), "approved_at": timeOf(r.id)}
			})}
		},
		"GET " + mr + "/reviewers": func(c *call) (int, any) {
			return list(c, c.request.standingReviews(), func(r review) object {
				return object{"user": user(r.login), "state": map[bool]string{true: "approved", false: "requested_changes"}[r.approved]}
			})
		},
		"GET " + mr + "/versions": func(c *call) (int, any) {
			versions := slices.Clone(c.request.versions)
			slices.Reverse(versions)
			return list(c, versions, func(v version) object {
				return object{"id": v.id, "head_commit_sha": v.head, "base_commit_sha": "base-in-" + v.target, "created_at": timeOf(v.id)}
			})
		},
		"GET " + mr + "/commits": func(c *call) (int, any) {
			return list(c, c.request.commits(), func(v version) object {
				return object{"id": v.head, "author_email": email(v.author), "committer_email": email(v.author)}
			})
		},
		"GET " + project + "/repository/commits/{commit}/statuses": func(c *call) (int, any) {
			return list(c, c.latestStatuses(), func(s Status) object {
				return object{"id": s.id, "pipeline_id": 1, "name": s.Name, "status": s.State, "description": s.Description, "target_url": s.URL}
			})
		},
		"POST " + project + "/statuses/{commit}": func(c *call) (int, any) {
			inFork := slices.ContainsFunc(c.forge.requests, func(r *request) bool { return r.Fork && r.involves(c.PathValue("commit")) })
			if inFork && c.posted["ref"] == "" && len(c.latestStatuses()) == 0 {
				return notFound()
			}
			return c.postStatus("name")
		},
		"GET " + mr + "/notes": func(c *call) (int, any) {
			return list(c, c.request.comments, func(note Comment) object {
				return object{"id": note.id, "author": user(note.Author), "body": note.Body}
			})
		},
		"POST " + mr + "/notes":     postComment,
		"PUT " + mr + "/notes/{id}": postComment,
	}
}

func (c *call) mergeRequest(r *request) object {
	mr := object{
		"iid": r.number, "title": r.Title, "author": user(r.Author), "draft": r.Draft, "state": r.gitlabState(), "sha": r.Head,
		"target_branch": r.Target, "web_url": fmt.Sprintf("http://%s/%s/-/merge_requests/%d", c.Host, repository, r.number),
		"source_branch": r.branch(), "source_project_id": map[bool]int{false: 1, true: 2}[r.Fork], "target_project_id": 1, "updated_at": r.updated(),
	}
	if r.mergeCommit != "" && r.mergeCommit != r.Head {
		mr["merge_commit_sha"] = r.mergeCommit
	}
	return mr
}

func (r *request) gitlabState() string {
	switch {
	case r.mergeCommit != "":
		return "merged"
	case r.closed:
		return "closed"
	}
	return "opened"
}

// standingReviews is all that GitLab keeps: the last of each member, unless it was withdrawn.
func (r *request) standingReviews() []review {
	return filter(r.reviews, func(given review) bool {
		return !given.dismissed && given.login != Stranger &&
			!slices.ContainsFunc(r.reviews, func(next review) bool { return next.login == given.login && next.id > given.id })
	})
}
