package api

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3gen"

	"configsync/internal/policies"
)

func (either[A, B]) shapes() (reflect.Type, reflect.Type) { return shape[A](), shape[B]() }

// schemaOf describes the JSON of a type. If whole is set, each field that is always written is required.
func schemaOf(body reflect.Type, whole bool, schemas openapi3.Schemas) (*openapi3.SchemaRef, error) {
	value := reflect.Zero(body).Interface()
	if choice, ok := value.(interface{ shapes() (a, b reflect.Type) }); ok {
		a, b := choice.shapes()
		first, firstErr := schemaOf(a, whole, schemas)
		second, secondErr := schemaOf(b, whole, schemas)
		return anyOf(first, second), errors.Join(firstErr, secondErr)
	}
	refine := func(_ string, t reflect.Type, tag reflect.StructTag, schema *openapi3.Schema) error {
		switch {
		case t == shape[policies.Object]():
			*schema = *openapi3.NewObjectSchema().WithAnyAdditionalProperties()
		case t == shape[policies.Value](), t == shape[json.RawMessage]():
			*schema = openapi3.Schema{Nullable: true}
		case t == shape[batchSemantic]():
			schema.WithEnum(executeAll, denyOnFirstDeny, permitOnFirstPermit)
		case whole && t.Kind() == reflect.Struct:
			schema.Required = alwaysWritten(t, schema.Properties)
			schema.Nullable = schema.Nullable && !mayBeLeftOut(tag)
		}
		return nil
	}
	return openapi3gen.NewSchemaRefForValue(value, schemas, openapi3gen.SchemaCustomizer(refine))
}

func alwaysWritten(t reflect.Type, properties openapi3.Schemas) (names []string) {
	for _, field := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); properties[name] != nil && !mayBeLeftOut(field.Tag) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func mayBeLeftOut(tag reflect.StructTag) bool { return strings.Contains(tag.Get("json"), ",omit") }

func anyOf(choices ...*openapi3.SchemaRef) *openapi3.SchemaRef {
	return (&openapi3.Schema{AnyOf: choices}).NewRef()
}
