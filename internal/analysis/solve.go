package analysis

import (
	"slices"

	"configsync/internal/analysis/diagram"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

// Direction is the way in which an answer changes.
type Direction int

// A Gain is a request that only After allows, and a Loss one that only Before does.
const (
	Gain Direction = iota
	Loss
)

// Query asks where two formulas for an action differ. If Before is False, the gain is all that After allows.
type Query struct {
	Action
	// A request counts only if its answer is the same in Between as in Before, so that a second
	// step of a change does not repeat the first. With only one step, the two are equal.
	Before, Between, After logic.Formula
	// Guard is what examples must pass besides, or True. It is not solved, so it may hold CEL.
	Guard logic.Formula
	// People are the e-mail addresses that the query is about, if their groups are settled in its formulas.
	People []string
	// OneCaller says that the formulas are about one known subject, whom the words then leave out.
	OneCaller bool
	// Scopes are those of the tokens that the action takes, if the words are to say so.
	Scopes []string
	// Proves runs an example.
	Proves func(example *policies.Request, way Direction) bool
}

// Region is the requests whose answer changes in one direction. It lasts until the set's next Solve.
type Region struct {
	*problem
	query *Query
	way   Direction
	// Unusual says that there are only such requests as never reach the action. The region is then empty.
	Unusual bool
	// Size counts the parts of the formulas, which bounds the cost of deciding a request.
	Size int
	// requests lies within universe: the commonest requests that hold any.
	requests, universe diagram.Node
	rarity             logic.Rarity
	// allowed and otherwise are what the side that allows them allows, and what the other side does.
	allowed, otherwise diagram.Node
}

// Empty reports whether it is proved that there is no such request.
func (r *Region) Empty() bool { return r.requests == diagram.False }

// Solve gives a region for each Direction, or false if that is beyond the budget.
func (s *Set) Solve(q *Query) (regions [2]Region, ok bool) {
	if s.Spent() {
		return regions, false
	}
	roots := []logic.Formula{q.After, q.Between, q.Before}
	if q.People != nil {
		roots = append(roots, s.SignedIn())
	}
	parts := s.Parts(roots...)
	irrelevant := s.irrelevantFacts(q.Between, q.After, len(parts))
	for _, order := range [...]ordering{{familiesFirst: true}, {familiesFirst: true, oldFirst: true}, {}} {
		if order.oldFirst {
			parts = s.Parts(append([]logic.Formula{q.Before}, roots...)...)
		} else if !order.familiesFirst {
			parts = s.Parts(roots...)
		}
		if s.withinBudget(func() { regions = s.translate(parts, order, irrelevant).regions(q, len(parts)) }) {
			return regions, true
		}
	}
	return regions, false
}

func (p *problem) regions(q *Query, size int) (regions [2]Region) {
	t := &p.set.table
	before, between, after := p.node(q.Before), p.node(q.Between), p.node(q.After)
	regions[Gain] = Region{allowed: after, otherwise: t.Or(before, between)}
	regions[Loss] = Region{allowed: t.And(before, between), otherwise: after}
	possible := p.possible
	if q.People != nil {
		possible = t.And(possible, p.node(p.set.SignedIn()))
	}
	for way := range regions {
		r := &regions[way]
		r.problem, r.query, r.way, r.Size = p, q, Direction(way), size
		all := t.And(t.Without(r.allowed, r.otherwise), possible)
		for rarity := logic.Common; all != diagram.False && r.Empty() && rarity <= logic.Contradictory; rarity++ {
			var rarer []diagram.Node
			for v, fact := range p.facts {
				if q.rarity(fact) > rarity {
					rarer = append(rarer, t.Variable(v))
				}
			}
			r.universe, r.rarity = t.Without(possible, t.Any(rarer)), rarity
			r.requests = t.And(all, r.universe)
		}
		// configsync makes the subjects of its own actions itself, and never an unusual one.
		if !r.Empty() && (r.rarity > logic.Unusual || q.Own && r.rarity == logic.Unusual) {
			r.requests, r.Unusual = diagram.False, true
		}
	}
	return regions
}

// rarity is the fact's own, except that people whose groups are known are in no others as a rule,
// and that some of configsync's actions have only one project.
func (q *Query) rarity(fact *logic.Fact) logic.Rarity {
	if q.Project != "" && fact.Project != "" && fact.Project != q.Project {
		return logic.Unusual
	}
	if q.People != nil && fact.Given != nil {
		return max(fact.Rarity, logic.Elsewhere)
	}
	return fact.Rarity
}

// Has reports whether the query's formulas hold a fact of that kind.
func (r *Region) Has(kind logic.Kind) bool {
	return slices.ContainsFunc(r.facts, func(f *logic.Fact) bool { return f.Kind == kind })
}
