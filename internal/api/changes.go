package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"

	"configsync/internal/authz"
	"configsync/internal/authz/actions"
	"configsync/internal/refusal"
	"configsync/internal/review"
	"configsync/internal/store"
)

type changePage struct {
	Changes []store.Change `json:"changes"`
	Next    int64          `json:"next,omitempty"`
}

type commentRequest struct {
	Body string `json:"body"`
}

type checkRequest struct {
	review.Report
	// CheckName is how the gates' input spells Name.
	CheckName string `json:"check_name,omitempty"`
}

type mergeRequest struct {
	Head string `json:"head,omitempty"`
	Auto bool   `json:"auto,omitempty"`
}

// blockedAnswer is an error with the status that explains it. A refusal that came before the gates has none.
type blockedAnswer struct {
	errorAnswer
	review.Status
}

const statusDetails = `It is a dry run of a merge by the caller.

  Field                 Holds
  mergeable, head       Whether a merge of this head would go ahead.
  policies              {name, pass, reason} for each gate.
  obstacle              What else prevents it: a draft, a conflict, a missing branch, or a change that is not open.
  missing_approvals     {owners, paths}: one of these owners must approve these paths. No owners means a maintainer.
  diagnostics           What config-check found, with file, line and column.
  changed_paths         What differs between the last accepted revision and the merge result.
  diff, diff_truncated  The lines that differ, and whether some are left out.
  access_diff           Who gains and who loses between the same two. Absent if the merge result is not valid.
  people                The server's users who gain and who lose, for a caller who may list them.
  conflicts             The files in which the two sides conflict.
  base, revision        The last accepted revision, and the live one.
  notes                 Such as an approval that does not count, and why.`

const mergeDetails = `With "head" it merges only if the branch is still there. With "auto" that head merges as soon as the gates pass.

  Status  Meaning
  200     Merged: {change, revision, job}. "job" is the config-update that followed.
  202     With "auto": the request is stored.
  403     A gate refuses. The answer also has the change's status.
  409     The branch is no longer at "head", it conflicts and needs a rebase, or the change is a draft or not open.
  500     A gate failed or ran out of time.
  503     Git or the leader cannot be reached. The message says if the merge may have landed.`

