package audit

import (
	"strconv"

	"configsync/internal/policies"
)

// MaxEntrySize is the most bytes that one logged decision may take. A larger one is dropped and counted.
const MaxEntrySize = 64 << 10

// appendDecision writes the JSON of an Entry from just after its "at". It is written by hand
// because it runs for every decision, and because it must leave secrets out. It stops soon after
// MaxEntrySize, so that a huge request costs no more than a large one.
func appendDecision(out []byte, caller, set string, request *policies.Request, decision *policies.Decision) []byte {
	actor := request.Subject.ID
	if request.Subject.Anonymous() {
		actor = ""
	}
	out = appendText(out, `,"actor":`, actor)
	out = appendText(out, `,"action":`, request.Action.Name)
	out = appendText(out, `,"result":`, string(resultOf(decision.Allowed)))
	out = appendText(out, `,"revision":`, decision.Revision)
	out = appendText(out, `,"set":`, set)
	out = appendText(out, `,"caller":`, caller)
	out = appendText(out, `,"rule":`, decision.Rule)
	out = appendText(out, `,"file":`, decision.File)
	out = strconv.AppendInt(append(out, `,"line":`...), int64(decision.Line), 10)
	out = appendText(out, `,"request":{"subject":{"type":`, request.Subject.Type)
	out = appendText(out, `,"id":`, request.Subject.ID)
	out = appendObject(append(out, `,"properties":`...), request.Subject.Properties, false)
	out = appendText(out, `},"resource":{"type":`, request.Resource.Type)
	out = appendText(out, `,"id":`, request.Resource.ID)
	out = appendObject(append(out, `,"properties":`...), request.Resource.Properties, false)
	out = appendObject(append(out, `},"context":`...), request.Context, false)
	return append(out, "}}\n"...)
}

func appendText(out []byte, before, text string) []byte {
	return policies.AppendQuoted(append(out, before...), text[:min(len(text), MaxEntrySize)])
}

// appendObject hides the texts under a key that names a secret. An object under such a key is
// kept, since rules read Keystone's token.project.id, all but its own id: that is the token.
func appendObject(out []byte, object policies.Object, underSecret bool) []byte {
	out = append(out, '{')
	fields, separator := object.Fields(), ""
	for i := 0; i < len(fields) && len(out) <= MaxEntrySize; i++ {
		key := fields[i].Key
		out = append(appendText(out, separator, key), ':')
		out = appendValue(out, &fields[i].Value, namesSecret(key) || (underSecret && key == "id"))
		separator = ","
	}
	return append(out, '}')
}

func appendValue(out []byte, value *policies.Value, secret bool) []byte {
	switch value.Kind() {
	case policies.KindObject:
		return appendObject(out, value.Object(), secret)
	case policies.KindList:
		out = append(out, '[')
		items := value.Items()
		for i := 0; i < len(items) && len(out) <= MaxEntrySize; i++ {
			if i > 0 {
				out = append(out, ',')
			}
			out = appendValue(out, &items[i], secret)
		}
		return append(out, ']')
	case policies.KindString, policies.KindInt:
		if secret {
			return append(out, `"[redacted]"`...)
		}
		if value.Kind() == policies.KindString {
			return appendText(out, "", value.Text())
		}
	}
	return value.AppendJSON(out)
}

// namesSecret goes by how the key ends, so that auth_token is hidden and token_id is not.
func namesSecret(key string) bool {
	for _, ending := range [...]string{"password", "passwd", "adminpass", "passphrase", "secret", "token", "apikey", "api_key", "api-key", "private_key", "secret_key", "authorization", "cookie"} {
		if start := len(key) - len(ending); start >= 0 && key[start]|0x20 == ending[0] && policies.EqualFold(key[start:], ending) {
			return true
		}
	}
	return false
}
