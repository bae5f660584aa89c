package accessdiff

import (
	"cmp"
	"slices"
	"strings"

	"configsync/internal/policies"
	"configsync/internal/policies/logic"
	"configsync/internal/snapshot"
)

// setComparison compares the two versions of one policy set. A set that is absent denies everything.
type setComparison struct {
	*comparison
	*logic.Builder
	name          string
	before, after []logic.Model
	// actions ends with the one that stands for those that no rule names.
	actions []action
	// blocks holds the rules that are no actions, and whose formulas differ.
	blocks []action
	named  map[string]int
	hints  map[*logic.Fact][]func(*logic.Draft)
}

type action struct {
	logic.Action
	others bool
	// A guard that is the same on both sides is kept out of before and after: it can hide a
	// difference, and never make one.
	before, after, guard logic.Formula
	found                *finding
}

func policiesOf(s *snapshot.Snapshot, name string) []policies.Policy {
	if set, ok := s.Set(name); ok {
		return set.Policies()
	}
	return nil
}

func (c *comparison) compareSet(name string) {
	before, after := policiesOf(c.from, name), policiesOf(c.to, name)
	if slices.Equal(before, after) && len(c.cohorts) == 0 {
		return
	}
	s := &setComparison{comparison: c, Builder: logic.NewBuilder(), name: name, hints: map[*logic.Fact][]func(*logic.Draft){}}
	s.before, s.after = s.models(before, after), s.models(after, before)
	if len(s.before)+len(s.after) < len(before)+len(after) {
		change := unlisted(name, 0)
		change.Doubts = []string{"this set's format cannot be compared"}
		c.diff.Changes = append(c.diff.Changes, change)
		return
	}
	s.listActions()
	s.compareRules()
	s.compareMembers()
	s.report()
	s.noteBlocks()
}

func (s *setComparison) models(own, others []policies.Policy) (models []logic.Model) {
	for _, policy := range own {
		if modeller, ok := policy.(logic.Modeller); ok {
			models = append(models, modeller.Model(s.Builder, others))
		}
	}
	return models
}

func (s *setComparison) listActions() {
	for _, model := range slices.Concat(s.before, s.after) {
		listed := model.Actions()
		if s.named == nil {
			s.named, s.actions = make(map[string]int, len(listed)), make([]action, 0, len(listed)+1)
		}
		for _, each := range listed {
			if i, known := s.named[each.Name]; known {
				a := &s.actions[i]
				a.Helper, a.Block = a.Helper && each.Helper, a.Block && each.Block
			} else {
				s.named[each.Name], s.actions = len(s.actions), append(s.actions, action{Action: each})
			}
		}
	}
	s.actions = append(s.actions, action{Action: logic.Action{Name: OtherActions}, others: true})
	for i := range s.actions {
		a := &s.actions[i]
		before, oldGuard := s.formulas(s.before, a)
		after, newGuard := s.formulas(s.after, a)
		if a.before, a.after, a.guard = before, after, oldGuard; oldGuard != newGuard {
			a.before, a.after, a.guard = s.And(before, oldGuard), s.And(after, newGuard), logic.True
		} else if a.guard == logic.False {
			a.before, a.after = logic.False, logic.False
		}
		if a.Block && a.before != a.after {
			s.blocks = append(s.blocks, *a)
		}
	}
	s.actions = slices.DeleteFunc(s.actions, func(a action) bool { return a.Block })
}

// formulas tells when a set's first policy allows an action, and when the others all do.
func (s *setComparison) formulas(models []logic.Model, a *action) (first, guard logic.Formula) {
	guard = logic.True
	for i, model := range models {
		var f logic.Formula
		if a.others {
			f = model.AllowsOthers()
		} else {
			f = model.Allows(a.Name)
		}
		if i == 0 {
			first = f
		} else {
			guard = s.And(guard, f)
		}
	}
	return first, guard
}

