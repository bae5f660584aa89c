package invariants

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"configsync/internal/analysis"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
	"configsync/internal/snapshot"
)

// What can become of an invariant that no longer promises all that it did.
const (
	Removed  = "removed"
	Weakened = "weakened"
)

// Change is an invariant of which something is no longer claimed.
type Change struct {
	// Set is empty for the root set.
	Set string `json:"set"`
	ID  string `json:"id"`
	// File is where the invariant was.
	File string `json:"file"`
	// Change is Removed or Weakened, and Reason says what is lost.
	Change string `json:"change"`
	Reason string `json:"reason"`
}

// Compare lists the invariants of from that those of to are not proved to imply, whatever the rules and
// actions may one day be, and those whose proofs have lost an action. So renaming, moving, splitting or
// strengthening one lists nothing. It is never nil.
func Compare(ctx context.Context, from, to *snapshot.Snapshot) []Change {
	changes := []Change{}
	budget := analysis.NewBudget(ctx, MaxSteps)
	bySet := map[string][]snapshot.Invariant{}
	for _, each := range to.Invariants() {
		bySet[each.Set] = append(bySet[each.Set], each)
	}
	var c *comparison
	for _, old := range from.Invariants() {
		if c == nil || c.set != old.Set {
			c = newComparison(budget, from, to, old.Set, bySet[old.Set])
		}
		reason := c.lost(&old)
		if reason == "" {
			continue
		}
		change := Change{Set: old.Set, ID: old.ID, File: old.File, Change: Weakened, Reason: reason}
		if !slices.ContainsFunc(c.now, func(i snapshot.Invariant) bool { return i.ID == old.ID }) {
			change.Change = Removed
		}
		changes = append(changes, change)
	}
	return changes
}

// comparison is of the invariants of one set.
type comparison struct {
	budget   *analysis.Budget
	from, to *snapshot.Snapshot
	set      string
	now      []snapshot.Invariant
	// inquiry is made when two conditions may differ.
	inquiry *analysis.Inquiry
	// These are worked out on first use, since most changes need none of them.
	before, after func() *Prover
	demoted       func() []string
}

func newComparison(budget *analysis.Budget, from, to *snapshot.Snapshot, set string, now []snapshot.Invariant) *comparison {
	c := &comparison{budget: budget, from: from, to: to, set: set, now: now}
	c.before = sync.OnceValue(func() *Prover { return NewProver(budget, from, set) })
	c.after = sync.OnceValue(func() *Prover { return NewProver(budget, to, set) })
	c.demoted = sync.OnceValue(c.findDemoted)
	return c
}

// lost says what an invariant claimed that none claims now, or gives "".
func (c *comparison) lost(old *snapshot.Invariant) string {
	for _, pattern := range old.Actions {
		if anyMatches(old.Except, pattern.Text) {
			continue
		}
		why, helpers := "", c.mayMatchHelpers(pattern.Text)
		only, always := c.conditions(old, func(now *snapshot.Invariant) bool {
			if !c.reaches(now, pattern.Text, old) {
				return false
			}
			if helpers && !slices.ContainsFunc(now.Actions, func(p snapshot.Pattern) bool { return p.Text != everyAction && matches(p.Text, pattern.Text) }) {
				why = sinceHelper
				return false
			}
			return true
		})
		if old.Only != nil && !c.implied(old.Only, only, false) {
			return noLongerKept(old, pattern.Text) + why
		}
		if old.Always != nil && !c.implied(old.Always, always, true) {
			return noLongerPromised(old, pattern.Text) + why
		}
	}
	// Without a new invariant, this is reached only by one that excepted all its actions, and its set may be gone.
	if len(c.now) == 0 {
		return ""
	}
	return c.dropped(old)
}

func noLongerKept(old *snapshot.Invariant, actions string) string {
	return fmt.Sprintf("%s is no longer kept to %q", actions, analysis.Clip(old.Only.Text))
}

func noLongerPromised(old *snapshot.Invariant, actions string) string {
	return fmt.Sprintf("%s is no longer promised to %q", actions, analysis.Clip(old.Always.Text))
}

// conditions gives those of the new invariants that apply, and are about an old one's resource. Past the budget, none does.
func (c *comparison) conditions(old *snapshot.Invariant, applies func(*snapshot.Invariant) bool) (only, always []*snapshot.Condition) {
	for i := range c.now {
		c.budget.Steps--
		if now := &c.now[i]; !c.budget.Spent() && (now.Resource == "" || now.Resource == old.Resource) && applies(now) {
			only, always = append(only, now.Only), append(always, now.Always)
		}
	}
	return only, always
}

// reaches reports whether an invariant's patterns match all that a pattern of an old one did.
func (c *comparison) reaches(now *snapshot.Invariant, pattern string, old *snapshot.Invariant) bool {
	c.budget.Steps -= (len(now.Actions) + len(now.Except)*(1+len(old.Except))) / patternsPerStep
	if c.budget.Spent() || !anyMatches(now.Actions, pattern) {
		return false
	}
	return !slices.ContainsFunc(now.Except, func(except snapshot.Pattern) bool {
		return overlap(except.Text, pattern) && !anyMatches(old.Except, except.Text)
	})
}

// implied reports whether the conditions together keep out all whom the old one did or, for always, take in all whom it did.
func (c *comparison) implied(old *snapshot.Condition, now []*snapshot.Condition, always bool) bool {
	now = slices.DeleteFunc(now, func(each *snapshot.Condition) bool { return each == nil })
	if len(now) == 0 {
		return false
	}
	was, _ := c.from.Set(c.set)
	is, _ := c.to.Set(c.set)
	if readsAlike(old, was, is) && slices.ContainsFunc(now, func(each *snapshot.Condition) bool { return each.Text == old.Text }) {
		return true
	}
	if c.inquiry == nil {
		if c.inquiry, _ = analysis.NewInquiry(c.budget, c.from, was); c.inquiry == nil {
			return false
		}
	}
	q := c.inquiry
	// Each is read with its own version's implied roles and is_admin, since those can bend the same words.
	meets := func(set, other *snapshot.Set, condition *snapshot.Condition) logic.Formula {
		if always {
			return q.MeetsIn(set, other, condition.Rule).Not()
		}
		return q.MeetsIn(set, other, condition.Rule)
	}
	_, impossible := q.Find(analysis.Search{Action: q.Others(), Confirms: func(*policies.Request) bool { return false }, Formula: func() logic.Formula {
		gap := meets(was, is, old).Not()
		for _, each := range now {
			gap = q.And(gap, meets(is, was, each))
		}
		return gap
	}})
	return impossible
}

// readsAlike reports whether a condition plainly means the same in two versions of its set.
func readsAlike(condition *snapshot.Condition, was, is *snapshot.Set) bool {
	before, after := was.Settings(), is.Settings()
	return before.ImpliedRoles.String() == after.ImpliedRoles.String() &&
		(before.IsAdmin+after.IsAdmin == "" || !strings.Contains(condition.Text, "is_admin"))
}
