package audit

import (
	"strings"
	"testing"

	"configsync/internal/policies"
)

func TestSecretsAreHiddenHoweverTheirKeysAreSpelt(t *testing.T) {
	parse := func(properties string) policies.Object {
		value, err := policies.ParseJSON([]byte(properties))
		if err != nil {
			t.Fatal(err)
		}
		return value.Object()
	}
	logged := func(properties string) string { return string(appendObject(nil, parse(properties), false)) }
	for _, properties := range []string{
		`{"privateKey":"hush","X-Api-Key":"hush","aws_secret_access_key":"hush","ID_TOKEN":"hush","jwt":"hush"}`,
		`{"servers":[{"adminPass":"hush"}],"Set-Cookie":["hush","hush"]}`,
		`{"auth":{"token":{"id":"hush","value":"hush","user":{"id":"u1","password":"hush"}}}}`,
		`{"token_id":"t1","secrets":["db"],"key":"k","has_password":true,"password":null,"":"e"}`,
	} {
		want := parse(strings.ReplaceAll(properties, "hush", "[redacted]")).AppendJSON(nil)
		if got := logged(properties); got != string(want) {
			t.Errorf("%s is logged as %s", properties, got)
		}
	}
	for _, value := range []string{`1234`, `12.5`, `{"plain":"hush"}`} {
		if got := logged(`{"password":` + value + `}`); got != `{"password":"[redacted]"}` {
			t.Errorf("%s is logged as %s", value, got)
		}
	}
}

func TestAboutNamesTheResourceOnce(t *testing.T) {
	for want, resource := range map[string]policies.Resource{
		"web-1":            {ID: "web-1"},
		"web-1 project=p1": {ID: "web-1", Properties: policies.StringObject("project", "p1")},
		"project=nova":     {ID: "nova", Properties: policies.StringObject("project", "nova")},
	} {
		if got := (Entry{Request: &policies.Request{Resource: resource}}).About(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
