package server

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/spf13/pflag"

	"configsync/internal/identity"
	"configsync/internal/testenv"
	"configsync/internal/testenv/surface"
)

func TestReleasedSurfaceIsKept(t *testing.T) {
	testenv.Long(t)
	t.Setenv("CONFIGSYNC_ADMIN_TOKEN", "")
	s, token := assembleDefault(t)
	defer start(t.Context(), s.Log.Run, s.Reconciler.Run)()
	call := func(method, path string) string {
		request, answer := httptest.NewRequest(method, "http://localhost"+path, nil), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+token)
		if s.handler.ServeHTTP(answer, request); answer.Code != http.StatusOK {
			t.Fatalf("%s: %d %s", path, answer.Code, answer.Body)
		}
		return answer.Body.String()
	}
	call(http.MethodPost, "/api/v1/sync")
	surface.Check(t, "metric", metricsAndLabels(scrapeEveryMetric(t)))
	surface.Check(t, "route", routesAndFields(t, call(http.MethodGet, "/openapi.json")))

	settings := append(surface.Fields[identity.Settings]("file", "yaml"), "file ."+forgeUsersKey)
	s.settings.flags.VisitAll(func(flag *pflag.Flag) { settings = append(settings, "variable "+environmentName(flag.Name)) })
	surface.Check(t, "setting", settings)
}

func metricsAndLabels(scraped string) (names []string) {
	for line := range strings.Lines(scraped) {
		if !strings.HasPrefix(line, "configsync_") {
			continue
		}
		name, labels, _ := strings.Cut(strings.Fields(line)[0], "{")
		names = append(names, name)
		for label := range strings.SplitSeq(labels, ",") {
			if key, _, ok := strings.Cut(label, "="); ok {
				names = append(names, name+" "+key)
			}
		}
	}
	return names
}

func routesAndFields(t *testing.T, served string) (names []string) {
	document, err := openapi3.NewLoader().LoadFromData([]byte(served))
	if err != nil {
		t.Fatal(err)
	}
	names = schemaFields("error ", document.Components.Schemas["Error"], nil)
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			route := method + " " + path
			names = append(names, route)
			for _, parameter := range operation.Parameters {
				if parameter.Value.In == openapi3.ParameterInQuery {
					names = append(names, route+" ?"+parameter.Value.Name)
				}
			}
			bodies := map[string]openapi3.Content{}
			if operation.RequestBody != nil {
				bodies["body"] = operation.RequestBody.Value.Content
			}
			for status, response := range operation.Responses.Map() {
				if response.Ref == "" {
					bodies[status] = response.Value.Content
				}
			}
			for which, content := range bodies {
				if media := content["application/json"]; media != nil {
					names = append(names, schemaFields(route+" "+which+" ", media.Schema, nil)...)
				}
			}
		}
	}
	return names
}

func schemaFields(path string, ref *openapi3.SchemaRef, outer []*openapi3.Schema) (names []string) {
	if ref == nil || slices.Contains(outer, ref.Value) {
		return nil
	}
	schema := ref.Value
	outer = append(outer, schema)
	for name, property := range schema.Properties {
		names = append(append(names, path+"."+name), schemaFields(path+"."+name, property, outer)...)
	}
	for _, alternative := range slices.Concat(schema.AnyOf, schema.AllOf, schema.OneOf) {
		names = append(names, schemaFields(path, alternative, outer)...)
	}
	return slices.Concat(names, schemaFields(path+"[]", schema.Items, outer), schemaFields(path+"[]", schema.AdditionalProperties.Schema, outer))
}
