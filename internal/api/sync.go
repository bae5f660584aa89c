package api

import (
	"net/http"

	"configsync/internal/authz/actions"
	"configsync/internal/ops"
	"configsync/internal/reconcile"
	"configsync/internal/refusal"
)

// maxWebhookBody is below what forges may send, because the body is held before its sender is known.
// A push whose delivery is refused still goes live at the next poll.
const maxWebhookBody = 4 << 20

type pinBody struct {
	Revision string `json:"revision,omitempty"`
	// Previous stands for the revision that was live before the live rules were.
	Previous bool `json:"previous,omitempty"`
}

func (b pinBody) pin(service *ops.Service, x *exchange) (string, error) {
	switch {
	case !b.Previous:
		return service.Pin(x.ctx(), x.call, b.Revision)
	case b.Revision != "":
		return "", refusal.New(refusal.Invalid, `give "revision" or "previous", not both`)
	}
	return service.PinPrevious(x.ctx(), x.call)
}

type pinAnswer struct {
	Pinned bool `json:"pinned"`
	// Revision is the pinned one's whole id.
	Revision string `json:"revision,omitempty"`
}

func syncRoutes(service *ops.Service) []route {
	return []route{{
		method: http.MethodGet, path: "/api/v1/status", action: actions.StatusGet,
		summary: "Whether what is merged is live.",
		details: `"state" is waiting, ready or degraded. While the database is down it answers from memory, with agents_unknown and no agents.`,
		answers: answers{http.StatusOK: shape[ops.Status]()},
		handle: func(x *exchange) error {
			status, err := service.Status(x.ctx(), x.call)
			return x.answerUnless(err, http.StatusOK, status)
		},
	}, {
		method: http.MethodPost, path: "/api/v1/sync", action: actions.SyncRun,
		summary: "Run config-update and wait for it.",
		details: `The answer is a job that began after the call. Its "result" is activated, unchanged, rejected or failed, so a
rejected commit is a 200 too.`,
		answers: answers{http.StatusOK: shape[reconcile.Job]()},
		handle: func(x *exchange) error {
			x.takeLong()
			job, err := service.Sync(x.ctx(), x.call)
			return x.answerUnless(err, http.StatusOK, job)
		},
	}, {
		method: http.MethodPost, path: "/api/v1/hooks/git", action: public, signIn: asAnonymous, maxBody: maxWebhookBody,
		summary: "A forge's webhook, proved by the webhook secret. It is only ever a prompt to fetch.",
		details: `The proof is X-Hub-Signature-256 from GitHub, X-Gitea-Signature, X-Forgejo-Signature, X-Gitlab-Token, or "token".
The answer is 404 while no secret is set.`,
		query:   []parameter{{"token", "The secret, for a sender that cannot sign or set a header."}},
		answers: answers{http.StatusAccepted: shape[probeAnswer]()},
		handle: func(x *exchange) error {
			body, err := x.readBody()
			if err == nil {
				err = service.Webhook(x.Request(), body)
			}
			return x.answerUnless(err, http.StatusAccepted, probeAnswer{"accepted"})
		},
	}, {
		method: http.MethodPut, path: "/api/v1/pin", action: actions.RevisionPin,
		summary: "Make a stored revision live and hold it there.",
		details: `Give "revision", at least 7 digits of a commit id; or {previous: true}, as 'configsync pin --previous' does.`,
		body:    shape[pinBody](), answers: answers{http.StatusOK: shape[pinAnswer]()},
		handle: withBody(func(x *exchange, body pinBody) error {
			revision, err := body.pin(service, x)
			return x.answerUnless(err, http.StatusOK, pinAnswer{true, revision})
		}),
	}, {
		method: http.MethodDelete, path: "/api/v1/pin", action: actions.RevisionPin,
		summary: "Make the last accepted revision live again.", answers: answers{http.StatusOK: shape[pinAnswer]()},
		handle: func(x *exchange) error {
			return x.answerUnless(service.Unpin(x.ctx(), x.call), http.StatusOK, pinAnswer{})
		},
	}}
}
