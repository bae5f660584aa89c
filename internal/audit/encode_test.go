package audit

import (
	"strings"
	"testing"

	"configsync/internal/policies"
)

func TestSecretsAreHiddenHoweverTheirKeysAreSpelt(t *testing.T) {
	logged := func(properties string) string {
		value, err := policies.ParseJSON([]byte(properties))
		if err != nil {
			t.Fatal(err)
		}
		return string(appendObject(nil, value.Object(), false))
	}
	for _, properties := range []string{
		`{"privateKey":"hush","X-Api-Key":"hush","aws_secret_access_key":"hush","ID_TOKEN":"hush","jwt":"hush"}`,
		`{"servers":[{"adminPass":"hush"}],"Set-Cookie":["hush","hush"]}`,
		`{"auth":{"token":{"id":"hush","value":"hush","user":{"id":"u1","password":"hush"}}}}`,
		`{"token_id":"t1","secrets":["db"],"key":"k","has_password":true,"password":null,"":"e"}`,
	} {
		if got := logged(properties); got != strings.ReplaceAll(properties, "hush", "[redacted]") {
			t.Errorf("%s is logged as %s", properties, got)
		}
	}
	for _, value := range []string{`1234`, `12.5`, `{"plain":"hush"}`} {
		if got := logged(`{"password":` + value + `}`); got != `{"password":"[redacted]"}` {
			t.Errorf("%s is logged as %s", value, got)
		}
	}
}
