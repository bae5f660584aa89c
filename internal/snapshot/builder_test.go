package snapshot

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"pgregory.net/rapid"

	"configsync/internal/diag"
	"configsync/internal/source"
	"configsync/internal/testenv"
)

// commit is a repo whose entries name their content, as git's do. It notes what is opened.
type commit struct {
	files   fstest.MapFS
	folders map[string][]fs.DirEntry
	touched []string
	// broken is a path that cannot be read.
	broken string
}

type identified struct {
	entry
	size int64
	fs.FileInfo
}

func (e identified) Name() string               { return e.name() }
func (e identified) IsDir() bool                { return e.kind.IsDir() }
func (e identified) Type() fs.FileMode          { return e.kind }
func (e identified) Info() (fs.FileInfo, error) { return e, nil }
func (e identified) Size() int64                { return e.size }
func (e identified) ContentID() string          { return e.id }

func (r repo) commit() *commit {
	c := &commit{files: r.fs(), folders: map[string][]fs.DirEntry{}}
	names := map[string][]byte{}
	for name := range r {
		names[name] = nil
	}
	c.identify(newMapOrigin(names), ".")
	return c
}

func (c *commit) identify(from mapOrigin, folder string) string {
	var listing []string
	for _, e := range from.folders[folder] {
		each := identified{entry: e}
		if file := c.files[e.path]; file != nil {
			each.kind, each.id, each.size = file.Mode, fmt.Sprintf("%x", sha256.Sum256(file.Data)), int64(len(file.Data))
		} else {
			each.id = c.identify(from, e.path)
		}
		c.folders[folder] = append(c.folders[folder], each)
		listing = append(listing, each.Name(), each.id)
	}
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q", listing)))
}

func (c *commit) touch(name string) error {
	if c.touched = append(c.touched, name); name == c.broken {
		return errors.New("the disk failed")
	}
	return nil
}

func (c *commit) Open(name string) (fs.File, error) {
	if err := c.touch(name); err != nil {
		return nil, err
	}
	return c.files.Open(name)
}

func (c *commit) ReadDir(name string) ([]fs.DirEntry, error) {
	if err := c.touch(name); err != nil {
		return nil, err
	}
	return slices.Clone(c.folders[name]), nil
}

func largeRepo(size int) repo {
	files := repo{"policies/policy.yaml": "'managesf.project:create': 'user:ana'", "policies/services/a/policy.yaml": "a: '@'"}
	for i := range size {
		files[fmt.Sprintf("resources/%d.yaml", i)] = fmt.Sprintf(
			"resources:\n  groups:\n    p%[1]d-core: {members: [u%[1]d@team.example]}\n    p%[1]d-ptl: {members: [lead@team.example]}\n  repos: {a%[1]d: {}, b%[1]d: {}, c%[1]d: {}}\n", i)
		files[fmt.Sprintf("src/%d/%d/OWNERS", i%5, i)] = fmt.Sprint("u", i)
	}
	return files
}

func TestSmallCommitIsASmallJob(t *testing.T) {
	testenv.Long(t)
	var builder Builder
	files := largeRepo(500)
	var first *Snapshot
	for range rememberedBuilds + 2 {
		first, _ = builder.Build(files.commit())
	}
	results := maps.Clone(builder.memory.results)
	next := files.with("resources/7.yaml", "resources: {groups: {new: {}}}").with("src/2/7/OWNERS", "ana").commit()
	second, problems := builder.Build(next)
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	slices.Sort(next.touched)
	want := []string{".", "policies", "policies/services", "policies/services/a", "resources", "resources/7.yaml", "src", "src/2", "src/2/7", "src/2/7/OWNERS"}
	if !slices.Equal(next.touched, want) {
		t.Errorf("touched %q", next.touched)
	}
	var jobs []string
	for key := range builder.memory.results {
		if job, _, _ := strings.Cut(key, "\x00"); results[key] == nil && job != "content" {
			jobs = append(jobs, job)
		}
	}
	if slices.Sort(jobs); !slices.Equal(jobs, []string{"catalog", "resources"}) || first.Root().Policies()[0] != second.Root().Policies()[0] {
		t.Errorf("did the jobs %q", jobs)
	}
	if _, ok := second.Resources().Group("new"); !ok || second.Owners().For("src/2/7/a")[0] != "ana" || second.Owners().For("src/3/8/a")[0] != "u8" {
		t.Error("the snapshot is not that of the commit")
	}
}

func TestMemoryStaysBounded(t *testing.T) {
	var builder Builder
	for i := range 100 {
		builder.Build(repo{"policies/policy.yaml": fmt.Sprintf("a: user:u%d", i)}.commit())
	}
	if held := len(builder.memory.results); held > 3*rememberedBuilds+2 {
		t.Errorf("%d results are held", held)
	}
}

