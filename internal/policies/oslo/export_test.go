package oslo

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	"configsync/internal/testenv"
)

func TestTheOriginalReadsAnExportAsItWasWritten(t *testing.T) {
	testenv.Long(t)
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import importlib.util, sys; sys.exit(not importlib.util.find_spec('oslo_policy'))").Run() != nil {
		testenv.Missing(t, "oslo.policy (Debian package python3-oslo.policy)")
	}
	rules := map[string]any{
		"anyone": "", "nobody": "!", "no": "@", "1": "role:1", "a: b # c": "'x':%(k)s", `q"\`: `role:a\b`, "é𝔘": "role:é𝔘 or\n\trole:b",
		"lists": []any{[]any{"role:a", "role:b"}, "role:c"}, "empty": []any{}, strings.Repeat("é", 200): "rule:nobody",
	}
	written, err := json.Marshal(rules)
	if err != nil {
		t.Fatal(err)
	}
	exported := mustLoad(t, (Options{}).Compile, string(written)).Export()
	if bytes.ContainsFunc(exported, func(r rune) bool { return r > '~' }) {
		t.Errorf("not ASCII: %s", exported)
	}
	cmd := exec.Command(python, "-c", "import json, sys; from oslo_policy import policy; print(json.dumps(policy.parse_file_contents(sys.stdin.read())))")
	cmd.Stdin = bytes.NewReader(exported)
	printed, err := cmd.CombinedOutput()
	var read map[string]any
	if err != nil || json.Unmarshal(printed, &read) != nil || !reflect.DeepEqual(read, rules) {
		t.Errorf("%s\nreads as %s: %v", exported, printed, err)
	}
}
