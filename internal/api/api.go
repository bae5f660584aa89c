// Package api serves the HTTP API. A handler decodes, calls an operation, and encodes;
// the operations enforce the policy.
//
// Each group of routes is a function from the service that it calls to a list of routes.
package api
