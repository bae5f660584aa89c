package dashboard

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"configsync/internal/accessdiff"
)

// maxAccessChanges is how many actions of an access diff a page shows.
const maxAccessChanges = 200

// accessDiff is an access diff laid out for a page: what gives access comes first.
type accessDiff struct {
	accessdiff.Answer
	Rows []accessRow
	// Counts covers every action, and More counts those that Rows leaves out.
	Counts []effectCount
	More   int
}

type accessRow struct {
	accessdiff.Change
	// People are those in the directory whom the change reaches.
	People accessdiff.People
}

type effectCount struct {
	Effect accessdiff.Effect
	Count  int
}

func layOut(answer accessdiff.Answer) *accessDiff {
	order := []accessdiff.Effect{accessdiff.Wider, accessdiff.Mixed, accessdiff.Unknown, accessdiff.Narrower}
	changes := slices.SortedStableFunc(slices.Values(answer.Changes), func(a, b accessdiff.Change) int {
		return cmp.Compare(slices.Index(order, a.Effect), slices.Index(order, b.Effect))
	})
	people := map[[2]string]accessdiff.People{}
	for _, named := range answer.People {
		people[[2]string{named.Set, named.Action}] = named
	}
	diff := &accessDiff{Answer: answer, More: max(0, len(changes)-maxAccessChanges)}
	for i, change := range changes {
		if i == 0 || changes[i-1].Effect != change.Effect {
			diff.Counts = append(diff.Counts, effectCount{Effect: change.Effect})
		}
		diff.Counts[len(diff.Counts)-1].Count++
		if i < maxAccessChanges {
			diff.Rows = append(diff.Rows, rowOf(change, people[[2]string{change.Set, change.Action}]))
		}
	}
	return diff
}

func rowOf(change accessdiff.Change, people accessdiff.People) accessRow {
	change.Gains, people.Gains = nameOnce(change.Gains, people.Gains)
	change.Losses, people.Losses = nameOnce(change.Losses, people.Losses)
	return accessRow{change, people}
}

// nameOnce drops the lists of people that would only repeat a grant's words, or the directory's fuller list.
func nameOnce(grants []accessdiff.Grant, directory []string) ([]accessdiff.Grant, []string) {
	grants = slices.Clone(grants)
	said := map[string]bool{}
	for i, grant := range grants {
		first, _, _ := strings.Cut(grant.Who, " ")
		alone := slices.Equal(grant.People, []string{first})
		if said[first] = said[first] || alone; alone || len(directory) > 0 {
			grants[i].People, grants[i].MorePeople = nil, 0
		}
	}
	if !slices.ContainsFunc(directory, func(name string) bool { return !said[name] }) {
		directory = nil
	}
	return grants, directory
}

// storedAccessDiff gives nil for a job that has none.
func storedAccessDiff(stored json.RawMessage) (diff *accessDiff, err error) {
	if len(stored) > 0 {
		var answer accessdiff.Answer
		err = json.Unmarshal(stored, &answer.Diff)
		diff = layOut(answer)
	}
	return diff, err
}
