package policies

import (
	"slices"
	"strings"
)

// Up to this many fields, a scan is faster than a search.
const scanLimit = 8

// Field is one key of an Object with its value.
type Field struct {
	Key   string
	Value Value
}

// Object is a JSON object that never changes. The zero value is empty. It is a sorted slice and
// not a map, because most hold a few keys and are read once.
type Object struct{ fields []Field }

// NewObject makes an object, and takes over the slice. Of two fields with one key, the later wins.
func NewObject(fields ...Field) Object {
	if len(fields) == 0 {
		return Object{}
	}
	slices.SortStableFunc(fields, func(a, b Field) int { return strings.Compare(a.Key, b.Key) })
	kept := fields[:0]
	for i := range fields {
		if i+1 == len(fields) || fields[i+1].Key != fields[i].Key {
			kept = append(kept, fields[i])
		}
	}
	return Object{kept}
}

// StringObject makes an object of strings from keys and values in turn.
func StringObject(keysAndValues ...string) Object {
	fields := make([]Field, 0, len(keysAndValues)/2)
	for pair := range slices.Chunk(keysAndValues, 2) {
		fields = append(fields, Field{pair[0], String(pair[1])})
	}
	return NewObject(fields...)
}

// Get gives the value of a key, or nil if the object lacks it.
func (o Object) Get(key string) *Value {
	fields := o.fields
	for len(fields) > scanLimit {
		middle := len(fields) / 2
		if key < fields[middle].Key {
			fields = fields[:middle]
		} else {
			fields = fields[middle:]
		}
	}
	for i := range fields {
		if fields[i].Key == key {
			return &fields[i].Value
		}
	}
	return nil
}

// GetString gives the value of a key if it is a string.
func (o Object) GetString(key string) (string, bool) {
	if value := o.Get(key); value != nil && value.kind == KindString {
		return value.text, true
	}
	return "", false
}

// With gives a copy in which the fields are added or replaced.
func (o Object) With(fields ...Field) Object {
	return NewObject(slices.Concat(o.fields, fields)...)
}

// Fields gives the fields in the order of their keys. The caller must not change them.
func (o Object) Fields() []Field { return o.fields }

// IsZero reports whether the object is empty.
func (o Object) IsZero() bool { return len(o.fields) == 0 }
