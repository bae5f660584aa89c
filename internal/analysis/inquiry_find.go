package analysis

import (
	"slices"

	"configsync/internal/analysis/diagram"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

// maxCases is how many cases a formula is split into, to learn how its facts relate.
const maxCases = 256

// Search asks for the requests that meet a formula.
type Search struct {
	Action
	// Formula is called again for each case that the search splits into.
	Formula func() logic.Formula
	// Guard is as in Query. If it is False, there is none.
	Guard logic.Formula
	// Confirms runs an example that has been completed.
	Confirms func(example *policies.Request) bool
	// OneCaller leaves the caller out of the words.
	OneCaller bool
	// Scopes are as in Query.
	Scopes []string
}

// Find looks for one request. If it gives none, impossible tells whether it is proved that there is none.
func (q *Inquiry) Find(s Search) (example *policies.Request, impossible bool) {
	q.search(s, func(r *Region) bool {
		if impossible = r.Empty(); !impossible {
			example = r.AnyExample()
		}
		return impossible || example != nil
	})
	return example, impossible
}

// Classes puts all such requests in words.
func (q *Inquiry) Classes(s Search) Cover {
	found := Cover{Doubts: []string{"those whom it is beyond the budget to work out"}}
	tried := false
	q.search(s, func(r *Region) bool {
		if cover := r.Cover(); !tried || len(cover.Doubts) < len(found.Doubts) {
			found, tried = cover, true
		}
		return len(found.Doubts) == 0
	})
	return found
}

// search solves a formula and, unless that settles it, solves it again case by case.
func (q *Inquiry) search(s Search, settles func(*Region) bool) {
	query := &Query{Action: s.Action, Guard: s.Guard, OneCaller: s.OneCaller, Scopes: s.Scopes, Proves: func(example *policies.Request, _ Direction) bool {
		q.Complete(s.Action, example)
		return s.Confirms(example)
	}}
	if s.Guard == logic.False {
		query.Guard = logic.True
	}
	solve := func() bool {
		regions, ok := q.Solve(query)
		return !ok || settles(&regions[Gain])
	}
	if query.After = s.Formula(); solve() {
		return
	}
	cases := maxCases
	if split := q.byCases(s.Formula, nil, &cases); split != query.After {
		query.After = split
		solve()
	}
}

// byCases gives the formula in a form that shows what follows from each fact that fixes a part of the request.
// Where the project is nova, "members of PROJECT-dev" are the members of nova-dev.
func (q *Inquiry) byCases(formula func() logic.Formula, done []string, left *int) logic.Formula {
	given, whole := q.given, formula()
	family, cases := q.casesOf(whole, done)
	if len(cases) == 0 || *left <= 0 || q.Spent() {
		return whole
	}
	done = append(slices.Clip(done), family)
	split := q.byCases(formula, done, left)
	for _, each := range cases {
		if *left--; *left < 0 {
			break
		}
		known := given
		each.fixes(&known)
		q.Assume(known)
		split = q.If(each.holds, q.byCases(formula, done, left), split)
	}
	q.Assume(given)
	return split
}

type fixedCase struct {
	holds logic.Formula
	fixes func(*logic.Known)
}

// casesOf gives the facts of one family that each fix the same part of a request.
func (q *Inquiry) casesOf(f logic.Formula, done []string) (family string, cases []fixedCase) {
	parts := q.Parts(f)
	q.Steps -= len(parts)
	for _, part := range parts {
		fact := q.Describe(part)
		if fact == nil {
			continue
		}
		each, of := fixedCase{part, fact.Fixes}, fact.Family
		if part == q.SignedIn() {
			each, of = fixedCase{part.Not(), func(k *logic.Known) { k.SetName("") }}, logic.NameFamily
		}
		if each.fixes != nil && !slices.Contains(done, of) && (family == "" || family == of) {
			family, cases = of, append(cases, each)
		}
	}
	return family, cases
}

// AnyExample gives a request of the region, or nil.
func (r *Region) AnyExample() (example *policies.Request) {
	t := &r.set.table
	r.set.withinBudget(func() {
		outside := t.Without(r.universe, r.requests)
		for rest, tries := r.requests, 0; rest != diagram.False && tries < MaxGrants && example == nil; tries++ {
			class := r.simplest(t.Path(rest), outside)
			if t.Left() < 0 || r.set.Spent() {
				return
			}
			example, rest = r.example(class, false), t.Without(rest, t.Cube(class))
		}
	})
	return example
}
