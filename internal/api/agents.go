package api

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"configsync/internal/authz/actions"
	"configsync/internal/fleet"
	"configsync/internal/ops"
	"configsync/internal/store"
)

// maxWaitSeconds leaves time to send the file before the server's write time-out.
const maxWaitSeconds = 90

// The hosts of a service share a token and all ask at once, so their routes take the decision API's rate limit.
func agentRoutes(service *ops.Service) []route {
	return []route{{
		method: http.MethodGet, path: "/services/:service/policy", action: actions.PolicyFetch, signIn: asDecisionCaller,
		summary: "A service's policy as one file.",
		details: `The answer has "ETag", the file's SHA-256 in X-Config-Digest, X-Config-Activation and X-Config-Activated-At.
With "If-None-Match" and "wait" it waits for another file, and gives 304 if none comes. The agent waits 25 seconds at a
time, so a proxy in front must allow that. A policy set that no file can express gets 409.`,
		query:   []parameter{{"wait", "For how many seconds, at most 90, to wait for another file than If-None-Match names."}},
		answers: answers{http.StatusOK: shape[plainText](), http.StatusNotModified: nil},
		handle:  func(x *exchange) error { return fetchPolicy(service, x) },
	}, {
		method: http.MethodPost, path: "/services/:service/agents", action: actions.PolicyFetch, signIn: asDecisionCaller,
		summary: "Report which file an agent has in place.",
		body:    shape[store.AgentReport](), answers: answers{http.StatusNoContent: nil}, maxBody: 64 << 10,
		handle: withBody(func(x *exchange, report store.AgentReport) error {
			if err := service.ReportAgent(x.call, x.param("service"), report); err != nil {
				return err
			}
			return x.NoContent(http.StatusNoContent)
		}),
	}, {
		method: http.MethodDelete, path: "/services/:service/agents/:name", action: actions.PolicyFetch,
		summary: "Take an agent off the list, until it reports again.",
		details: "It is audited.",
		answers: answers{http.StatusNoContent: nil},
		handle: func(x *exchange) error {
			if err := service.ForgetAgent(x.ctx(), x.call, x.param("service"), x.param("name")); err != nil {
				return err
			}
			return x.NoContent(http.StatusNoContent)
		},
	}}
}

func fetchPolicy(service *ops.Service, x *exchange) error {
	header := x.Response().Header()
	forbidSniffingAndCaching(header)
	seconds, err := Number("wait", x.QueryParam("wait"))
	if err != nil {
		return err
	}
	wait := time.Duration(min(seconds, maxWaitSeconds)) * time.Second
	// A proxy may have weakened the tag, or added its encoding to it.
	tags := strings.Join(x.Request().Header.Values("If-None-Match"), ",")
	held := func(digest string) bool { return tags == "*" || strings.Contains(tags, `"`+digest) }
	file, err := service.FetchPolicy(x.ctx(), x.call, x.param("service"), wait, held)
	if revision := file.Activation.Revision; revision != "" {
		header.Set(revisionHeader, revision)
	}
	if err != nil {
		return err
	}
	header.Set("ETag", `"`+file.Digest+`"`)
	header.Set(fleet.DigestHeader, file.Digest)
	header.Set(fleet.ActivationHeader, strconv.FormatInt(file.Activation.Number, 10))
	header.Set(fleet.ActivatedAtHeader, file.Activation.At.UTC().Format(time.RFC3339))
	if held(file.Digest) {
		return x.NoContent(http.StatusNotModified)
	}
	header.Set("Content-Length", strconv.Itoa(len(file.Data)))
	return x.Blob(http.StatusOK, "text/plain; charset=utf-8", file.Data)
}
