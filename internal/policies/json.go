package policies

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"
)

// MaxDepth is how deeply the values of a request may nest.
const MaxDepth = 32

// ParseJSON reads one JSON value. It refuses a repeated key and invalid UTF-8, since two
// readers could disagree on what they mean.
func ParseJSON(data []byte) (Value, error) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data))
	value, err := ReadJSON(decoder)
	if err != nil {
		return Value{}, err
	}
	if _, err := decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return Value{}, errors.New("text follows the JSON value")
	}
	return value, nil
}

// ReadJSON reads a decoder's next value.
func ReadJSON(decoder *jsontext.Decoder) (Value, error) {
	if decoder.StackDepth() > MaxDepth {
		return Value{}, fmt.Errorf("values nest deeper than %d levels", MaxDepth)
	}
	token, err := decoder.ReadToken()
	if err != nil {
		return Value{}, err
	}
	switch token.Kind() {
	case '"':
		return String(token.String()), nil
	case '0':
		return Number(token.String())
	case 't', 'f':
		return Bool(token.Bool()), nil
	case '[':
		return readList(decoder)
	case '{':
		return readObject(decoder)
	}
	return Value{}, nil
}

func readList(decoder *jsontext.Decoder) (Value, error) {
	var items []Value
	for decoder.PeekKind() != ']' {
		item, err := ReadJSON(decoder)
		if err != nil {
			return Value{}, err
		}
		items = append(items, item)
	}
	_, err := decoder.ReadToken()
	return List(items...), err
}

func readObject(decoder *jsontext.Decoder) (Value, error) {
	var fields []Field
	for decoder.PeekKind() != '}' {
		token, err := decoder.ReadToken()
		if err != nil {
			return Value{}, err
		}
		field := Field{Key: token.String()}
		if field.Value, err = ReadJSON(decoder); err != nil {
			return Value{}, err
		}
		fields = append(fields, field)
	}
	_, err := decoder.ReadToken()
	return Nested(NewObject(fields...)), err
}

// AppendJSON appends the value's JSON.
func (v *Value) AppendJSON(out []byte) []byte {
	switch v.kind {
	case KindBool:
		if v.True() {
			return append(out, "true"...)
		}
		return append(out, "false"...)
	case KindInt, KindFloat:
		return append(out, v.text...)
	case KindString:
		return AppendQuoted(out, v.text)
	case KindList:
		out = append(out, '[')
		for i := range v.items {
			if i > 0 {
				out = append(out, ',')
			}
			out = v.items[i].AppendJSON(out)
		}
		return append(out, ']')
	case KindObject:
		return v.object.AppendJSON(out)
	}
	return append(out, "null"...)
}

// AppendJSON appends the object's JSON.
func (o Object) AppendJSON(out []byte) []byte {
	out = append(out, '{')
	for i := range o.fields {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(AppendQuoted(out, o.fields[i].Key), ':')
		out = o.fields[i].Value.AppendJSON(out)
	}
	return append(out, '}')
}

// AppendQuoted appends text as a JSON string.
func AppendQuoted(out []byte, text string) []byte {
	// The only error is invalid UTF-8, which is replaced.
	out, _ = jsontext.AppendQuote(out, text)
	return out
}

// MarshalJSON implements json.Marshaler.
func (v Value) MarshalJSON() ([]byte, error) { return v.AppendJSON(nil), nil }

// MarshalJSON implements json.Marshaler.
func (o Object) MarshalJSON() ([]byte, error) { return o.AppendJSON(nil), nil }

// UnmarshalJSON implements json.Unmarshaler.
func (v *Value) UnmarshalJSON(data []byte) (err error) {
	*v, err = ParseJSON(data)
	return err
}

// UnmarshalJSON implements json.Unmarshaler.
func (o *Object) UnmarshalJSON(data []byte) error {
	value, err := ParseJSON(data)
	if err != nil {
		return err
	}
	if value.kind != KindObject && value.kind != KindNull {
		return errors.New("expected a JSON object")
	}
	*o = value.object
	return nil
}
