// Package api serves the HTTP API. A handler decodes, calls an operation, and encodes;
// the operations enforce the policy.
package api

import (
	"log/slog"
	"net/http"
	"slices"

	"configsync/internal/identity"
	"configsync/internal/ops"
)

// Options are what the API is made of.
type Options struct {
	Ops     *ops.Service
	SignIn  *identity.Authenticator
	Version string
	// PublicURL is how callers reach the server. It is empty if their requests show that.
	PublicURL string
	Log       *slog.Logger
}

// New makes the handler of every route.
func New(options Options) (http.Handler, error) {
	return newRouter(options.Ops.Directory, options.SignIn, options.Log, allRoutes(options))
}

func allRoutes(options Options) (routes []route) {
	for _, group := range routeGroups(options) {
		routes = append(routes, group.routes...)
	}
	return routes
}

func routeGroups(options Options) []routeGroup {
	service, directory := options.Ops, options.Ops.Directory
	return []routeGroup{
		{"The server", "", slices.Concat(serviceRoutes(service), openAPIRoutes(options.Version, options.PublicURL), manageServiceRoutes(directory, options.Version))},
		{"What is live", "", slices.Concat(syncRoutes(service), policyRoutes(service))},
		{"Questions", aboutQuestions, questionRoutes(service)},
		{"Decisions", aboutDecisions, decisionRoutes(service, options.SignIn)},
		{"Agents", aboutAgents, agentRoutes(service)},
		{"Changes", aboutChanges, changeRoutes(service.Reviews)},
		{"The audit trail", "", auditRoutes(service)},
		{"Users", aboutUsers, slices.Concat(localUserRoutes(directory), serviceUserRoutes(directory))},
		{"Groups and projects", aboutGroups, slices.Concat(groupRoutes(directory), projectRoutes(directory), membershipRoutes(directory))},
		{"Tokens and sessions", aboutTokens, slices.Concat(tokenRoutes(directory), apiKeyRoutes(directory), authRoutes(directory, options.SignIn))},
		{"Resources and jobs", aboutJobs, slices.Concat(resourceRoutes(service), jobRoutes(service, options.SignIn))},
	}
}