func (s *setComparison) compareRules() {
	type alike struct {
		before, after logic.Formula
		own           bool
		project       string
	}
	known := map[alike]*finding{}
	room := MaxChanges - len(s.diff.Changes)
	for i := range s.actions {
		a := &s.actions[i]
		if a.before == a.after {
			continue
		}
		q := &question{action: a, before: a.before, between: a.before, after: a.after, proves: s.flips}
		key := alike{a.before, a.after, a.Own, a.Project}
		if room <= 0 {
			a.found = &finding{unknown: []string{overBudget}}
		} else if a.found = s.reuse(known[key], q); a.found == nil {
			a.found = s.ask(q)
			if a.guard == logic.True && !a.found.unreadable {
				known[key] = a.found
			}
		}
		if a.found.effect() != "" {
			room--
		}
	}
}

// noteBlocks tells of building blocks whose meaning differs, since the decision API answers for any rule.
func (s *setComparison) noteBlocks() {
	// A note must not use up the budget of the sets that follow.
	defer func(steps int) { s.steps = steps }(s.steps)
	s.steps = MaxActionSteps
	var names []string
	for i := range s.blocks {
		a := &s.blocks[i]
		if s.ask(&question{action: a, before: a.before, between: a.before, after: a.after, proves: s.flips}).effect() != "" {
			names = append(names, a.Name)
		}
	}
	if slices.Sort(names); len(names) > 0 {
		s.note("%sA rule that others are built from is not listed, but a caller who asks for it by name may get another answer: %s.", setPrefix(s.name), listed(names))
	}
}

// reuse gives another action's finding for this one, whose rules mean the same, with its examples run anew.
func (s *setComparison) reuse(earlier *finding, q *question) *finding {
	if earlier == nil || q.others || s.spent() {
		return nil
	}
	found := *earlier
	for way := range found.ways {
		grants := slices.Clone(found.ways[way].grants)
		for i := range grants {
			example := *grants[i].Example
			example.Action.Name = q.Name
			if s.steps -= found.size + exampleSteps; !s.flips(&example, direction(way)) {
				return nil
			}
			grants[i].Example = &example
		}
		found.ways[way].grants = grants
	}
	return &found
}

// flips reports whether a request changes its answer in that direction, as the CLI would decide it.
func (s *setComparison) flips(request *policies.Request, way direction) bool {
	allowed := func(in *snapshot.Snapshot) bool {
		resolved := *request
		in.Resolve(s.name, &resolved)
		return allows(in, s.name, &resolved)
	}
	return allowed(s.to) == (way == gain) && allowed(s.from) == (way == loss)
}

func allows(in *snapshot.Snapshot, name string, request *policies.Request) bool {
	set, ok := in.Set(name)
	return ok && set.Decide(request).Allowed
}

// report adds the set's findings to the diff.
func (s *setComparison) report() {
	var found []*action
	for i := range s.actions {
		if s.actions[i].found != nil {
			found = append(found, &s.actions[i])
		}
	}
	// configsync's own actions come first, so that they are never the ones left out.
	left := 0
	found = slices.DeleteFunc(found, func(a *action) bool { return a.found.effect() == "" && !a.found.fringe })
	if room := max(MaxChanges-len(s.diff.Changes), 0); len(found) > room {
		found, left = found[:room], len(found)-room
	}
	slices.SortFunc(found, func(a, b *action) int {
		return cmp.Or(compareBools(a.others, b.others), strings.Compare(a.Name, b.Name))
	})
	var opened []*action
	var fringe []string
	for _, a := range found {
		if change := a.found.change(s.name, a); change.Effect != "" {
			s.diff.Changes = append(s.diff.Changes, change)
		}
		if a.found.anonymous != nil {
			opened = append(opened, a)
		}
		if a.found.fringe {
			fringe = append(fringe, a.Name)
		}
	}
	if left > 0 {
		s.diff.Changes = append(s.diff.Changes, unlisted(s.name, left))
	}
	s.warnOfLockout(found)
	s.warnOfAnonymous(opened)
	if len(fringe) > 0 {
		s.note(`%sThe decision API may also answer differently for %s, but only to a request that configsync itself never makes.`,
			setPrefix(s.name), listed(fringe))
	}
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}