func TestFailedReadIsAnErrorAndIsNotRemembered(t *testing.T) {
	files := repo{"a/b/OWNERS": "ana", "policies/policy.yaml": "a: '!'"}
	for _, broken := range []string{".", "a/b", "a/b/OWNERS", "policies", "policies/policy.yaml"} {
		var builder Builder
		failing := files.commit()
		failing.broken = broken
		if snapshot, problems := builder.Build(failing); snapshot != nil || !strings.Contains(problems.String(), "the disk failed") {
			t.Errorf("%s: got\n%s", broken, problems)
		}
		if snapshot, problems := builder.Build(files.commit()); snapshot == nil || len(snapshot.Files()) != 2 {
			t.Errorf("%s: the next build gives\n%s", broken, problems)
		}
	}
}

func TestHugeFileIsRefusedUnread(t *testing.T) {
	huge := repo{"policies/policy.yaml": ""}.commit()
	file := huge.folders["policies"][0].(identified)
	file.size = source.MaxFileSize + 1
	huge.folders["policies"][0] = file
	if _, problems := new(Builder).Build(huge); !strings.Contains(problems.String(), "32 MiB") || slices.Contains(huge.touched, file.path) {
		t.Errorf("touched %q, and got\n%s", huge.touched, problems)
	}
}

func TestFilesThatAreTooLargeTogetherAreRefused(t *testing.T) {
	testenv.Long(t)
	files := repo{}
	for i := range MaxTotalSize/source.MaxFileSize + 1 {
		files[fmt.Sprintf("resources/%d.yaml", i)] = ""
	}
	large, data := files.commit(), make([]byte, source.MaxFileSize)
	for _, file := range large.files {
		file.Data = data
	}
	if _, problems := new(Builder).Build(large); !strings.Contains(problems.String(), "together larger than the limit of 256 MiB") {
		t.Errorf("got\n%s", problems)
	}
}

// endless is a few git trees that each hold the next one ten times.
type endless struct{ leaf string }

func (endless) Open(string) (fs.File, error) { return nil, fs.ErrNotExist }

func (e endless) ReadDir(name string) (entries []fs.DirEntry, _ error) {
	depth := strings.Count(path.Join("top", name), "/")
	if depth == 30 {
		return []fs.DirEntry{identified{entry: entry{path: e.leaf, id: "leaf"}}}, nil
	}
	for i := range 10 {
		entries = append(entries, identified{entry: entry{path: fmt.Sprint(i), kind: fs.ModeDir, id: fmt.Sprint(depth)}})
	}
	return entries, nil
}

func TestRepeatedFoldersAreSearchedOnce(t *testing.T) {
	if snapshot, problems := new(Builder).Build(endless{"a.txt"}); snapshot == nil {
		t.Errorf("got\n%s", problems)
	}
	if _, problems := new(Builder).Build(endless{ownersFile}); !strings.Contains(problems.String(), "limit of 100000 OWNERS files") {
		t.Errorf("got\n%s", problems)
	}
}

// meaning spells out all that a snapshot decides with.
func meaning(snapshot *Snapshot) string {
	if snapshot == nil {
		return "rejected"
	}
	text := fmt.Sprintln(string(snapshot.Resources().JSON()), snapshot.Gates().Gates(), snapshot.Owners().Folders())
	for _, set := range snapshot.Sets() {
		text += fmt.Sprintln(set.Name(), set.Decide(ask("ana", "a")), len(set.Rules()))
	}
	return text + fmt.Sprintln(snapshot.Owners().For("f"), snapshot.Owners().For("a/b/f"))
}

func outcomeOf(snapshot *Snapshot, problems diag.List) string {
	return meaning(snapshot) + problems.String()
}

