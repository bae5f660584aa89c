package accessdiff

import (
	"context"
	"fmt"
	"slices"

	"configsync/internal/accessdiff/diagram"
	"configsync/internal/snapshot"
)

// The budgets count steps and never time, so every machine gives the same answer.
const (
	// MaxSteps is the work for one whole diff. Actions that it does not reach are Unknown.
	MaxSteps = 30_000_000
	// MaxActionSteps is the work for each of three tries at an action, and for putting each of its
	// directions in words. It also bounds memory.
	MaxActionSteps = 500_000
	// MaxChanges is how many actions are listed. One Unknown change for each set stands for the rest.
	MaxChanges = 20_000
	// MaxGrants is how many gains, and how many losses, are listed for an action.
	MaxGrants = 50
	// MaxListed is how many people a list holds, how many groups a diff lists, and how many owners' paths.
	MaxListed = 1000
)

// comparison is one run of Compare.
type comparison struct {
	ctx      context.Context
	from, to *snapshot.Snapshot
	diff     *Diff
	steps    int
	table    diagram.Table
	cohorts  []cohort
}

// Compare tells what changes between two snapshots. If ctx ends, whatever is left is Unknown.
func Compare(ctx context.Context, from, to *snapshot.Snapshot) *Diff {
	return compareWithin(ctx, from, to, MaxSteps)
}

func compareWithin(ctx context.Context, from, to *snapshot.Snapshot, steps int) *Diff {
	c := &comparison{ctx: ctx, from: from, to: to, steps: steps, diff: &Diff{
		From: from.Revision(), To: to.Revision(),
		Warnings: []Warning{}, Changes: []Change{}, Groups: []GroupChange{}, Owners: []OwnersChange{}, Gates: []GateChange{}, Notes: []string{},
	}}
	c.compareGroups()
	var names []string
	for _, set := range slices.Concat(from.Sets(), to.Sets()) {
		names = append(names, set.Name())
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		c.compareSet(name)
	}
	c.noteSpelledGroups()
	c.nameDeclaredPeople()
	c.compareOwners()
	c.compareGates()
	return c.diff
}

// spent reports whether the diff may do no more work.
func (c *comparison) spent() bool { return c.steps <= 0 || c.ctx.Err() != nil }

// allowing runs work on the table within an action's budget, and reports whether that was enough.
func (c *comparison) allowing(work func()) bool {
	if c.spent() {
		return false
	}
	allowed := min(MaxActionSteps, c.steps)
	c.table.Allow(allowed)
	work()
	c.steps -= allowed - c.table.Left()
	return c.table.Left() >= 0
}

func (c *comparison) note(format string, args ...any) {
	c.diff.Notes = append(c.diff.Notes, fmt.Sprintf(format, args...))
}
