package api

import (
	"net/http"
	"time"

	"configsync/internal/authz/actions"
	"configsync/internal/identity"
	"configsync/internal/ops"
)

type probeAnswer struct {
	Status string `json:"status"`
}

type whoamiAnswer struct {
	// Username is empty for an anonymous caller.
	Username      string          `json:"username"`
	Authenticated bool            `json:"authenticated"`
	Email         string          `json:"email"`
	Groups        []string        `json:"groups"`
	Method        identity.Method `json:"method,omitempty"`
	Expires       time.Time       `json:"expires_at,omitzero"`
}

func serviceRoutes(service *ops.Service) []route {
	return []route{{
		method: http.MethodGet, path: "/healthz", action: public, signIn: asAnonymous, probe: true,
		summary: "Whether the process answers.", answers: answers{http.StatusOK: shape[probeAnswer]()},
		handle: func(x *exchange) error { return x.JSON(http.StatusOK, probeAnswer{"ok"}) },
	}, {
		method: http.MethodGet, path: "/readyz", action: public, signIn: asAnonymous, probe: true,
		summary: "Whether a revision is live and deciding. If not, 503.", answers: answers{http.StatusOK: shape[probeAnswer]()},
		handle: func(x *exchange) error { return x.answerUnless(service.Ready(), http.StatusOK, probeAnswer{"ready"}) },
	}, {
		method: http.MethodGet, path: "/metrics", action: actions.MetricsGet,
		summary: "Metrics for Prometheus.",
		details: `By default SF_SERVICE_USER may ask, so give Prometheus a token of that user as its authorization.credentials_file.
It also answers while the server is waiting or stale: the built-in rules guard it until a revision is live, and the
last rules after that.`,
		answers: answers{http.StatusOK: shape[plainText]()},
		handle: func(x *exchange) error {
			metrics, err := service.Scrape(x.ctx(), x.call)
			if err == nil {
				metrics.ServeHTTP(x.Response(), x.Request())
			}
			return err
		},
	}, {
		method: http.MethodGet, path: "/api/v1/whoami", action: public,
		summary: "Who the caller is, with their groups.", answers: answers{http.StatusOK: shape[whoamiAnswer]()},
		handle: func(x *exchange) error {
			actor := x.call.Actor()
			email, groups := x.call.Profile()
			return x.JSON(http.StatusOK, whoamiAnswer{actor.Name, !actor.Anonymous(), email, append([]string{}, groups...), actor.Method, actor.Expires})
		},
	}}
}
