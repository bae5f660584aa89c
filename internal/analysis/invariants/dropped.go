package invariants

import (
	"slices"
	"strings"

	"configsync/internal/analysis"
	"configsync/internal/policies"
	"configsync/internal/policies/oslo"
	"configsync/internal/policies/routes"
	"configsync/internal/snapshot"
)

// Why an action that a new invariant's pattern matches is not proved.
const (
	sinceHelper  = ", since * by itself passes over the rules that others are built from"
	sinceUnnamed = ", since no rule names it"
)

// mayMatchHelpers reports whether a bare * could one day pass over something that a wild pattern covers.
// Only oslo.policy has helpers, and no name with a colon is taken for one.
func (c *comparison) mayMatchHelpers(pattern string) bool {
	return isWild(pattern) && pattern != everyAction && !strings.Contains(pattern, ":") &&
		slices.ContainsFunc(analysis.Policies(c.to, c.set), func(p policies.Policy) bool { _, is := p.(*oslo.Policy); return is })
}

// dropped says which action was proved and is no longer, though the new patterns match it, or gives "".
func (c *comparison) dropped(old *snapshot.Invariant) string {
	var names []string
	for _, pattern := range old.Actions {
		if !isWild(pattern.Text) {
			names = append(names, pattern.Text)
		}
	}
	if len(names) < len(old.Actions) {
		names = append(names, c.demoted()...)
	}
	for _, name := range names {
		if !c.budget.Spent() && !c.isAbout(old, name, c.before) {
			continue
		}
		only, always := c.conditions(old, func(now *snapshot.Invariant) bool { return c.isAbout(now, name, c.after) })
		if old.Only != nil && !c.implied(old.Only, only, false) && !c.isLeftToDefault(old, name) {
			return noLongerKept(old, name) + c.whyDropped(name)
		}
		if old.Always != nil && !c.implied(old.Always, always, true) {
			return noLongerPromised(old, name) + c.whyDropped(name)
		}
	}
	return ""
}

// findDemoted lists the actions that are deleted, or that have come to look like helpers.
func (c *comparison) findDemoted() (names []string) {
	was, _ := c.from.Set(c.set)
	is, _ := c.to.Set(c.set)
	if slices.Equal(was.Policies(), is.Policies()) && slices.EqualFunc(was.Settings().Routes, is.Settings().Routes, (*routes.Route).Equal) {
		return nil
	}
	before, after := c.before(), c.after()
	for _, a := range before.named {
		if _, named := after.find(a.Name); !named || before.asked[a.Name] && !after.asked[a.Name] {
			names = append(names, a.Name)
		}
	}
	return names
}

// isAbout reports whether an invariant cannot pass without a proof for an action.
func (c *comparison) isAbout(invariant *snapshot.Invariant, name string, prover func() *Prover) bool {
	c.budget.Steps -= 1 + (len(invariant.Actions)+len(invariant.Except))/patternsPerStep
	return !anyMatches(invariant.Except, name) && slices.ContainsFunc(invariant.Actions, func(pattern snapshot.Pattern) bool {
		if !isWild(pattern.Text) || !matches(pattern.Text, name) {
			return pattern.Text == name
		}
		a, named := prover().find(name)
		return named && prover().covers(pattern, a)
	})
}

// isLeftToDefault reports whether an action has no rule now, and what decides it instead still meets "only".
// checkUnnamed watches over that from then on. Nothing does so for "always", since a revision cannot tell which actions are gone.
func (c *comparison) isLeftToDefault(old *snapshot.Invariant, name string) bool {
	p := c.after()
	if p.Inquiry == nil {
		return false
	}
	a, named := p.Action(name)
	p.Assume(Given(old))
	return !named && p.Claims(old)[0].Check(a) == nil
}

func (c *comparison) whyDropped(name string) string {
	p := c.after()
	if p.Inquiry == nil || p.Spent() {
		return ""
	}
	if _, named := p.Action(name); !named {
		return sinceUnnamed
	}
	if _, listed := p.find(name); listed && !p.asked[name] {
		return sinceHelper
	}
	return ""
}
