package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"configsync/internal/analysis/diff"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

func printedBy(t *testing.T, command *exec.Cmd) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command.Stderr = &stderr
	printed, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return printed
}

func TestTurningOnKeystonesNewDefaultsMatchesItsOwnEnforcer(t *testing.T) {
	testenv.PythonModule(t, "keystone", "python3-keystone")
	defaults := printedBy(t, exec.Command("configsync", "defaults", "keystone"))
	piped := exec.Command(testenv.SystemPython, "-")
	piped.Stdin = bytes.NewReader(printedBy(t, exec.Command("configsync", "defaults", "keystone", "--script")))
	if !bytes.Equal(printedBy(t, piped), defaults) {
		t.Error("the script, run by itself, prints another file")
	}
	off, on := keystoneFolder(t, defaults, "false"), keystoneFolder(t, defaults, "true")
	var found diff.Diff
	if err := json.Unmarshal(printedBy(t, exec.Command("configsync", "diff", off, on, "--format", "json")), &found); err != nil {
		t.Fatal(err)
	}

	effects := map[string]diff.Effect{}
	var requests []policies.Request
	for _, change := range found.Changes {
		// Dropping a deprecated rule can only take away.
		if effects[change.Action] = change.Effect; change.Effect != diff.Narrower {
			t.Errorf("%s is %s: %q", change.Action, change.Effect, change.Doubts)
		}
		for _, loss := range change.Losses {
			requests = append(requests, *loss.Example)
		}
	}
	examples := len(requests)
	opened, err := snapshot.Open(on, snapshot.OpenOptions{})
	if err != nil {
		t.Fatal(err)
	}
	set, _ := opened.Candidate.Untested().Set("keystone")
	requests = append(requests, personasRequests(set, defaults)...)

	var answers [][2]bool
	testenv.Python(t, "keystone", "python3-keystone", "testdata/ask_keystone.py", requests, &answers)
	flips := 0
	for i, request := range requests {
		was, is := answers[i][0], answers[i][1]
		if i >= examples && was != is {
			flips++
		}
		if i < examples && (!was || is) || was != is && effects[request.Action.Name] == "" || set.Decide(&request).Allowed != is {
			text, _ := json.Marshal(request)
			t.Fatalf("Keystone goes from %v to %v, and the diff says %q, for %s", was, is, effects[request.Action.Name], text)
		}
	}
	t.Logf("%d actions change; %d examples and %d other requests, of which %d flip", len(effects), examples, len(requests)-examples, flips)
	if examples == 0 || flips == 0 {
		t.Error("nothing flips")
	}
}

func keystoneFolder(t *testing.T, defaults []byte, newDefaults string) string {
	folder := filepath.Join(t.TempDir(), "keystone")
	if err := os.Mkdir(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	for name, data := range map[string][]byte{"defaults.yaml": defaults, "service.yaml": []byte("enforce_scope: false\nenforce_new_defaults: " + newDefaults)} {
		if err := os.WriteFile(filepath.Join(folder, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

// personasRequests has each persona ask for each rule, on a target that is its own and on one with nothing in it.
func personasRequests(set *snapshot.Set, defaults []byte) (requests []policies.Request) {
	var own []policies.Field
	for _, key := range regexp.MustCompile(`%\(([\w.]+)\)s`).FindAllSubmatch(defaults, -1) {
		value := "p1"
		if bytes.Contains(key[1], []byte("domain")) {
			value = "d1"
		} else if bytes.Contains(key[1], []byte("user")) {
			value = "u1"
		}
		if !slices.ContainsFunc(own, func(f policies.Field) bool { return f.Key == string(key[1]) }) {
			own = append(own, policies.Field{Key: string(key[1]), Value: policies.String(value)})
		}
	}
	for _, rule := range set.Rules() {
		for _, persona := range set.Personas() {
			for _, target := range []policies.Object{policies.NewObject(own...), {}} {
				requests = append(requests, policies.Request{
					Subject: policies.User(persona.Name, persona.Properties), Action: policies.Action{Name: rule.Name}, Resource: policies.Resource{Properties: target},
				})
			}
		}
	}
	return requests
}
