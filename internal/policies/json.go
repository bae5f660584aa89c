package policies

import (
	"errors"

	"github.com/go-json-experiment/json/jsontext"
)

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
