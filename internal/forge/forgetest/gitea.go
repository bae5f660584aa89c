package forgetest

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
)

func giteaRoutes() routes {
	const repo = "/api/v1/repos/" + repository
	return routes{
		"GET /api/v1/user": ownUser,
		"GET " + repo:      func(*call) (int, any) { return http.StatusOK, object{"full_name": repository} },
		"GET " + repo + "/pulls": func(c *call) (int, any) {
			c.header.Set("Date", timeOf(c.forge.events).Format(http.TimeFormat))
			return list(c, filter(c.forge.requests, func(r *request) bool { return r.closed == (c.FormValue("state") == "closed") }), c.pull)
		},
		"GET " + repo + "/commits/{commit}/pull": func(c *call) (int, any) {
			for _, r := range c.forge.requests {
				if r.mergeCommit == c.PathValue("commit") {
					return http.StatusOK, c.pull(r)
				}
			}
			return notFound()
		},
		"GET " + repo + "/pulls/{number}/reviews": func(c *call) (int, any) {
			return list(c, c.request.reviews, func(r review) object {
				return object{
					"id": r.id, "user": user(r.login), "state": map[bool]string{true: "APPROVED", false: "REQUEST_CHANGES"}[r.approved],
					"commit_id": r.head, "stale": false, "official": r.login != Stranger, "dismissed": r.dismissed, "submitted_at": timeOf(r.id),
				}
			})
		},
		"GET " + repo + "/pulls/{number}":           onePull,
		"GET " + repo + "/pulls/{number}/commits":   pullCommits,
		"GET " + repo + "/issues/{number}/timeline": giteaTimeline,
		"GET " + repo + "/commits/{commit}/statuses": func(c *call) (int, any) {
			return list(c, filter(c.forge.statuses, func(s Status) bool { return s.Commit == c.PathValue("commit") }), func(s Status) object {
				return object{"id": s.id, "context": s.Name, "status": s.State, "description": s.Description, "target_url": s.URL}
			})
		},
		"POST " + repo + "/statuses/{commit}": func(c *call) (int, any) { return c.postStatus("context") },
		"GET " + repo + "/issues/{number}/comments": func(c *call) (int, any) {
			return http.StatusOK, renderAll(c.request.comments, issueComment)
		},
		"POST " + repo + "/issues/{number}/comments": postComment,
		"PATCH " + repo + "/issues/comments/{id}":    postComment,
	}
}

// giteaTimeline cuts a page first, and then hides the comments on lines. Its total is that of what is left of the page.
// It starts with a page of those, which comes out empty.
func giteaTimeline(c *call) (int, any) {
	events := append(slices.Repeat([]object{{"id": int64(0), "type": "code"}}, PageSize),
		object{"id": int64(0), "type": "label", "label": object{"name": "policy"}})
	add := func(id int64, kind string, event object) {
		event["id"], event["type"], event["created_at"] = id, kind, timeOf(id)
		events = append(events, event)
	}
	for _, v := range c.request.versions {
		if v.retargeted {
			add(v.id, "change_target_branch", object{"new_ref": v.target})
		} else {
			add(v.id, "pull_push", object{})
		}
	}
	for _, given := range c.request.reviews {
		add(given.id, "review", object{"review_id": given.id})
	}
	for _, comment := range c.request.comments {
		add(comment.id, "comment", object{})
	}
	for _, id := range c.request.lineComments {
		add(id, "code", object{})
	}
	if c.request.merged != 0 {
		add(c.request.merged, "merge_pull", object{})
	}
	slices.SortStableFunc(events, func(a, b object) int { return cmp.Compare(a["id"].(int64), b["id"].(int64)) })
	shown := filter(c.page(events), func(event object) bool { return event["type"] != "code" })
	c.header.Set("X-Total-Count", strconv.Itoa(len(shown)))
	return http.StatusOK, shown
}
