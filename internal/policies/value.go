package policies

import (
	"math"
	"strconv"
	"strings"
)

// Kind is the JSON type of a Value.
type Kind uint8

// The kinds of Value.
const (
	KindNull Kind = iota
	KindBool
	KindInt
	KindFloat
	KindString
	KindList
	KindObject
)

// Value is a JSON value that never changes. The zero value is null. A scalar keeps its text,
// which is what rules compare, so that deciding formats nothing.
type Value struct {
	kind   Kind
	text   string
	items  []Value
	object Object
}

// String makes a string.
func String(text string) Value { return Value{kind: KindString, text: text} }

// Bool makes a boolean.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, text: "True"}
	}
	return Value{kind: KindBool, text: "False"}
}

// Int makes a whole number.
func Int(n int64) Value { return Value{kind: KindInt, text: strconv.FormatInt(n, 10)} }

// Float makes a number with a fraction. JSON has no infinity and no NaN, so they become null.
func Float(f float64) Value {
	size := math.Abs(f)
	if math.IsInf(f, 0) || math.IsNaN(f) {
		return Value{}
	}
	if size != 0 && (size < 1e-4 || size >= 1e16) {
		return Value{kind: KindFloat, text: strconv.FormatFloat(f, 'e', -1, 64)}
	}
	text := strconv.FormatFloat(f, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return Value{kind: KindFloat, text: text}
}

// Number reads a JSON number. A whole number keeps every digit, however long.
func Number(literal string) (Value, error) {
	if digits := strings.TrimPrefix(literal, "-"); digits != "" && strings.Trim(digits, "0123456789") == "" {
		sign := literal[:len(literal)-len(digits)]
		if digits = strings.TrimLeft(digits, "0"); digits == "" {
			return Int(0), nil
		}
		return Value{kind: KindInt, text: sign + digits}, nil
	}
	f, err := strconv.ParseFloat(literal, 64)
	if err == nil && (math.IsInf(f, 0) || math.IsNaN(f)) {
		err = &strconv.NumError{Func: "ParseFloat", Num: literal, Err: strconv.ErrRange}
	}
	return Float(f), err
}

// List makes a list. It keeps items, which the caller must not change afterwards.
func List(items ...Value) Value { return Value{kind: KindList, items: items} }

// Strings makes a list of strings.
func Strings(texts ...string) Value {
	items := make([]Value, len(texts))
	for i, text := range texts {
		items[i] = String(text)
	}
	return List(items...)
}

// Nested makes a value of an object.
func Nested(object Object) Value { return Value{kind: KindObject, object: object} }

// Kind gives the value's JSON type.
func (v *Value) Kind() Kind { return v.kind }

// Scalar reports whether the value is neither a list nor an object, and so has a text.
func (v *Value) Scalar() bool { return v.kind < KindList }

// Text gives a scalar as Python prints it: "True", "None", "1", "1.0". It is empty for the rest.
func (v *Value) Text() string {
	if v.kind == KindNull {
		return "None"
	}
	return v.text
}

// True reports whether the value is the boolean true.
func (v *Value) True() bool { return v.kind == KindBool && v.text == "True" }

// Items gives a list's elements, which the caller must not change. It is nil for the rest.
func (v *Value) Items() []Value { return v.items }

// Object gives an object's fields. It is empty for the rest.
func (v *Value) Object() Object { return v.object }

// Texts gives the strings of a list, or a lone string as a list of one.
func (v *Value) Texts() []string {
	if v.kind == KindString {
		return []string{v.text}
	}
	texts := make([]string, 0, len(v.items))
	for i := range v.items {
		if v.items[i].kind == KindString {
			texts = append(texts, v.items[i].text)
		}
	}
	return texts
}
