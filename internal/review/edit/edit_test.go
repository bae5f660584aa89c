package edit_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/text/encoding/unicode"

	configexample "configsync/config-example"
	"configsync/internal/refusal"
	"configsync/internal/review/edit"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

const (
	policyFile = "policies/policy.yaml"
	groupsFile = "resources/groups.yaml"
	create     = "managesf.project:create"
	groups     = "resources:\n  groups:\n"
)

func compile(t testing.TB, name, content string) *snapshot.Snapshot {
	t.Helper()
	candidate, problems := new(snapshot.Builder).Compile(fstest.MapFS{
		name: {Data: []byte(content)}, "policies/policy.d/other.yaml": {Data: []byte("other: 'user:o'\n")},
	})
	if candidate == nil {
		t.Fatalf("%q: %v", content, problems)
	}
	return candidate.Untested()
}

func open(t testing.TB, name, content string, target edit.Target) *edit.Field {
	t.Helper()
	field, err := edit.Open(compile(t, name, content), target)
	if err != nil {
		t.Fatal(err)
	}
	return field
}

type example struct {
	before, typed, after string
	kind                 edit.Kind
}

// check plays an example as each kind of editor would have saved the file.
func (e example) check(t *testing.T, name string, target edit.Target) {
	for how, save := range map[string]func(string) string{
		"plain":        func(text string) string { return text },
		"BOM and CRLF": func(text string) string { return "\uFEFF" + strings.ReplaceAll("# Title\n"+text, "\n", "\r\n") },
		"Latin-1":      func(text string) string { return "# Caf\xe9\n" + text },
		"UTF-16": func(text string) string {
			wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("# Title\n" + text)
			return wide
		},
	} {
		field := open(t, name, save(e.before), target)
		got, err := field.Apply(strings.ReplaceAll(e.typed, "\n", "\r\n"))
		if err != nil || string(got) != save(e.after) || field.Kind != e.kind || field.File != name {
			t.Errorf("%s, as %s in %s: %v\ngot  %q\nwant %q", how, field.Kind, field.File, err, got, save(e.after))
		}
	}
}

func TestOnlyTheRuleChanges(t *testing.T) {
	for name, e := range map[string]example{
		"single quotes": {"# Why.\n'a':   'user:x'  # Because.\n\nb: '@'\n", "'y':%(k)s", "# Why.\n'a':   '''y'':%(k)s'  # Because.\n\nb: '@'\n", edit.RuleText},
		"double quotes": {`"a": "user:\u00e9\""`, "user:é or\n user:<b>", `"a": "user:é or user:<b>"`, edit.RuleText},
		"plain":         {"a: user:x # c\n", "user:y or (group:%(project)s-ptl)", "a: user:y or (group:%(project)s-ptl) # c\n", edit.RuleText},
		"needs quotes":  {"a: user:x\n", "!", "a: '!'\n", edit.RuleText},
		"in braces":     {`{"é": "@", "a": "@", "b": "@"}`, "!", `{"é": "@", "a": "!", "b": "@"}`, edit.RuleText},
		"was empty":     {"a: ''\n", "user:x", "a: 'user:x'\n", edit.RuleText},
		"folded":        {"a: >\n  user:x\n  or user:y\n\n# B.\nb: '@'\n", "a: >\n  user:x\n  or user:z\n", "a: >\n  user:x\n  or user:z\n\n# B.\nb: '@'\n", edit.Lines},
		"an alias":      {"b: &same user:x\na: *same\n", "a: user:y", "b: &same user:x\na: user:y\n", edit.Lines},
		"a list":        {"a:\n- [user:x]\nb: '@'\n", "", "b: '@'\n", edit.Lines},
	} {
		t.Run(name, func(t *testing.T) { e.check(t, policyFile, edit.Target{Rule: "a"}) })
	}
}

