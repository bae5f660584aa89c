package api

import (
	"cmp"
	"net/http"
	"strconv"

	"configsync/internal/analysis/diff"
	"configsync/internal/authz/actions"
	"configsync/internal/ops"
	"configsync/internal/refusal"
	"configsync/internal/store"
)

func policyRoutes(service *ops.Service) []route {
	return []route{{
		method: http.MethodGet, path: "/api/v1/jobs", action: actions.PolicyGet, query: pageQuery(),
		summary: "The runs of config-update, newest first, with their steps and diagnostics.", answers: answers{http.StatusOK: shape[ops.JobPage]()},
		handle: withPaging(func(x *exchange, paging store.Paging) error {
			page, err := service.Jobs(x.ctx(), x.call, paging)
			return x.answerUnless(err, http.StatusOK, page)
		}),
	}, {
		method: http.MethodGet, path: "/api/v1/jobs/:id", action: actions.PolicyGet,
		summary: "One run of config-update, with its access diff.", answers: answers{http.StatusOK: shape[store.Job]()},
		handle: withID(func(x *exchange, id int64) error {
			job, err := service.Job(x.ctx(), x.call, id)
			return x.answerUnless(err, http.StatusOK, job)
		}),
	}, {
		method: http.MethodGet, path: "/api/v1/revisions", action: actions.PolicyGet, query: pageQuery(),
		summary: "The accepted revisions, newest first.", answers: answers{http.StatusOK: shape[ops.RevisionPage]()},
		handle: withPaging(func(x *exchange, paging store.Paging) error {
			page, err := service.Revisions(x.ctx(), x.call, paging)
			return x.answerUnless(err, http.StatusOK, page)
		}),
	}, {
		method: http.MethodGet, path: "/api/v1/revisions/:revision", action: actions.PolicyGet,
		summary: "One accepted revision, with the paths of its files.", answers: answers{http.StatusOK: shape[ops.RevisionDetail]()},
		handle: func(x *exchange) error {
			revision, err := service.Revision(x.ctx(), x.call, x.param("revision"))
			return x.answerUnless(err, http.StatusOK, revision)
		},
	}, {
		method: http.MethodGet, path: "/api/v1/rules", action: actions.PolicyGet,
		summary: "A set's rules.", answers: answers{http.StatusOK: shape[ops.RulePage]()},
		query: []parameter{
			{"service", "The set's name. The root set unless given."},
			{"revision", "A stored revision. The live one unless given."},
			{"q", "Text that the rule's name or text must hold."},
			{"limit", "How many to list: at most 500, which is the default."},
			{"offset", "The value of next in the page before."},
		},
		handle: func(x *exchange) error {
			query, err := x.ruleQuery()
			if err != nil {
				return err
			}
			page, err := service.Rules(x.ctx(), x.call, query)
			return x.answerUnless(err, http.StatusOK, page)
		},
	}, {
		method: http.MethodGet, path: "/api/v1/owners", action: actions.PolicyGet,
		summary: "Who may approve each path.", answers: answers{http.StatusOK: shape[map[string][]string]()},
		query: []parameter{{"path", "A path in the config folder; it may be repeated. Without one, each folder that has an OWNERS file."}},
		handle: func(x *exchange) error {
			owners, err := service.Owners(x.call, x.QueryParams()["path"])
			return x.answerUnless(err, http.StatusOK, owners)
		},
	}, {
		method: http.MethodGet, path: "/api/v1/diff", action: actions.PolicyGet,
		summary: "Who gains and who loses access between two stored revisions.",
		details: `It names the server's users only to a caller who also has managesf.membership:get, managesf.group:get and
configsync.role:get, the last on no particular project.`,
		answers: answers{http.StatusOK: shape[diff.Answer]()},
		query: []parameter{
			{"from", "A stored revision. The live one unless given."},
			{"to", "The same."},
			{"replay", "true to list the recent decisions that would flip. It needs configsync.audit:get too."},
		},
		handle: func(x *exchange) error {
			query, err := x.diffQuery()
			if err != nil {
				return err
			}
			answer, err := service.Diff(x.ctx(), x.call, query)
			return x.answerUnless(err, http.StatusOK, answer)
		},
	}}
}

func (x *exchange) ruleQuery() (ops.RuleQuery, error) {
	query := ops.RuleQuery{Service: x.QueryParam("service"), Revision: x.QueryParam("revision"), Search: x.QueryParam("q"), Limit: store.MaxPageSize}
	offset, err := Number("offset", x.QueryParam("offset"))
	if query.Offset = int(offset); err == nil && x.QueryParam("limit") != "" {
		query.Limit, err = x.limit()
	}
	return query, err
}

func (x *exchange) diffQuery() (query ops.DiffQuery, err error) {
	query = ops.DiffQuery{From: x.QueryParam("from"), To: x.QueryParam("to")}
	if query.Replay, err = strconv.ParseBool(cmp.Or(x.QueryParam("replay"), "false")); err != nil {
		return query, refusal.New(refusal.Invalid, "replay must be true or false")
	}
	return query, nil
}
