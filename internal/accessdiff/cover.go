package accessdiff

import (
	"cmp"
	"slices"

	"configsync/internal/accessdiff/diagram"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

const (
	// maxTrials is how often a description is tried with fewer words.
	maxTrials = 64
	// maxExceptions is how many exceptions to a loss are weighed one by one.
	maxExceptions = 16
)

// cover divides a region into classes of callers that can each be put in a few words.
type cover struct {
	*problem
	region
	question *question
	way      direction
	size     int
}

// class is a conjunction of facts and their negations.
type class = []diagram.Literal

func (c *cover) describe() (found differences) {
	t := &c.table
	rest := c.requests
	finished := c.allowing(func() {
		unchanged, denied := t.Without(c.world, c.requests), t.Without(c.world, c.allowed)
		for tries := 0; rest != diagram.False && tries < MaxGrants+maxDoubts && !found.more; tries++ {
			exact := c.simplest(c.plainest(t.Path(rest)), unchanged)
			said := c.withoutTheObvious(exact, denied)
			if t.Left() < 0 || c.spent() {
				return
			}
			if example := c.example(exact, c.isOpenToAll(said)); example != nil {
				found.add(c.question.cohort.name(Grant{Who: c.words(said), Example: example}))
			} else {
				found.doubt(c.words(said))
				said = exact
			}
			rest = t.Without(rest, t.Cube(said))
		}
	})
	if finished && rest == diagram.False {
		return found
	}
	if found.more = len(found.grants) > 0; !found.more {
		found.doubt("others, whom it is beyond the budget to list")
	}
	return found
}

// plainest puts the caller in no group that the path leaves open. A condition on the target that
// matters only to the members of such a group can then go.
func (c *cover) plainest(path class) class {
	if !slices.ContainsFunc(path, func(l diagram.Literal) bool { return c.facts[l.Variable].Kind == logic.When }) {
		return path
	}
	said := make([]bool, len(c.facts))
	for _, l := range path {
		said[l.Variable] = true
	}
	for v, fact := range c.facts {
		if !said[v] && fact.Given != nil {
			path = append(path, diagram.Literal{Variable: v})
		}
	}
	return path
}

// simplest drops the literals that a class can do without and still meet no request that is unchanged.
func (c *cover) simplest(path class, unchanged diagram.Node) class {
	path = slices.DeleteFunc(path, func(l diagram.Literal) bool { return c.problem.rarity(c.question, l.Variable) > c.region.rarity })
	// Those that say most go first: "bob" before "signed in", but "anonymous" before "not bob".
	slices.SortStableFunc(path, func(a, b diagram.Literal) int {
		first, second := c.facts[a.Variable], c.facts[b.Variable]
		if a.Holds && b.Holds {
			return cmp.Compare(second.Rank, first.Rank)
		}
		return cmp.Or(compareBools(b.Holds, a.Holds), compareBools(first.Kind == logic.Who, second.Kind == logic.Who), cmp.Compare(first.Rank, second.Rank))
	})
	return c.drop(nil, path, unchanged)
}

// drop gives kept, with those of the optional literals that are needed to stay clear of barred.
func (c *cover) drop(kept, optional class, barred diagram.Node) class {
	trials := 0
	trial := make(class, 0, len(kept)+len(optional))
	var try func(from, to int)
	try = func(from, to int) {
		trial = append(append(trial[:0], kept...), optional[to:]...)
		trials++
		switch {
		case trials <= maxTrials && !c.table.Meets(barred, trial):
		case trials > maxTrials || to-from <= 1:
			kept = append(kept, optional[from:to]...)
		default:
			try(from, (from+to)/2)
			try((from+to)/2, to)
		}
	}
	try(0, len(optional))
	return kept
}

// withoutTheObvious drops the exceptions for callers who have the action on both sides anyway:
// "members of dev" gain, and nobody needs telling that the admin is not among them.
func (c *cover) withoutTheObvious(exact class, denied diagram.Node) class {
	var kept, exceptions, others class
	specific := c.question.cohort != nil || slices.ContainsFunc(exact, c.namesSomeone)
	for _, l := range exact {
		if !l.Holds && c.facts[l.Variable].Kind == logic.Who && (!specific || !c.isSignedIn(l)) {
			exceptions = append(exceptions, l)
			continue
		}
		if kept = append(kept, l); c.namesSomeone(l) {
			l.Holds = false
		}
		others = append(others, l)
	}
	if len(exceptions) == 0 || c.way == loss && !specific {
		return exact
	}
	if c.way == loss && len(exceptions) <= maxExceptions {
		// When "dev" becomes "dev and ptl", being in ptl is no ground of its own, and must be said.
		keeps, all := c.table.And(c.otherwise, c.world), slices.Concat(exceptions, others)
		exceptions = exceptions[:0]
		for i := range len(all) - len(others) {
			all[i].Holds = true
			ownGround := c.table.Meets(keeps, all)
			if all[i].Holds = false; ownGround {
				exceptions = append(exceptions, all[i])
			} else {
				kept = append(kept, all[i])
			}
		}
	}
	return c.drop(kept, exceptions, denied)
}

func (c *cover) isSignedIn(l diagram.Literal) bool {
	return c.facts[l.Variable] == c.Describe(c.SignedIn())
}

func (c *cover) namesSomeone(l diagram.Literal) bool {
	return l.Holds && c.facts[l.Variable].Kind == logic.Who && !c.isSignedIn(l)
}

func (c *cover) isOpenToAll(said class) bool {
	return c.question.cohort == nil && !slices.ContainsFunc(said, func(l diagram.Literal) bool { return c.facts[l.Variable].Kind == logic.Who })
}

// anonymousExample finds a request of the region by a caller with no name and no properties, or gives nil.
func (c *cover) anonymousExample() (proof *policies.Request) {
	var bare class
	for v, fact := range c.facts {
		if fact.Kind == logic.Who {
			bare = append(bare, diagram.Literal{Variable: v})
		}
	}
	t := &c.table
	c.allowing(func() {
		if !t.Meets(c.requests, bare) {
			return
		}
		rest := t.And(c.requests, t.Cube(bare))
		for tries := 0; tries < maxDoubts && rest != diagram.False && proof == nil; tries++ {
			path := t.Path(rest)
			proof, rest = c.search(path, true), t.Without(rest, t.Cube(path))
		}
	})
	return proof
}