func TestADefaultIsOverriddenInTheFilesOwnStyle(t *testing.T) {
	const added, comment = "'" + create + "': 'user:x'", "# '" + create + "': 'rule:admin_api'\n"
	for name, test := range map[string][2]string{
		"below its comment": {comment + "# More.\n", comment + added + "\n# More.\n"},
		"at the end":        {"  \"a\": \"@\"\n", "  \"a\": \"@\"\n  \"" + create + "\": \"user:x\"\n"},
		"no final newline":  {"a: user:y", "a: user:y\n" + create + ": user:x"},
		"an empty mapping":  {"{}\n", added + "\n"},
		"in braces":         {"{\n  'a': '@'\n}\n", "{\n  " + added + ",\n  'a': '@'\n}\n"},
		"an empty file":     {"", added + "\n"},
	} {
		t.Run(name, func(t *testing.T) {
			example{test[0], "user:x", test[1], edit.RuleText}.check(t, policyFile, edit.Target{Rule: create})
		})
	}
	for _, test := range [][4]string{
		{"policies/policy.json", "{}\n", "policies/policy.json", "{\n  \"" + create + "\": \"user:x\"\n}\n"},
		{"OWNERS", "admin\n", policyFile, added + "\n"},
	} {
		field := open(t, test[0], test[1], edit.Target{Rule: create})
		if got, err := field.Apply("user:x"); field.File != test[2] || string(got) != test[3] || field.Text != "rule:admin_api" {
			t.Errorf("%s: got %q, %v, from %+v", test[0], got, err, field)
		}
	}
}

func TestAServicesDefaultsAreOverriddenAndNeverRewritten(t *testing.T) {
	const folder, old = "policies/services/vm/", "'get': 'role:ops'\n"
	candidate, problems := new(snapshot.Builder).Compile(fstest.MapFS{
		folder + "policy.yaml":  {Data: []byte(old)},
		folder + "service.yaml": {Data: []byte("enforce_new_defaults: false\n")},
		folder + "defaults.yaml": {Data: []byte(`
- {name: list, check_str: 'role:reader'}
- {name: pause, check_str: 'role:member', deprecated_rule: {name: pause, check_str: 'role:reader'}}
- {name: show, check_str: 'role:reader', deprecated_rule: {name: get, check_str: 'role:member'}}
`)},
	})
	if candidate == nil {
		t.Fatal(problems)
	}
	for _, rule := range []string{"list", "pause", "show"} {
		field, err := edit.Open(candidate.Untested(), edit.Target{Set: "vm", Rule: rule})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := field.Apply("role:admin"); field.File != folder+"policy.yaml" || string(got) != old+"'"+rule+"': 'role:admin'\n" {
			t.Errorf("%s: %s becomes %q, %v", rule, field.File, got, err)
		}
	}
}

func TestOnlyTheMembersWhoComeOrGoChange(t *testing.T) {
	const list = "    g:\n      members:\n"
	for name, e := range map[string]example{
		"sorted": {
			list + "      - a@x # Lead.\n      # On loan.\n      - c@x\n      - d@x # Left.\n    h: {}\n", "e@x, C@X\nb@x\na@x\nb@x",
			list + "      - a@x # Lead.\n      - b@x\n      # On loan.\n      - c@x\n      - e@x\n    h: {}\n", edit.Members,
		},
		"unsorted":    {list + "        - \"z@x\"\n        - \"b@x\"", "a@x z@x b@x", list + "        - \"z@x\"\n        - \"b@x\"\n        - \"a@x\"", edit.Members},
		"emptied":     {list + "        - a@x\n", "", "    g:\n      members: []\n", edit.Members},
		"in brackets": {"    g: {members: [a@x,  b@x, c@x]} # c\n", "b@x c@x o'd@x", "    g: {members: [b@x, c@x, 'o''d@x']} # c\n", edit.Members},
		"one a line":  {"    g:\n      members: [\n        a@x,\n        b@x\n      ]\n", "a@x c@x", "    g:\n      members: [\n        a@x,\n        c@x\n      ]\n", edit.Members},
		"empty":       {"    g:\n      members: []\n", "a@x b@x", "    g:\n      members: [a@x, b@x]\n", edit.Members},
		"null":        {list, "a@x", list + "        - a@x\n", edit.Members},
		"missing":     {"    g:\n      description: G\n\n    h:\n", "a@x", "    g:\n      description: G\n      members:\n        - a@x\n\n    h:\n", edit.Members},
		"shared": {
			"    h:\n      members: &both [a@x]\n    g:\n      members: *both\n", "    g:\n      members: [b@x]",
			"    h:\n      members: &both [a@x]\n    g:\n      members: [b@x]\n", edit.Lines,
		},
	} {
		e.before, e.after = groups+e.before, groups+e.after
		t.Run(name, func(t *testing.T) { e.check(t, groupsFile, edit.Target{Group: "G"}) })
	}
}

