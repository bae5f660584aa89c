package api

import (
	_ "embed"
	"net/http"
	"strings"

	"configsync/internal/policies"
)

// openAPIDocument is written from the route table by a test, which fails if it falls behind.
// Making it here would link a schema library that adds a fifth to every command's start-up.
//
//go:embed openapi.json
var openAPIDocument string

// versionPlaceholder stands in the document for the version of the build.
const versionPlaceholder = "VERSION"

func openAPIRoutes(version, publicURL string) []route {
	return []route{{
		method: http.MethodGet, path: "/openapi.json", action: public, signIn: asAnonymous,
		summary: "The OpenAPI document of every route.", answers: answers{http.StatusOK: shape[policies.Object]()},
		handle: func(x *exchange) error {
			document := strings.Replace(openAPIDocument, `"`+versionPlaceholder+`"`, string(policies.AppendQuoted(nil, version)), 1)
			if publicURL != "" {
				// Without it, a tool would take the paths to start at the host's root.
				document = `{"servers":[{"url":` + string(policies.AppendQuoted(nil, publicURL)) + "}]," + document[1:]
			}
			return x.JSONBlob(http.StatusOK, []byte(document))
		},
	}}
}
