package access

import (
	"cmp"
	"reflect"
	"strconv"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"

	"configsync/internal/policies"
)

// adapter shows a request's values to CEL, and converts only those that a rule reaches.
type adapter struct{}

// NativeToValue implements types.Adapter.
func (adapter) NativeToValue(native any) ref.Val {
	if value, ok := native.(policies.Value); ok {
		return convert(&value)
	}
	return types.DefaultTypeAdapter.NativeToValue(native)
}

func convert(value *policies.Value) ref.Val {
	switch value.Kind() {
	case policies.KindNull:
		return types.NullValue
	case policies.KindBool:
		return types.Bool(value.True())
	case policies.KindString:
		return types.String(value.Text())
	case policies.KindList:
		return types.NewList(adapter{}, value.Items())
	case policies.KindObject:
		return &object{fields: value.Object()}
	}
	if whole, err := strconv.ParseInt(value.Text(), 10, 64); err == nil {
		return types.Int(whole)
	}
	return types.String(value.Text()).ConvertToType(types.DoubleType)
}

// object is a CEL map over a request's object. Looking up one claim copies none of the others.
type object struct {
	fields policies.Object
	// over holds fields that win over the others.
	over policies.Object
}

var _ traits.Mapper = (*object)(nil)

func (o *object) Find(key ref.Val) (ref.Val, bool) {
	name, ok := key.(types.String)
	if !ok {
		return nil, false
	}
	if value := cmp.Or(o.over.Get(string(name)), o.fields.Get(string(name))); value != nil {
		return convert(value), true
	}
	return nil, false
}

func (o *object) Get(key ref.Val) ref.Val {
	if value, found := o.Find(key); found {
		return value
	}
	return types.NewErr("no such key: %v", key)
}

func (o *object) Contains(key ref.Val) ref.Val {
	_, found := o.Find(key)
	return types.Bool(found)
}

func (o *object) Size() ref.Val {
	size := len(o.fields.Fields())
	for _, field := range o.over.Fields() {
		if o.fields.Get(field.Key) == nil {
			size++
		}
	}
	return types.Int(size)
}

func (o *object) Equal(other ref.Val) ref.Val {
	if other, ok := other.(traits.Mapper); ok && other.Size() == o.Size() {
		return o.whole().Equal(other)
	}
	return types.False
}

func (o *object) Type() ref.Type                               { return types.MapType }
func (o *object) Iterator() traits.Iterator                    { return o.whole().Iterator() }
func (o *object) Value() any                                   { return o.whole().Value() }
func (o *object) ConvertToType(to ref.Type) ref.Val            { return o.whole().ConvertToType(to) }
func (o *object) ConvertToNative(to reflect.Type) (any, error) { return o.whole().ConvertToNative(to) }

func (o *object) whole() traits.Mapper {
	values := map[ref.Val]ref.Val{}
	for _, layer := range [...]policies.Object{o.fields, o.over} {
		for _, field := range layer.Fields() {
			values[types.String(field.Key)] = convert(&field.Value)
		}
	}
	return types.NewRefValMap(adapter{}, values)
}
