package accessdiff

import (
	"cmp"
	"slices"
	"strings"

	"configsync/internal/accessdiff/diagram"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

const (
	// maxHints is how many variations are tried, alone and in pairs, to get an example through CEL.
	maxHints = 16
	// exampleSteps is what making and keeping a request counts as, beside deciding it.
	exampleSteps = 100
)

// example finds a request of the class that proves the difference, or gives nil.
func (c *cover) example(exact class, preferAnonymous bool) *policies.Request {
	anonymous := slices.ContainsFunc(exact, func(l diagram.Literal) bool { return !l.Holds && c.isSignedIn(l) })
	if preferAnonymous && !anonymous {
		if request := c.search(exact, true); request != nil {
			return request
		}
	}
	return c.search(exact, anonymous)
}

func (c *cover) search(exact class, anonymous bool) *policies.Request {
	exact = slices.Clone(exact)
	slices.SortStableFunc(exact, func(a, b diagram.Literal) int {
		first, second := c.facts[a.Variable], c.facts[b.Variable]
		return cmp.Or(cmp.Compare(first.Kind, second.Kind), cmp.Compare(first.Rank, second.Rank), compareBools(b.Holds, a.Holds))
	})
	var proof *policies.Request
	try := func(round int, hints ...func(*logic.Draft)) bool {
		d := c.draft(exact, round)
		for _, hint := range hints {
			hint(d)
		}
		// The repo's groups would otherwise be filled in for an address.
		if c.question.cohort == nil && c.isDeclared(strings.TrimPrefix(d.ID, "user:")) {
			d.Add(policies.GroupsKey)
		}
		d.Anonymous = anonymous
		_, named := c.named[d.Action]
		c.steps -= c.size + exampleSteps
		if request := d.Request(); named != c.question.others && c.question.proves(request, c.way) {
			proof = request
		}
		return proof != nil || c.spent()
	}
	if try(0) || try(1) {
		return proof
	}
	hints := c.hintsFor(exact)
	for _, hint := range hints {
		if try(0, hint) {
			return proof
		}
	}
	for i, first := range hints {
		for _, second := range hints[i+1:] {
			if try(0, first, second) {
				return proof
			}
		}
	}
	return nil
}

func (c *comparison) isDeclared(email string) bool {
	return len(c.from.Resources().GroupsOf(email))+len(c.to.Resources().GroupsOf(email)) > 0
}

func (c *cover) draft(exact class, round int) *logic.Draft {
	q := c.question
	d := &logic.Draft{Action: q.Name, AnyAction: q.others, Round: round}
	if q.others {
		d.Action = d.Fresh("action")
	}
	if q.Project != "" {
		d.SetTarget(policies.ProjectKey, q.Project)
	}
	if q.cohort != nil {
		if d.Add(policies.EmailKey, q.cohort.people[0]); round == 0 {
			d.ID = q.cohort.people[0]
		}
	}
	for _, l := range exact {
		fact := c.facts[l.Variable]
		if fact.Prepare != nil {
			fact.Prepare(d)
		}
		if l.Holds && fact.Arrange != nil {
			fact.Arrange(d)
		}
	}
	return d
}

// hintsFor gathers the hints of the class's own CEL, and then those of the guard.
func (c *cover) hintsFor(exact class) (hints []func(*logic.Draft)) {
	var facts []*logic.Fact
	for _, l := range exact {
		facts = append(facts, c.facts[l.Variable])
	}
	guard := c.Parts(c.question.guard)
	c.steps -= len(guard)
	for _, part := range guard {
		facts = append(facts, c.Describe(part))
	}
	facts = slices.DeleteFunc(facts, func(f *logic.Fact) bool { return f == nil || f.Hints == nil })
	read := map[string]bool{}
	for _, fact := range firstOf(facts, maxHints) {
		if _, known := c.hints[fact]; !known {
			c.hints[fact] = fact.Hints()
		}
		if !read[fact.Words] {
			hints, read[fact.Words] = append(hints, c.hints[fact]...), true
		}
	}
	return firstOf(hints, maxHints)
}
