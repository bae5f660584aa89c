package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/store"
)

// apiContract is a server's OpenAPI document, tightened so that an undocumented field is an error too.
type apiContract struct {
	t        *testing.T
	document *openapi3.T
}

func contractOf(t *testing.T, server *servertest.Server) apiContract {
	t.Helper()
	served := server.As("").Do("GET", "/openapi.json", "").Expect(http.StatusOK)
	document, err := openapi3.NewLoader().LoadFromData([]byte(served.Body))
	if err == nil {
		err = document.Validate(t.Context())
	}
	if err != nil {
		t.Fatalf("the OpenAPI document is not valid: %v", err)
	}
	for _, item := range document.Paths.Map() {
		for _, operation := range item.Operations() {
			for _, response := range operation.Responses.Map() {
				for _, media := range response.Value.Content {
					forbidUndocumentedFields(media.Schema)
				}
			}
		}
	}
	return apiContract{t, document}
}

func forbidUndocumentedFields(ref *openapi3.SchemaRef) {
	if ref == nil || ref.Value.AdditionalProperties.Has != nil {
		return
	}
	schema := ref.Value
	if len(schema.Properties) > 0 {
		schema.AdditionalProperties.Has = new(false)
	}
	for _, property := range schema.Properties {
		forbidUndocumentedFields(property)
	}
	for _, part := range append(openapi3.SchemaRefs{schema.Items, schema.AdditionalProperties.Schema}, schema.AnyOf...) {
		forbidUndocumentedFields(part)
	}
}

// operation finds the route that serves a request, and gives its "METHOD /template" too.
func (c apiContract) operation(method, path string) (string, *openapi3.Operation) {
	path, _, _ = strings.Cut(path, "?")
	segments := strings.Split(path, "/")
templates:
	for _, template := range c.document.Paths.InMatchingOrder() {
		wanted, operation := strings.Split(template, "/"), c.document.Paths.Value(template).GetOperation(method)
		if operation == nil || len(wanted) != len(segments) {
			continue
		}
		for i, segment := range wanted {
			if segment != segments[i] && !strings.HasPrefix(segment, "{") {
				continue templates
			}
		}
		return method + " " + template, operation
	}
	return "", nil
}

// check fails the test unless the document describes the answer.
func (c apiContract) check(answer servertest.Answer) servertest.Answer {
	c.t.Helper()
	if err := c.breach(answer); err != nil {
		reason, _, _ := strings.Cut(err.Error(), "\nSchema:")
		c.t.Errorf("%s %s: the %d answer breaks the OpenAPI document: %s\n%.1500s", answer.Request.Method, answer.Request.URL.Path, answer.Status, reason, answer.Body)
	}
	return answer
}

func (c apiContract) breach(answer servertest.Answer) error {
	_, operation := c.operation(answer.Request.Method, answer.Request.URL.EscapedPath())
	if operation == nil {
		return errors.New("the route is not in it")
	}
	response := operation.Responses.Status(answer.Status)
	if response == nil {
		return errors.New("the status is not in it")
	}
	if len(response.Value.Content) == 0 && answer.Body == "" {
		return nil
	}
	contentType, _, err := mime.ParseMediaType(answer.Header.Get("Content-Type"))
	media := response.Value.Content[contentType]
	if err != nil || media == nil {
		return fmt.Errorf("the content type %q is not in it", contentType)
	}
	if contentType != "application/json" {
		return nil
	}
	return breachOfSchema(media.Schema, answer.Body)
}

func breachOfSchema(schema *openapi3.SchemaRef, body string) error {
	var value any
	if err := json.Unmarshal([]byte(body), &value); err != nil {
		return err
	}
	return schema.Value.VisitJSON(value, openapi3.EnableFormatValidation())
}

// serveRules starts a server on a new remote that holds the files, and waits until they are live.
func serveRules(t *testing.T, files gittest.Files, args ...string) (*servertest.Server, *gittest.Remote) {
	t.Helper()
	remote := gittest.New(t)
	remote.Push("Start", files)
	server := servertest.Start(t, append([]string{"--repo", remote.URL}, args...)...)
	if job := server.Admin().Sync(); job.Result == store.JobRejected || job.Result == store.JobFailed {
		t.Fatalf("%s\n%s", job.Summary, job.Diagnostics)
	}
	return server, remote
}

// pushRules makes a change live, and gives its revision.
func pushRules(t *testing.T, server *servertest.Server, remote *gittest.Remote, files gittest.Files) string {
	t.Helper()
	revision := remote.Push("Change the rules", files)
	if job := server.Admin().Sync(); job.Result != store.JobActivated {
		t.Fatalf("%s\n%s", job.Summary, job.Diagnostics)
	}
	return revision
}

func TestOpenAPIDocumentIsValidAndCanBeBroken(t *testing.T) {
	contract := contractOf(t, servertest.Start(t))
	const whoami = `"username":"","authenticated":false,"email":""`
	for _, c := range []struct {
		name, path string
		status     int
		body       string
		fits       bool
	}{
		{"a right answer", "/api/v1/whoami", 200, `{` + whoami + `,"groups":[]}`, true},
		{"a right error", "/api/v1/whoami", 401, `{"code":"unauthenticated","message":"no"}`, true},
		{"a missing field", "/api/v1/whoami", 200, `{` + whoami + `}`, false},
		{"null for a list", "/api/v1/whoami", 200, `{` + whoami + `,"groups":null}`, false},
		{"a wrong type", "/api/v1/whoami", 200, `{` + whoami + `,"groups":[1]}`, false},
		{"a wrong time", "/api/v1/whoami", 200, `{` + whoami + `,"groups":[],"expires_at":"soon"}`, false},
		{"a further field", "/api/v1/whoami", 200, `{` + whoami + `,"groups":[],"password":""}`, false},
		{"another success", "/api/v1/whoami", 201, `{` + whoami + `,"groups":[]}`, false},
		{"an error without a code", "/api/v1/whoami", 500, `{"message":"no"}`, false},
		{"a missing field in a list", "/api/v1/tokens", 200, `{"tokens":[{"id":"1"}]}`, false},
		{"another content type", "/metrics", 200, `{}`, false},
		{"another route", "/api/v1/whoareyou", 200, `{}`, false},
	} {
		err := contract.breach(servertest.Answer{
			Request: httptest.NewRequest(http.MethodGet, c.path, nil), Status: c.status, Header: http.Header{"Content-Type": {"application/json"}}, Body: c.body,
		})
		if (err == nil) != c.fits {
			t.Errorf("%s: breach is %v", c.name, err)
		}
	}
	_, evaluate := contract.operation("POST", "/access/v1/evaluation")
	if breachOfSchema(evaluate.RequestBody.Value.Content["application/json"].Schema, `{"action":{"name":"read"}}`) == nil {
		t.Error("the document lets an evaluation leave out its subject")
	}
}
