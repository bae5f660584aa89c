package diff

import (
	"fmt"
	"slices"
	"sort"
	"strings"
	"testing"

	"configsync/internal/analysis"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

func hasNote(diff *Diff, part string) bool {
	return slices.ContainsFunc(diff.Notes, func(note string) bool { return strings.Contains(note, part) })
}

// Spending MaxSteps takes seconds, so this finds the budget that a small diff needs, and gives it less.
func TestActionsThatADiffsStepsDoNotReachAreUnknown(t *testing.T) {
	const actions = 20
	from := build(t, files{serviceFile: joined(actions, "", "x:%02[1]d: '!'\n") + "x:same: role:a\n"})
	to := build(t, files{serviceFile: joined(actions, "", "x:%02[1]d: role:r%[1]d\n") + "x:same: role:a\n"})
	unknownWithin := func(steps int) (unknown []string) {
		diff := compareWithin(t.Context(), from, to, steps)
		if len(diff.Changes) != actions {
			t.Fatalf("with %d steps:\n%s", steps, brief(diff))
		}
		for _, change := range diff.Changes {
			if change.Effect == Unknown && len(change.Doubts) > 0 {
				unknown = append(unknown, change.Action)
			} else if change.Effect != Wider {
				t.Errorf("with %d steps, %s is %s", steps, change.Action, change.Effect)
			}
		}
		return unknown
	}
	needed := sort.Search(MaxSteps, func(steps int) bool { return len(unknownWithin(steps)) == 0 })
	for steps, want := range map[int]int{needed: 0, needed - 1: 1, needed / 2: actions / 2, 0: actions} {
		if unknown := unknownWithin(steps); len(unknown) != want {
			t.Errorf("with %d of %d steps, these are unknown: %v", steps, needed, unknown)
		}
	}
}

func TestNamingStopsAfterAMillionPeopleAndGroupsAndSaysSo(t *testing.T) {
	testenv.Long(t)
	// Each action tries a thousand groups, and the one member of the group that fits.
	const groupCount, withinLimit = 1000, MaxPeopleSteps / 1001
	declared := files{groupsFile: groups("nova-core", "ana@x.example") + joined(groupCount-1, "", "    g%[1]d: {members: [bob@x.example]}\n")}
	from := build(t, declared)
	for actions, cut := range map[int]bool{withinLimit: false, withinLimit + 1: true} {
		to := build(t, declared.with(rootFile, joined(actions, "", "x:%04[1]d: group:%%(project)s-core\n")))
		diff := Compare(t.Context(), from, to)
		if len(diff.Changes) != actions {
			t.Fatalf("%d changes of %d", len(diff.Changes), actions)
		}
		if last := diff.Changes[actions-1].Gains[0]; hasNote(diff, "too many people") != cut || (len(last.People) == 0) != cut {
			t.Errorf("the last of %d actions names %v, with the notes %q", actions, last.People, diff.Notes)
		}
		named := Name(t.Context(), diff, from, to, func(in *snapshot.Snapshot) []policies.Subject { return declaredSubjects(in) })
		if last := named[len(named)-1]; len(named) != actions || last.Incomplete != cut || named[0].Incomplete {
			t.Errorf("%d of %d actions have names, ending in %+v", len(named), actions, last)
		}
	}
}

func TestOwnersPatternsPastTheLimitOfSamplePathsAreNoted(t *testing.T) {
	testenv.Long(t)
	// The top folder's thousand globs are tried in itself, and in each folder below.
	before := files{"OWNERS": "ana\n"}
	for i := range MaxOwnersProbes/1000 - 1 {
		before[fmt.Sprint("d", i, "/OWNERS")] = "set noparent\nbob\n"
	}
	atLimit := before.with("OWNERS", "ana\n"+strings.Repeat("per-file a"+strings.Repeat(",a", 499)+"=cy\n", 2))
	const tooMany, pattern = "too many OWNERS patterns", "per-file b=dan\nbob\n"
	if diff := compare(t, before, atLimit); hasNote(diff, tooMany) || !hasNote(diff, "by a sample path each") {
		t.Errorf("at the limit: %q", diff.Notes)
	}
	if diff := compare(t, before, atLimit.with("d0/OWNERS", pattern)); !hasNote(diff, tooMany) {
		t.Errorf("one path past the limit: %q", diff.Notes)
	}
	diff := compare(t, before, atLimit.with("last/OWNERS", pattern))
	if !hasNote(diff, tooMany) || slices.ContainsFunc(diff.Owners, func(change OwnersChange) bool { return change.Pattern == "b" }) {
		t.Errorf("a pattern past the limit was tried: %+v, %q", diff.Owners, diff.Notes)
	}
}

func TestElevenDifferencesThatCannotBeProvedAreListedAsTen(t *testing.T) {
	var found analysis.Cover
	for i := range 11 {
		found.Doubts = analysis.WithDoubt(found.Doubts, fmt.Sprint("caller ", i))
	}
	if len(found.Doubts) != 10 {
		t.Errorf("got %q", found.Doubts)
	}
}

func TestPatternsAreSoughtInTwentyFilesAndSampledBySixteenPaths(t *testing.T) {
	included := map[string][]byte{"OWNERS": []byte(joined(20, "", "include f%[1]d\n"))}
	for i := range 20 {
		included[fmt.Sprint("f", i)] = fmt.Appendf(nil, "per-file p%d=ana\n", i)
	}
	// The OWNERS file is the first of the twenty.
	if samples := samplesOf("", included); len(samples) != 19 {
		t.Errorf("includes give %v", samples)
	}
	if samples := globSamples("{" + joined(17, ",", "a%[1]d") + "}"); len(samples) != 16 {
		t.Errorf("alternatives give %v", samples)
	}
}
