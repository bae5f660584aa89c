// Package invariants proves that a claim holds for every request, and tells when a change weakens one.
package invariants

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"configsync/internal/analysis"
	"configsync/internal/diag"
	"configsync/internal/snapshot"
)

// MaxSteps is the work for all the invariants of a revision. One that it does not reach fails.
const MaxSteps = 30_000_000

// patternsPerStep is how many patterns are tried on an action for the price of a step.
const patternsPerStep = 8

// Prove is the snapshot.Prover of every command and job that tests a revision.
func Prove(ctx context.Context, rules *snapshot.Snapshot) (failures []snapshot.Failure) {
	budget := analysis.NewBudget(ctx, MaxSteps)
	var p *Prover
	all := rules.Invariants()
	for i := range all {
		each := &all[i]
		if p == nil || p.set != each.Set {
			p = NewProver(budget, rules, each.Set)
		}
		if failure := p.prove(each); failure != nil {
			failures = append(failures, *failure)
		}
	}
	return failures
}

// Prover proves the invariants of one set.
type Prover struct {
	// Inquiry is nil if the set's format has no formulas.
	*analysis.Inquiry
	rules *snapshot.Snapshot
	set   string
	// named holds every named action, sorted, and asked the names of those that are no helpers.
	named []analysis.Action
	asked map[string]bool
}

// NewProver needs the name of a set that the snapshot has.
func NewProver(budget *analysis.Budget, rules *snapshot.Snapshot, name string) *Prover {
	p := &Prover{rules: rules, set: name}
	set, _ := rules.Set(name)
	if inquiry, ok := analysis.NewInquiry(budget, rules, set); ok {
		p.Inquiry, p.named, p.asked = inquiry, slices.Clone(inquiry.Actions[:len(inquiry.Actions)-1]), map[string]bool{}
		slices.SortFunc(p.named, func(a, b analysis.Action) int { return strings.Compare(a.Name, b.Name) })
		for _, a := range inquiry.Asked() {
			p.asked[a.Name] = true
		}
	}
	return p
}

// find looks among the actions that a wild pattern can match.
func (p *Prover) find(name string) (analysis.Action, bool) {
	i, found := slices.BinarySearchFunc(p.named, name, func(a analysis.Action, name string) int { return strings.Compare(a.Name, name) })
	if !found {
		return analysis.Action{}, false
	}
	return p.named[i], true
}

// covers reports whether a pattern is about an action. Only a bare * passes over helpers,
// since a change can make a helper of an action just by referring to it.
func (p *Prover) covers(pattern snapshot.Pattern, a analysis.Action) bool {
	return matches(pattern.Text, a.Name) && (pattern.Text != everyAction || p.asked[a.Name])
}

func (p *Prover) prove(invariant *snapshot.Invariant) *snapshot.Failure {
	if p.Inquiry == nil {
		return new(invariant.Failure(invariant.Position, "cannot be proved for this set's format"))
	}
	actions, failure := p.Actions(invariant)
	if failure != nil {
		return failure
	}
	p.Assume(Given(invariant))
	var failed []*snapshot.Failure
	for _, claim := range p.Claims(invariant) {
		for _, a := range actions {
			if failure := claim.Check(a); failure != nil {
				failed = append(failed, failure)
			}
			if len(failed) > 0 && p.Spent() {
				break
			}
		}
		if failure := claim.checkUnnamed(); failure != nil {
			failed = append(failed, failure)
		}
	}
	return mostTelling(failed)
}

// mostTelling prefers a failure with an example, and names the other actions that fail.
func mostTelling(failed []*snapshot.Failure) *snapshot.Failure {
	if len(failed) == 0 {
		return nil
	}
	first := failed[max(slices.IndexFunc(failed, func(f *snapshot.Failure) bool { return f.Example != nil }), 0)]
	var others []string
	for _, each := range failed {
		if each.Action != first.Action {
			others = append(others, each.Action)
		}
	}
	if slices.Sort(others); len(others) > 0 {
		first.Message += "; it also fails for " + analysis.List(slices.Compact(others))
	}
	return first
}

// Actions lists the named actions that an invariant is about, or says why it fails for its patterns alone.
func (p *Prover) Actions(invariant *snapshot.Invariant) ([]analysis.Action, *snapshot.Failure) {
	patterns := slices.Concat(invariant.Actions, invariant.Except)
	if p.Steps -= len(patterns) * len(p.named) / patternsPerStep; p.Spent() {
		return nil, new(invariant.Failure(invariant.Position, "cannot be proved: "+overBudget))
	}
	actions := slices.DeleteFunc(slices.Clone(p.named), func(a analysis.Action) bool {
		return !slices.ContainsFunc(invariant.Actions, func(pattern snapshot.Pattern) bool { return p.covers(pattern, a) })
	})
	for i, pattern := range patterns {
		if slices.ContainsFunc(p.named, func(a analysis.Action) bool { return p.covers(pattern, a) }) {
			continue
		}
		// A built-in helper, or an action that only CEL names, can be given by its whole name.
		a, named := p.Action(pattern.Text)
		if !named || isWild(pattern.Text) {
			return nil, new(invariant.Failure(pattern.Position, fmt.Sprintf("has the pattern %q, which matches no action%s", pattern.Text, p.hint(pattern.Text))))
		}
		if i < len(invariant.Actions) {
			actions = append(actions, a)
		}
	}
	if actions = slices.DeleteFunc(actions, func(a analysis.Action) bool { return anyMatches(invariant.Except, a.Name) }); len(actions) == 0 {
		return nil, new(invariant.Failure(invariant.Position, `is about no action, since "except" takes out all that "actions" matches`))
	}
	return actions, nil
}

// SoleMatches gives the actions without which one of an invariant's patterns would match none.
func (p *Prover) SoleMatches(invariant *snapshot.Invariant) map[string]bool {
	sole := map[string]bool{}
	for _, pattern := range slices.Concat(invariant.Actions, invariant.Except) {
		matched := slices.DeleteFunc(slices.Clone(p.named), func(a analysis.Action) bool { return !p.covers(pattern, a) })
		if len(matched) == 1 {
			sole[matched[0].Name] = true
		} else if !isWild(pattern.Text) {
			sole[pattern.Text] = true
		}
	}
	return sole
}

func (p *Prover) hint(pattern string) string {
	if isWild(pattern) {
		return ""
	}
	names := make([]string, len(p.named))
	for i, a := range p.named {
		names[i] = a.Name
	}
	p.Steps -= len(names) * len(pattern)
	return diag.DidYouMean(pattern, names)
}