func TestAnEditedBlockKeepsTheBytesOfItsOtherLines(t *testing.T) {
	const before = "a:\r\n  # Caf\xe9\n  - [user:x]\r\n  # Th\xe9\n  - [user:y]\n"
	field := open(t, policyFile, before, edit.Target{Rule: "a"})
	got, err := field.Apply(strings.Replace(field.Text, "user:x", "user:z", 1))
	if err != nil || string(got) != strings.Replace(before, "user:x", "user:z", 1) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestBadTextIsRefused(t *testing.T) {
	rule := open(t, policyFile, "a: user:x\n", edit.Target{Rule: "a"})
	group := open(t, groupsFile, groups+"    g: {members: [a@x]}\n", edit.Target{Group: "g"})
	for _, test := range []struct {
		field       *edit.Field
		typed, want string
	}{
		{rule, " \n", "allows everyone"}, {rule, " user:x\n", "nothing has been changed"}, {rule, "user:\u202ex", "U+202E"}, {rule, "user:\xff", "U+FFFD"},
		{rule, strings.Repeat("x", edit.MaxText+1), "256 KiB"}, {group, "A@x", "nothing has been changed"}, {group, "a@x tom", `"tom" is not an e-mail`},
	} {
		if _, err := test.field.Apply(test.typed); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.20q: got %v, want %q", test.typed, err, test.want)
		}
	}
	for _, target := range []edit.Target{{Rule: "b"}, {Rule: "a", Index: 1}, {Set: "none", Rule: "a"}, {Group: "g"}} {
		if _, err := edit.Open(compile(t, policyFile, "a: user:x\n"), target); !refusal.Is(err, refusal.NotFound) {
			t.Errorf("%+v: got %v", target, err)
		}
	}
}

func TestEveryRuleOfTheStarterRepoCanBeEdited(t *testing.T) {
	testenv.Long(t)
	candidate, problems := new(snapshot.Builder).Compile(configexample.Files())
	if candidate == nil {
		t.Fatal(problems)
	}
	rules, shown := candidate.Untested(), []string{}
	for _, set := range rules.Sets() {
		seen := map[string]int{}
		for _, rule := range set.Rules() {
			field, err := edit.Open(rules, edit.Target{Set: set.Name(), Rule: rule.Name, Index: seen[rule.Name]})
			if seen[rule.Name]++; err != nil {
				t.Fatalf("%s: %v", rule.Name, err)
			}
			shown = append(shown, field.Text)
			const mark = " or user:marker"
			if got, err := field.Apply(field.Text + mark); err != nil || bytes.Count(got, []byte(mark)) != 1 {
				t.Errorf("%s: got %v", rule.Name, err)
			} else if before := rules.Files()[field.File]; field.Kind == edit.Lines && !bytes.Equal(bytes.Replace(got, []byte(mark), nil, 1), before) {
				t.Errorf("%s: more has changed:\n%s", rule.Name, got)
			}
		}
	}
	for _, want := range []string{
		"      - role: roles/custom.secrets.rotator\n        members:\n          - user:maintainer@team.example",
		"  - id: team-reads\n    allow:\n      actors: {group: example-team}\n      actions: [read, export]\n      branch_scope: any",
		"[global.access_policy]\ndefault = \"deny\"\nrules = [\n  \"identity.username != null\",\n]",
	} {
		if !slices.Contains(shown, want) {
			t.Errorf("no field shows %q", want)
		}
	}
}

// Whatever is typed as one rule never becomes a second rule, or a comment.
func FuzzTypedTextStaysInItsRule(f *testing.F) {
	for _, seed := range []string{"user:y\nb: '@'", "user:y' # x", `user:y", "b": "@`, "user:y #z", "user:y: z", "user:y\\"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		for _, value := range []string{"user:x", "'user:x'", `"user:x"`} {
			got, err := open(t, policyFile, "a: "+value+"\nb: '!'\n", edit.Target{Rule: "a"}).Apply(typed)
			if err == nil && (bytes.Count(got, []byte("\n")) != 2 || !bytes.HasSuffix(got, []byte("\nb: '!'\n"))) {
				t.Errorf("got %q", got)
			}
		}
	})
}
