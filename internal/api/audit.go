package api

import (
	"net/http"

	"configsync/internal/audit"
	"configsync/internal/authz/actions"
	"configsync/internal/ops"
	"configsync/internal/store"
)

const auditDetails = `All the filters given must match. The answer is {entries, next}. While there is a "next", pass it as "before",
even after a short or empty page. A search sees all that the answering replica has decided, and the other replicas'
decisions once they are stored. An entry has these fields:

  Field             Holds
  time, at          When, in RFC 3339 and in Unix microseconds.
  kind, action      As in the filters.
  actor, result     As in the filters. An anonymous actor is the empty string.
  revision          The commit whose rules decided.
  set               Of a decision: the service, or the empty string for the root set.
  caller            Of a decision: who asked the decision API.
  rule, file, line  Of a decision: the rule that decided.
  request           Of a decision: the request as it was decided, with what the server filled in. It is a valid
                    body for the decision API.
  target, detail    Of a write: what was changed, and how.
  review            Of a revision going live: whether the commit was reviewed, and the change and its approvers.`

func auditRoutes(service *ops.Service) []route {
	return []route{{
		method: http.MethodGet, path: "/api/v1/audit", action: actions.AuditGet,
		summary: "Decisions and writes, newest first.",
		details: auditDetails,
		answers: answers{http.StatusOK: shape[audit.Page]()},
		query: pageQuery(
			parameter{"actor", "Who wrote, or whom the decision was about: the whole name, and case counts."},
			parameter{"caller", "Who asked the decision API."},
			parameter{"service", "A service's name, or a dot for the root set, which also has the writes."},
			parameter{"target", "KEY=VALUE, or a VALUE of any key or the resource's id. Case counts. It may be repeated, and each must fit."},
			parameter{"action", "The action's whole name."},
			parameter{"result", "allow or deny for a decision, done for a write."},
			parameter{"kind", "decision or write."},
			parameter{"revision", "A commit id, or the start of it."},
			parameter{"since", "A time in RFC 3339, a date for that day's start in UTC, or how long ago, such as 90m or 7d."},
			parameter{"until", "The same."},
		),
		handle: withPaging(func(x *exchange, paging store.Paging) error {
			filter, err := audit.ParseFilter(x.QueryParams(), paging)
			if err != nil {
				return err
			}
			page, err := service.Audit(x.ctx(), x.call, filter)
			return x.answerUnless(err, http.StatusOK, page)
		}),
	}, {
		method: http.MethodGet, path: "/api/v1/unused", action: actions.AuditGet,
		summary: "The live grants that decided no logged request, and how far back the log reaches.",
		details: "It also needs configsync.policy:get.",
		answers: answers{http.StatusOK: shape[ops.UnusedGrants]()},
		query:   []parameter{{"since", "A time in RFC 3339, a date in UTC, or how long ago, such as 90d. The whole log unless given."}},
		handle: func(x *exchange) error {
			since, err := audit.ParseTime("since", x.QueryParam("since"))
			if err != nil {
				return err
			}
			x.takeLong()
			found, err := service.Unused(x.ctx(), x.call, since)
			return x.answerUnless(err, http.StatusOK, found)
		},
	}}
}