// Each step changes one path. A builder that remembers must agree with a new one, Restore with
// both, and AffectedBy must name every step that made a difference.
func TestHistoryMakesNoDifference(t *testing.T) {
	testenv.Long(t)
	policy, names := []string{"a: user:ana", "a: '!'"}, []string{"ana", "bob", "file:/team/x/LEADS", "include /a/MORE", "approvers: [leads]"}
	contents := map[string][]string{
		"policies/policy.yaml": policy, "policies/policy.d/a.yaml": policy, "policies/services/s/policy.json": policy,
		"policies/services/s/policy.d/a.yml": policy, "policies/Policy.yaml": policy, "Policies/a": policy, "policy.yaml": policy,
		"policies/services/s/a.tests.yaml": {"cases: []"}, "resources/a.yaml": {"resources: {groups: {g: {}}}"},
		".docstore/policy/a.rego.txt": {"package a\nallow := true"}, settingsFile: {"owners: {inherit: true}", "owners: {ignore: [a]}"},
		"OWNERS": names, "a/OWNERS": names, "a/b/OWNERS": names, "c/b/OWNERS": names, "team/x/LEADS": names[:2], "a/MORE": names[:3],
		aliasesFile: {"aliases: {leads: [cy]}"}, "README": names, "a/b/f": names,
		"team": {aLink, "text"}, "team/x": {aLink, aSubmodule}, "a": {aLink}, ".docstore": {aLink, "text"}, "policies/services/s": {aLink},
	}
	paths := rapid.SampledFrom(slices.Sorted(maps.Keys(contents)))
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) {
		var builder Builder
		files := repo{}
		live, liveProblems := builder.Build(files.commit())
		for range 15 {
			name, next := paths.Draw(t, "path"), maps.Clone(files)
			maps.DeleteFunc(next, func(other, _ string) bool {
				return strings.HasPrefix(other+"/", name+"/") || strings.HasPrefix(name, other+"/")
			})
			if rapid.IntRange(0, 4).Draw(t, "keep") > 0 {
				next[name] = rapid.SampledFrom(contents[name]).Draw(t, "content")
			}
			built, problems := builder.Build(next.commit())
			got := outcomeOf(built, problems)
			if want := outcomeOf(new(Builder).Build(next.fs())); got != want {
				t.Fatalf("remembering gives\n%s\nand not\n%s", got, want)
			}
			affected := live.AffectedBy(name)
			for other := range files {
				affected = affected || next[other] != files[other] && live.AffectedBy(other)
			}
			if !affected && got != outcomeOf(live, liveProblems) {
				t.Fatalf("AffectedBy missed %s", name)
			}
			if built == nil {
				continue
			}
			if restored, problems := new(Builder).Restore(built.Files()); meaning(restored) != meaning(built) {
				t.Fatalf("restoring gives\n%s%s", meaning(restored), problems)
			}
			files, live, liveProblems = next, built, problems
		}
	})
}

// Gates are left out of the random histories, since compiling them starts a process.
func TestRememberedGatesFollowTheirFiles(t *testing.T) {
	testenv.Long(t)
	var builder Builder
	for _, name := range []string{"a", "b", "a"} {
		built, problems := builder.Restore(map[string][]byte{".docstore/policy/x.rego": []byte("package " + name + "\nallow := true")})
		if built == nil || built.Gates().Gates()[0].Name != name {
			t.Fatalf("the gate is not %q: %s", name, problems)
		}
	}
}

func TestUnrelatedPathsAffectNothing(t *testing.T) {
	snapshot := mustBuild(t, repo{"docs/OWNERS": "ana", "policies/policy.yaml": ""})
	for _, name := range []string{"README.md", "docs/guide.md", "zuul.d/jobs.yaml", "policies.md", "src/policies/a.yaml"} {
		if snapshot.AffectedBy(name) {
			t.Errorf("%s affects it", name)
		}
	}
}

func TestBuildsMayRunAtOnce(t *testing.T) {
	var builder Builder
	var running sync.WaitGroup
	for i := range 8 {
		running.Go(func() {
			files := largeRepo(10).with("a/OWNERS", fmt.Sprint("u", i)).with("policies/a.tests.yaml", "cases: [{id: a, actor: b, action: any, expect: allow}]")
			for range 5 {
				if snapshot, problems := builder.Build(files.commit()); snapshot == nil || snapshot.Owners().For("a/f")[0] != files["a/OWNERS"] {
					t.Errorf("another build's owners, or\n%s", problems)
				}
			}
		})
	}
	running.Wait()
}

func BenchmarkOneChangedRule(b *testing.B) {
	for _, size := range []int{50, 500, 5000} {
		b.Run(fmt.Sprint(size, " files"), func(b *testing.B) {
			var builder Builder
			var commits []*commit
			for i := range rememberedBuilds + 2 {
				commits = append(commits, largeRepo(size).with("policies/policy.yaml", fmt.Sprint("a: user:u", i)).commit())
			}
			builder.Build(commits[0])
			for i := 1; b.Loop(); i++ {
				builder.Build(commits[i%len(commits)])
			}
		})
	}
}

func BenchmarkTenThousandRules(b *testing.B) {
	var rules strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&rules, "'service.thing%[1]d:get': 'rule:admin_api or (group:team%[1]d and rule:core_api) or user:u%[1]d'\n", i)
	}
	files := repo{"policies/policy.yaml": rules.String()}.fs()
	b.ReportAllocs()
	for b.Loop() {
		if snapshot, problems := new(Builder).Build(files); snapshot == nil {
			b.Fatal(problems)
		}
	}
}
