package api

import (
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"configsync/internal/identity"
	"configsync/internal/ops"
	"configsync/internal/testenv/reference"
)

func TestReferenceOpenAPIDocumentMatchesTheRouteTable(t *testing.T) {
	described, err := describe(routeGroups(Options{Ops: new(ops.Service)}), versionPlaceholder)
	if err != nil {
		t.Fatal(err)
	}
	encoded, err := json.MarshalIndent(described, "", " ")
	if err != nil {
		t.Fatal(err)
	}
	reference.CheckFile(t, "openapi.json", string(encoded)+"\n")
}

func TestOpenAPIDocumentNamesTheBuild(t *testing.T) {
	site := newManageSite(t, identity.Settings{})
	signIn, err := identity.New(identity.Settings{}, site.directory, nil)
	site.check(err)
	site.handler, err = newRouter(site.directory, signIn, nil, openAPIRoutes(`1.2 "beta"`, ""))
	site.check(err)
	var document struct{ Info struct{ Version string } }
	site.check(json.Unmarshal(site.expect("", "GET /openapi.json", http.StatusOK, "").Body.Bytes(), &document))
	if document.Info.Version != `1.2 "beta"` {
		t.Errorf("the version is %q", document.Info.Version)
	}
}

func describe(groups []routeGroup, version string) (*openapi3.T, error) {
	document := &openapi3.T{
		OpenAPI: "3.0.3",
		Info: &openapi3.Info{Title: "configsync", Version: version,
			Description: "`x-action` names the rule that guards a route.\n\n" + reference.Markdown(aboutEveryRoute)},
		Components: &openapi3.Components{
			Schemas: openapi3.Schemas{},
			Headers: openapi3.Headers{
				revisionHeader: textHeader("The commit that decided the request. It is absent until one is live."),
				retryHeader:    textHeader("How many seconds to wait, if waiting is known to help."),
			},
			SecuritySchemes: openapi3.SecuritySchemes{
				"token":    {Value: openapi3.NewSecurityScheme().WithType("http").WithScheme("bearer")},
				"password": {Value: openapi3.NewSecurityScheme().WithType("http").WithScheme("basic")},
				"session":  {Value: openapi3.NewSecurityScheme().WithType("apiKey").WithIn("cookie").WithName("auth_pubtkt")},
			},
		},
		Security: openapi3.SecurityRequirements{{"token": {}}, {"password": {}}, {"session": {}}, {}},
	}
	schemas := document.Components.Schemas
	refused, err := schemaOf(shape[errorAnswer](), true, schemas)
	if err != nil {
		return nil, err
	}
	schemas["Error"] = refused
	failure := response("An error.", openapi3.NewContentWithJSONSchemaRef(errorSchema()))
	failure.Value.Headers[retryHeader] = headerRef(retryHeader)
	document.Components.Responses = openapi3.ResponseBodies{"Error": failure}
	for _, group := range groups {
		document.Tags = append(document.Tags, &openapi3.Tag{Name: group.title, Description: reference.Markdown(group.about)})
		for _, entry := range group.routes {
			path, operation := describeAddress(entry)
			operation.Tags, operation.Description = []string{group.title}, reference.Markdown(entry.details)
			if err := describeBodies(entry, operation, schemas); err != nil {
				return nil, fmt.Errorf("describing %s %s: %w", entry.method, entry.path, err)
			}
			document.AddOperation(path, entry.method, operation)
		}
	}
	return document, nil
}

func describeAddress(entry route) (string, *openapi3.Operation) {
	operation := &openapi3.Operation{Summary: entry.summary, Extensions: map[string]any{"x-action": entry.action}}
	// Generators of clients name their functions by this.
	words := strings.FieldsFunc(entry.path, func(r rune) bool { return strings.ContainsRune("/.-", r) })
	operation.OperationID = strings.ToLower(entry.method) + "_" + strings.ReplaceAll(strings.Join(words, "_"), ":", "by_")
	if entry.signIn == asAnonymous {
		operation.Security = &openapi3.SecurityRequirements{}
	}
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
	return strings.Join(segments, "/"), operation
}

func describeBodies(entry route, operation *openapi3.Operation, schemas openapi3.Schemas) error {
	if entry.body != nil {
		// Only the decision API demands each field that its types always write. The others take partial bodies.
		whole := entry.signIn == asDecisionCaller
		schema, err := schemaOf(entry.body, whole, schemas)
		if err != nil {
			return err
		}
		operation.RequestBody = &openapi3.RequestBodyRef{Value: openapi3.NewRequestBody().WithRequired(whole).WithJSONSchemaRef(schema)}
	}
	operation.Responses = openapi3.NewResponsesWithCapacity(len(entry.answers) + 2)
	for _, statuses := range []string{"4XX", "5XX"} {
		operation.Responses.Set(statuses, &openapi3.ResponseRef{Ref: "#/components/responses/Error"})
	}
	for status, answer := range entry.answers {
		body, err := answerContent(status, answer, schemas)
		if err != nil {
			return err
		}
		operation.Responses.Set(strconv.Itoa(status), response(http.StatusText(status), body))
	}
	return nil
}

func answerContent(status int, body reflect.Type, schemas openapi3.Schemas) (openapi3.Content, error) {
	switch body {
	case nil:
		return openapi3.Content{}, nil
	case shape[plainText]():
		return openapi3.NewContentWithSchema(openapi3.NewStringSchema(), []string{"text/plain"}), nil
	case shape[gzipArchive]():
		return openapi3.NewContentWithSchema(openapi3.NewStringSchema().WithFormat("binary"), []string{"application/gzip"}), nil
	}
	schema, err := schemaOf(body, true, schemas)
	if status >= http.StatusBadRequest {
		// A plain refusal can have the same status.
		schema = anyOf(schema, errorSchema())
	}
	return openapi3.NewContentWithJSONSchemaRef(schema), err
}

func response(description string, body openapi3.Content) *openapi3.ResponseRef {
	described := openapi3.NewResponse().WithDescription(description).WithContent(body)
	described.Headers = openapi3.Headers{revisionHeader: headerRef(revisionHeader)}
	return &openapi3.ResponseRef{Value: described}
}

func textHeader(description string) *openapi3.HeaderRef {
	return &openapi3.HeaderRef{Value: &openapi3.Header{Parameter: openapi3.Parameter{Description: description, Schema: openapi3.NewStringSchema().NewRef()}}}
}

func headerRef(name string) *openapi3.HeaderRef {
	return &openapi3.HeaderRef{Ref: "#/components/headers/" + name}
}

func errorSchema() *openapi3.SchemaRef { return &openapi3.SchemaRef{Ref: "#/components/schemas/Error"} }
