package accessdiff

import (
	"slices"
	"strings"

	"configsync/internal/policies"
)

// direction is the way in which an answer changes.
type direction int

const (
	gain direction = iota
	loss
)

// maxDoubts is how many unproved differences are listed in each direction.
const maxDoubts = 10

const overBudget = "the rules differ, and comparing them is beyond the budget"

// finding is what is known of one action.
type finding struct {
	ways [2]differences
	// unknown holds reasons why no effect can be given, whatever was proved.
	unknown []string
	// unreadable says that the finding involves CEL, which may treat each action differently.
	unreadable bool
	// anonymous is a request that a caller with no identity at all gains, if one was found.
	anonymous *policies.Request
	// fringe says that there are differences for requests that the effect leaves aside.
	fringe bool
	// size counts the parts of the formulas, which bounds the cost of deciding a request.
	size int
}

// differences are those of one direction. If there are no grants and no doubts, there are none.
type differences struct {
	grants []Grant
	more   bool
	// doubts are callers for whom the formulas differ, and no example was found.
	doubts []string
}

func (d *differences) add(grant Grant) {
	if len(d.grants) == MaxGrants {
		d.more = true
	} else if !slices.ContainsFunc(d.grants, func(g Grant) bool { return g.Who == grant.Who }) {
		d.grants = append(slices.Clip(d.grants), grant)
	}
}

func (d *differences) doubt(who string) { d.doubts = withDoubt(d.doubts, who) }

func withDoubt(doubts []string, doubt string) []string {
	if len(doubts) == maxDoubts || slices.Contains(doubts, doubt) {
		return doubts
	}
	return append(slices.Clip(doubts), doubt)
}

// with gives what two findings about one action say together.
func (f *finding) with(other *finding) *finding {
	if f == nil {
		return other
	}
	both := *f
	for way, found := range other.ways {
		into := &both.ways[way]
		into.more = into.more || found.more
		for _, grant := range found.grants {
			into.add(grant)
		}
		for _, who := range found.doubts {
			into.doubt(who)
		}
	}
	for _, reason := range other.unknown {
		both.unknown = withDoubt(both.unknown, reason)
	}
	both.fringe = both.fringe || other.fringe
	return &both
}

// effect is empty if nothing changes.
func (f *finding) effect() Effect {
	gains, losses := len(f.ways[gain].grants) > 0, len(f.ways[loss].grants) > 0
	switch {
	case len(f.unknown) > 0, !gains && len(f.ways[gain].doubts) > 0, !losses && len(f.ways[loss].doubts) > 0:
		return Unknown
	case gains && losses:
		return Mixed
	case gains:
		return Wider
	case losses:
		return Narrower
	}
	return ""
}

func (f *finding) change(set string, a *action) Change {
	sorted := func(grants []Grant) []Grant {
		grants = append([]Grant{}, grants...)
		slices.SortFunc(grants, func(a, b Grant) int { return strings.Compare(a.Who, b.Who) })
		return grants
	}
	change := Change{
		Set: set, Action: a.Name, Effect: f.effect(), Helper: a.Helper, Doubts: slices.Clone(f.unknown),
		Gains: sorted(f.ways[gain].grants), Losses: sorted(f.ways[loss].grants),
		MoreGains: f.ways[gain].more, MoreLosses: f.ways[loss].more,
	}
	for way, verb := range [...]string{gain: "may gain: ", loss: "may lose: "} {
		for _, who := range f.ways[way].doubts {
			if !slices.ContainsFunc(f.ways[way].grants, func(g Grant) bool { return g.Who == who }) {
				change.Doubts = append(change.Doubts, verb+who)
			}
		}
	}
	return change
}
