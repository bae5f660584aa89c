package api

import (
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3gen"

	"configsync/internal/policies"
)

// withOpenAPI adds the route that describes all routes. The document is made from the route table and
// the types that the handlers encode, so it cannot fall behind them.
func withOpenAPI(routes []route, version string) []route {
	document := sync.OnceValues(func() ([]byte, error) {
		described, err := describe(routes, version)
		if err != nil {
			return nil, err
		}
		return json.Marshal(described)
	})
	routes = append(routes, route{
		method: http.MethodGet, path: "/openapi.json", action: public, signIn: asAnonymous,
		summary: "This document.", answers: answers{http.StatusOK: shape[policies.Object]()},
		handle: func(x *exchange) error {
			encoded, err := document()
			if err != nil {
				return err
			}
			return x.JSONBlob(http.StatusOK, encoded)
		},
	})
	return routes
}

func describe(routes []route, version string) (*openapi3.T, error) {
	document := &openapi3.T{
		OpenAPI: "3.0.3",
		Info: &openapi3.Info{Title: "configsync", Version: version,
			Description: "x-action names the rule that guards a route. X-Config-Revision names the revision that decided a request."},
		Components: &openapi3.Components{
			Schemas:   openapi3.Schemas{},
			Responses: openapi3.ResponseBodies{},
			SecuritySchemes: openapi3.SecuritySchemes{
				"token":    {Value: openapi3.NewSecurityScheme().WithType("http").WithScheme("bearer")},
				"password": {Value: openapi3.NewSecurityScheme().WithType("http").WithScheme("basic")},
				"session":  {Value: openapi3.NewSecurityScheme().WithType("apiKey").WithIn("cookie").WithName("auth_pubtkt")},
			},
		},
		Security: openapi3.SecurityRequirements{{"token": {}}, {"password": {}}, {"session": {}}, {}},
	}
	refused, err := content(shape[errorAnswer](), document.Components.Schemas)
	if err != nil {
		return nil, err
	}
	document.Components.Responses["Error"] = &openapi3.ResponseRef{Value: openapi3.NewResponse().WithDescription("An error.").WithContent(refused)}
	for _, entry := range routes {
		path, operation, err := describeRoute(entry, document.Components.Schemas)
		if err != nil {
			return nil, fmt.Errorf("describing %s %s: %w", entry.method, entry.path, err)
		}
		document.AddOperation(path, entry.method, operation)
	}
	return document, nil
}

func describeRoute(entry route, schemas openapi3.Schemas) (string, *openapi3.Operation, error) {
	operation := &openapi3.Operation{Summary: entry.summary, Extensions: map[string]any{"x-action": entry.action}}
	segments := strings.Split(entry.path, "/")
	for i, segment := range segments {
		if name, ok := strings.CutPrefix(segment, ":"); ok {
			segments[i] = "{" + name + "}"
			operation.AddParameter(openapi3.NewPathParameter(name).WithSchema(openapi3.NewStringSchema()))
		}
	}
	for _, query := range entry.query {
		operation.AddParameter(openapi3.NewQueryParameter(query.name).WithDescription(query.description).WithSchema(openapi3.NewStringSchema()))
	}
	if entry.body != nil {
		body, err := content(entry.body, schemas)
		if err != nil {
			return "", nil, err
		}
		operation.RequestBody = &openapi3.RequestBodyRef{Value: openapi3.NewRequestBody().WithContent(body)}
	}
	operation.Responses = openapi3.NewResponsesWithCapacity(len(entry.answers) + 2)
	for _, statuses := range []string{"4XX", "5XX"} {
		operation.Responses.Set(statuses, &openapi3.ResponseRef{Ref: "#/components/responses/Error"})
	}
	for status, answer := range entry.answers {
		body, err := content(answer, schemas)
		if err != nil {
			return "", nil, err
		}
		operation.Responses.Set(strconv.Itoa(status), &openapi3.ResponseRef{Value: openapi3.NewResponse().WithDescription(http.StatusText(status)).WithContent(body)})
	}
	return strings.Join(segments, "/"), operation, nil
}

func content(body reflect.Type, schemas openapi3.Schemas) (openapi3.Content, error) {
	switch body {
	case nil:
		return nil, nil
	case shape[plainText]():
		return openapi3.NewContentWithSchema(openapi3.NewStringSchema(), []string{"text/plain"}), nil
	case shape[gzipArchive]():
		return openapi3.NewContentWithSchema(openapi3.NewStringSchema().WithFormat("binary"), []string{"application/gzip"}), nil
	}
	schema, err := openapi3gen.NewSchemaRefForValue(reflect.Zero(body).Interface(), schemas, openapi3gen.SchemaCustomizer(refineSchema))
	return openapi3.NewContentWithJSONSchemaRef(schema), err
}

// refineSchema says what reflection cannot see.
func refineSchema(_ string, t reflect.Type, _ reflect.StructTag, schema *openapi3.Schema) error {
	switch {
	case t == shape[policies.Object]():
		*schema = *openapi3.NewObjectSchema().WithAnyAdditionalProperties()
	case t == shape[policies.Value](), t == shape[json.RawMessage]():
		*schema = openapi3.Schema{Nullable: true}
	}
	return nil
}
