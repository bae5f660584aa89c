package source

import (
	"github.com/go-json-experiment/json/jsontext"

	"configsync/internal/diag"
	"configsync/internal/policies"
)

// Value gives the node's data as JSON would hold it. A number that JSON could not spell, such as
// 007, 0x1F or .inf, stays the text that was written: it is more likely a name than an amount.
func (n *Node) Value() policies.Value {
	switch {
	case n.Is(Bool):
		return policies.Bool(n.isTrue())
	case n.Is(Int), n.Is(Float):
		if number, err := policies.Number(n.Text); err == nil && jsontext.Value(n.Text).IsValid() {
			return number
		}
		return policies.String(n.Text)
	case n.Is(String):
		return policies.String(n.Text)
	case n.Is(List):
		items := make([]policies.Value, len(n.Items()))
		for i, item := range n.Items() {
			items[i] = item.Value()
		}
		return policies.List(items...)
	case n.Is(Mapping):
		return policies.Nested(objectOf(n.Entries()))
	}
	return policies.Value{}
}

// AsObject gives a mapping's data, or adds an error. A key without a value is an empty object.
func (n *Node) AsObject(what string, problems *diag.List) policies.Object {
	return objectOf(n.AsMapping(what, problems))
}

func objectOf(entries []Entry) policies.Object {
	fields := make([]policies.Field, len(entries))
	for i, entry := range entries {
		fields[i] = policies.Field{Key: entry.Key.Text, Value: entry.Value.Value()}
	}
	return policies.NewObject(fields...)
}
