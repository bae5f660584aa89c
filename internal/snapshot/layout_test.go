package snapshot

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"configsync/internal/testenv"
)

func TestNearMissesGetAWarning(t *testing.T) {
	for name, hint := range map[string]string{
		"policies/Policy.yaml":               `"policy.yaml"`,
		"policies/policy.yaml.txt":           `"policy.yaml"`,
		"policies/polices.yaml":              `"policy.yaml"`,
		"policies/policy.yaml ":              `"policy.yaml"`,
		"policies/policy":                    `"policy.yaml"`,
		"policies/access.yaml":               `"access.toml"`,
		"policies/policy.test.yaml":          `"policy.tests.yaml"`,
		"policies/tests.yaml":                `"policy.tests.yaml"`,
		"policies/review.rego":               "policies/gates/",
		"policies/gates/a.rego.txt":          `".rego"`,
		"policies/gates/more/a.rego":         "directly",
		"policies/policy.d/a.YAML":           `".yaml"`,
		"policies/policy.d/more/a.yaml":      "move it up",
		"policies/nova/policy.yaml":          "policies/services/NAME/",
		"policies/service/a/policy.yaml":     `"services"`,
		"policies/services/nova.yaml":        "a folder of its own",
		"policies/services/a/Access.toml":    `"access.toml"`,
		"policies/services/a/b/policy.json":  "directly",
		"policies/services/a/gates/one.rego": "directly",
		"policies/packs/a.yaml":              "takes no packs",
		"resources/team/a.yaml":              "move it up",
		"resources/a.json":                   `".yaml"`,
		"Policies/policy.yaml":               `"policies"`,
		"policy.yaml":                        `"policies/policy.yaml"`,
		"configsync.yml":                     `"configsync.yaml"`,
	} {
		if problem := wantProblem(t, repo{name: "{{"}, "", hint); !strings.HasPrefix(name, problem.File) || problem.Severity != "warning" {
			t.Errorf("%s gives %s", name, problem)
		}
	}
}

func TestFilesThatAreNotOursAreNeverRead(t *testing.T) {
	files := repo{"docs/link": aLink, "vendor/lib": aSubmodule, "policies/policy.d/.#a.yaml": aLink, "policies/README.md": aLink}
	for _, name := range []string{
		"zuul.d/jobs.yaml", "policies/policy.md", "policies/notes.txt", "policies/docs/a.yaml", "policies/services/README.md",
		"policies/policy.d/.gitkeep", "resources/README", "OWNERS.github", "docs/OWNERS/a.txt", "policy/a.rego",
	} {
		files[name] = "{{"
	}
	if read := mustBuild(t, files).Files(); len(read) > 0 {
		t.Errorf("read %q", read)
	}
}

func TestLinkOrSubmoduleInPlaceOfOurFilesIsAnError(t *testing.T) {
	for _, name := range []string{
		"policies", "policies/policy.yaml", "policies/access.toml", "policies/policy.d", "policies/policy.d/a.yaml",
		"policies/a.tests.yaml", "policies/gates", "policies/gates/a.rego", "policies/services", "policies/services/a",
		"policies/services/a/packs", "resources", "resources/a.yaml", ".docstore", ".docstore/policy", "configsync.yaml", "docs/OWNERS",
	} {
		wantProblem(t, repo{name: aLink}, name+": error", "symbolic link")
		wantProblem(t, repo{name: aSubmodule}, name+": error", "submodule")
	}
	wantProblem(t, repo{"OWNERS": "file:team/LEADS", "team": aLink}, "team: error", "symbolic link")
	wantProblem(t, repo{"policies/policy.yaml/a": ""}, "policies/policy.yaml: error", "a folder")
	wantProblem(t, repo{"policies/policy.d": "../overrides"}, "policies/policy.d: error", "a file")
}