func changeRoutes(service *review.Service) []route {
	const changes, change = "/api/v1/changes", "/api/v1/changes/:id"
	return []route{
		{
			method: http.MethodPost, path: changes, action: actions.ChangeOpen,
			summary: "Open a change for a pushed branch.",
			body:    shape[review.Opening](), answers: answers{http.StatusCreated: shape[store.Change]()},
			handle: withBody(func(x *exchange, opening review.Opening) error {
				x.takeLong()
				opened, err := service.Open(x.ctx(), x.call, opening)
				return x.answerUnless(err, http.StatusCreated, opened)
			}),
		},
		{
			method: http.MethodGet, path: changes, action: actions.ChangeGet,
			summary: "List changes, newest first.",
			query:   pageQuery(parameter{"state", "Only those that are open, merged or closed."}),
			answers: answers{http.StatusOK: shape[changePage]()},
			handle: withPaging(func(x *exchange, paging store.Paging) error {
				listed, next, err := service.List(x.ctx(), x.call, store.ChangeState(x.QueryParam("state")), paging)
				return x.answerUnless(err, http.StatusOK, changePage{listed, next})
			}),
		},
		{
			method: http.MethodGet, path: change, action: actions.ChangeGet,
			summary: "Get a change, with its reviews, checks and comments.",
			answers: answers{http.StatusOK: shape[review.Detail]()}, handle: onChange(http.StatusOK, service.Get),
		},
		{
			method: http.MethodGet, path: change + "/status", action: actions.ChangeGet,
			summary: "Run the gates without merging.",
			details: statusDetails,
			answers: answers{http.StatusOK: shape[review.Status]()}, handle: onChange(http.StatusOK, service.Status),
		},
		{
			method: http.MethodPatch, path: change, action: actions.ChangeOpen,
			summary: "Edit, promote, close or reopen a change; anyone but its author needs " + actions.ChangeMerge + " instead.",
			details: `"auto" can only be false, which withdraws an automatic merge.`,
			body:    shape[review.Edit](), answers: answers{http.StatusOK: shape[store.Change]()}, handle: onChangeWith(http.StatusOK, service.Patch),
		},
		{
			method: http.MethodPost, path: change + "/comments", action: actions.ChangeComment,
			summary: "Comment on a change.",
			body:    shape[commentRequest](), answers: answers{http.StatusCreated: shape[store.Comment]()},
			handle: onChangeWith(http.StatusCreated, func(ctx context.Context, call *authz.Call, id int64, request commentRequest) (store.Comment, error) {
				return service.Comment(ctx, call, id, request.Body)
			}),
		},
		{
			method: http.MethodPost, path: change + "/reviews", action: actions.ChangeReview,
			summary: "Review a change's head.",
			details: `"status" is approved, rejected or dismissed. A reviewer's latest review replaces their earlier one, and dismissed takes it back.`,
			body:    shape[review.Opinion](), answers: answers{http.StatusCreated: shape[store.Review]()}, handle: onChangeWith(http.StatusCreated, service.Review),
		},
		{
			method: http.MethodPost, path: change + "/checks", action: actions.ChangeCheck,
			summary: "Report a check of a change's head.",
			details: `"status" is pending, passed or failed. "name" cannot be that of a built-in gate; check_name is another spelling of it.`,
			body:    shape[checkRequest](), answers: answers{http.StatusCreated: shape[store.Check]()},
			handle: onChangeWith(http.StatusCreated, func(ctx context.Context, call *authz.Call, id int64, request checkRequest) (store.Check, error) {
				request.Name = cmp.Or(request.Name, request.CheckName)
				return service.Check(ctx, call, id, request.Report)
			}),
		},
		{
			method: http.MethodPost, path: change + "/merge", action: actions.ChangeMerge,
			summary: "Merge a change, now or once the gates pass.",
			details: mergeDetails,
			body:    shape[mergeRequest](), handle: withBody(func(x *exchange, request mergeRequest) error { return mergeChange(service, x, request) }),
			answers: answers{
				http.StatusOK: shape[review.Merged](), http.StatusAccepted: shape[store.Change](),
				http.StatusForbidden: shape[blockedAnswer](), http.StatusConflict: shape[blockedAnswer](),
			},
		},
	}
}

// onChange makes the handler of a route about one change, whose operation may wait for git.
func onChange[T any](status int, operate func(context.Context, *authz.Call, int64) (T, error)) func(*exchange) error {
	return func(x *exchange) error {
		id, err := Number("a change's id", x.param("id"))
		if err != nil {
			return err
		}
		x.takeLong()
		answer, err := operate(x.ctx(), x.call, id)
		return x.answerUnless(err, status, answer)
	}
}

// onChangeWith is onChange for an operation that takes the request's body.
func onChangeWith[Body, T any](status int, operate func(context.Context, *authz.Call, int64, Body) (T, error)) func(*exchange) error {
	return withBody(func(x *exchange, body Body) error {
		return onChange(status, func(ctx context.Context, call *authz.Call, id int64) (T, error) { return operate(ctx, call, id, body) })(x)
	})
}

func mergeChange(service *review.Service, x *exchange, request mergeRequest) error {
	if request.Auto {
		return onChange(http.StatusAccepted, func(ctx context.Context, call *authz.Call, id int64) (store.Change, error) {
			return service.AutoMerge(ctx, call, id, request.Head)
		})(x)
	}
	err := onChange(http.StatusOK, func(ctx context.Context, call *authz.Call, id int64) (review.Merged, error) {
		return service.Merge(ctx, call, id, request.Head)
	})(x)
	refused, _ := errors.AsType[*refusal.Error](err)
	if blocked, ok := errors.AsType[*review.Blocked](err); ok {
		return x.JSON(Status(refused.Kind), blockedAnswer{errorAnswer{refused.Kind, refused.Message}, blocked.Status})
	}
	return err
}
