package dashboard

import (
	"cmp"
	"encoding/json"
	"slices"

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
			diff.Rows = append(diff.Rows, accessRow{change, people[[2]string{change.Set, change.Action}]})
		}
	}
	return diff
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