func TestTwoPolicyFilesInASetAreAnError(t *testing.T) {
	wantProblem(t, repo{"policies/policy.json": "{}", "policies/policy.yaml": ""}, "policies/policy.yaml: error", "policy.json is here too")
}

func TestGatesComeFromBothFolders(t *testing.T) {
	snapshot := mustBuild(t, repo{"policies/gates/a.rego": "package a\nallow := true", ".docstore/policy/b.rego": "package docstore.b\nallow := true"})
	if got := snapshot.Gates().Gates(); len(got) != 2 {
		t.Errorf("got %v", got)
	}
}

func TestSettingsSayHowOwnersAreRead(t *testing.T) {
	files := repo{"OWNERS": "ana", "docs/OWNERS": "bob", "vendor/a/OWNERS": "per-file", "x/y/OWNERS": aLink}
	wantProblem(t, files, "vendor/a/OWNERS:1", "ignore")
	for settings, want := range map[string][]string{
		"owners: {ignore: [vendor/, '**/y/OWNERS']}":         {"bob"},
		"owners: {ignore: ['vendor/**', /x], inherit: true}": {"ana", "bob"},
	} {
		if got := mustBuild(t, files.with(settingsFile, settings)).Owners().For("docs/a"); !slices.Equal(got, want) {
			t.Errorf("%s gives %q", settings, got)
		}
	}
	for settings, part := range map[string]string{
		"owners: {ignore: ['[']}":  "no glob",
		"owners: {inherit: maybe}": "true or false",
		"owner: {}":                `did you mean "owners"`,
		"owners: {ignore: ['" + strings.Repeat("*a", maxGlobSpecials+1) + "']}": "limit of 16",
		"owners: {ignore: [" + strings.Repeat("a,", MaxIgnorePatterns+1) + "]}": "limit of 100",
	} {
		wantProblem(t, repo{settingsFile: settings}, settingsFile+":1:", part)
	}
}

func TestFoldersPastTheDepthLimitAreRefused(t *testing.T) {
	mustBuild(t, repo{strings.Repeat("a/", MaxFolderDepth) + "f": ""})
	wantProblem(t, repo{strings.Repeat("a/", MaxFolderDepth+1) + "f": ""}, "a/a/", "limit of 128 levels")
}

func TestTooManyFilesAreRefused(t *testing.T) {
	testenv.Long(t)
	crowded, scattered := map[string][]byte{}, map[string][]byte{settingsFile: nil}
	for i := range MaxFiles {
		crowded[fmt.Sprintf("policies/docs/%d", i)] = nil
		scattered[fmt.Sprintf("%d/OWNERS", i)] = nil
	}
	for _, files := range []map[string][]byte{crowded, scattered} {
		if snapshot, problems := new(Builder).Restore(files); snapshot != nil || len(problems) != 1 || !strings.Contains(problems.String(), "limit of 100000 files") {
			t.Errorf("got\n%.500s", problems)
		}
	}
}

func TestDirReadsAFolderAsGitWouldHoldIt(t *testing.T) {
	top := t.TempDir()
	files := repo{"OWNERS": "ana", ".git/OWNERS": "per-file", "lib/.git": "gitdir: x", "lib/OWNERS": "per-file"}
	if err := os.CopyFS(top, files.fs()); err != nil {
		t.Fatal(err)
	}
	if err := os.MkdirAll(filepath.Join(top, "policies/services/empty"), 0o755); err != nil {
		t.Fatal(err)
	}
	snapshot, problems := new(Builder).Build(Dir(top))
	if len(problems) > 0 || len(snapshot.Files()) != 1 || len(snapshot.Sets()) != 1 {
		t.Fatalf("got\n%s", problems)
	}
	if err := os.Symlink("../OWNERS", filepath.Join(top, "policies/policy.yaml")); err != nil {
		t.Fatal(err)
	}
	if _, problems = new(Builder).Build(Dir(top)); !strings.Contains(problems.String(), "symbolic link") {
		t.Errorf("got\n%s", problems)
	}
}
