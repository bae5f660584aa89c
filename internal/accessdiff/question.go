package accessdiff

import (
	"slices"

	"configsync/internal/accessdiff/diagram"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

// question asks who gains and who loses one action.
type question struct {
	*action
	// between is the new rules with the old members of groups. A request counts only if its answer
	// is the same there as before, so that a change of members does not repeat what the rules did.
	before, between, after logic.Formula
	// cohort is set when the question is about certain people.
	cohort *cohort
	proves func(example *policies.Request, way direction) bool
}

// region is the requests whose answer changes in one direction.
type region struct {
	// requests is False if there are none. It lies within world: the commonest requests that hold any.
	requests, world diagram.Node
	rarity          logic.Rarity
	// allowed and otherwise are what the side that allows them allows, and what the other side does.
	allowed, otherwise diagram.Node
}

func (s *setComparison) ask(q *question) *finding {
	if s.spent() {
		return &finding{unknown: []string{overBudget}}
	}
	roots := []logic.Formula{q.after, q.between, q.before}
	if q.cohort != nil {
		roots = append(roots, s.SignedIn())
	}
	parts := s.Parts(roots...)
	irrelevant := s.irrelevantFacts(q.between, q.after, len(parts))
	for _, order := range [...]ordering{{familiesFirst: true}, {familiesFirst: true, oldFirst: true}, {}} {
		if order.oldFirst {
			parts = s.Parts(append([]logic.Formula{q.before}, roots...)...)
		} else if !order.familiesFirst {
			parts = s.Parts(roots...)
		}
		var p *problem
		var regions [2]region
		if s.allowing(func() {
			p = s.translate(parts, order, irrelevant)
			regions = p.regions(q)
		}) {
			return p.answer(q, regions, len(parts))
		}
	}
	return &finding{unknown: []string{overBudget}}
}

func (p *problem) regions(q *question) (regions [2]region) {
	t := &p.table
	before, between, after := p.node(q.before), p.node(q.between), p.node(q.after)
	regions[gain] = region{allowed: after, otherwise: t.Or(before, between)}
	regions[loss] = region{allowed: t.And(before, between), otherwise: after}
	possible := p.possible
	if q.cohort != nil {
		possible = t.And(possible, p.node(p.SignedIn()))
	}
	for way := range regions {
		r := &regions[way]
		all := t.And(t.Without(r.allowed, r.otherwise), possible)
		for rarity := logic.Common; all != diagram.False && r.requests == diagram.False && rarity <= logic.Contradictory; rarity++ {
			var rarer []diagram.Node
			for v := range p.facts {
				if p.rarity(q, v) > rarity {
					rarer = append(rarer, t.Variable(v))
				}
			}
			r.world, r.rarity = t.Without(possible, t.Any(rarer)), rarity
			r.requests = t.And(all, r.world)
		}
	}
	return regions
}

// rarity is the fact's own, except that people whose groups are known are in no others as a rule,
// and that some of configsync's actions have only one project.
func (p *problem) rarity(q *question, variable int) logic.Rarity {
	fact := p.facts[variable]
	if q.Project != "" && fact.Project != "" && fact.Project != q.Project {
		return logic.Unusual
	}
	if q.cohort != nil && fact.Given != nil {
		return max(fact.Rarity, logic.Elsewhere)
	}
	return fact.Rarity
}

func (p *problem) answer(q *question, regions [2]region, size int) *finding {
	found := &finding{size: size}
	// configsync makes the subjects of its own actions itself, and never an unusual one.
	counted := logic.Unusual
	if q.Own {
		counted = logic.Elsewhere
	}
	for way := range regions {
		if r := &regions[way]; r.requests != diagram.False && r.rarity > counted {
			r.requests, found.fringe = diagram.False, true
		}
	}
	if regions[gain].requests == diagram.False && regions[loss].requests == diagram.False {
		return found
	}
	if found.unreadable = p.has(logic.Expression); found.unreadable {
		found.unknown = p.changedExpressions(q, regions)
	} else if p.has(logic.Condition) {
		found.unknown = p.changedConditions(q, regions)
	}
	for way, r := range regions {
		if r.requests == diagram.False {
			continue
		}
		c := &cover{problem: p, question: q, region: r, way: direction(way), size: size}
		if !found.unreadable {
			found.ways[way] = c.describe()
		}
		if c.way == gain && q.cohort == nil {
			found.anonymous = c.anonymousExample()
		}
	}
	return found
}

func (p *problem) has(kind logic.Kind) bool {
	return slices.ContainsFunc(p.facts, func(f *logic.Fact) bool { return f.Kind == kind })
}

// onlyIn lists the CEL of a kind that f holds and other does not.
func (p *problem) onlyIn(f, other logic.Formula, kind logic.Kind) (texts []string) {
	shared := map[string]bool{}
	for i, root := range []logic.Formula{other, f} {
		parts := p.Parts(root)
		p.steps -= len(parts)
		for _, part := range parts {
			if fact := p.Describe(part); fact != nil && fact.Kind == kind && !shared[fact.Words] {
				if shared[fact.Words] = true; i == 1 {
					texts = append(texts, fact.Words)
				}
			}
		}
	}
	return texts
}

func (p *problem) changedExpressions(q *question, regions [2]region) (reasons []string) {
	for _, text := range firstOf(p.onlyIn(q.before, q.after, logic.Expression), shownNames) {
		reasons = append(reasons, "CEL removed: "+clipped(text))
	}
	for _, text := range firstOf(p.onlyIn(q.after, q.before, logic.Expression), shownNames) {
		reasons = append(reasons, "CEL added: "+clipped(text))
	}
	if len(reasons) == 0 {
		reasons = append(reasons, "the same CEL rules are combined differently")
	}
	for way, verb := range [...]string{gain: "gains", loss: "loses"} {
		if regions[way].requests == diagram.False {
			reasons = append(reasons, "whatever the CEL means, nobody "+verb)
		}
	}
	return reasons
}

// changedConditions gives a reason if one condition has taken another's place, as nothing is known
// of how the two relate.
func (p *problem) changedConditions(q *question, regions [2]region) []string {
	if regions[gain].requests == diagram.False || regions[loss].requests == diagram.False {
		return nil
	}
	removed, added := p.onlyIn(q.before, q.after, logic.Condition), p.onlyIn(q.after, q.before, logic.Condition)
	if len(removed) == 0 || len(added) == 0 {
		return nil
	}
	return []string{"a condition changed from " + listed(removed) + " to " + listed(added)}
}
