package oslo

import (
	"unicode/utf8"

	"configsync/internal/diag"
	"configsync/internal/source"
)

const (
	// MaxReported is how many errors, and how many warnings, a set reports.
	MaxReported = 1000
	// suggestionBudget bounds the letters that all searches for a near name compare in one set.
	suggestionBudget = 20_000_000
)

// place is a part of a value's text, in bytes. Counting its column is left until a problem needs it.
type place struct {
	node       *source.Node
	start, end int
}

func whole(node *source.Node) place { return place{node, 0, len(node.Text)} }

func (p place) text() string { return p.node.Text[p.start:p.end] }

// part gives the place of the bytes from start to end of this one.
func (p place) part(start, end int) place { return place{p.node, p.start + start, p.start + end} }

func (p place) position() diag.Position {
	if p.node.File == "" && p.node.Line == 0 {
		return diag.Position{}
	}
	return p.node.Within(utf8.RuneCountInString(p.node.Text[:p.start]), utf8.RuneCountInString(p.text()))
}

// reporter collects problems at a bounded cost, however many a file has.
type reporter struct {
	problems         diag.List
	failed           bool
	errors, warnings int
	compared         int
}

func (r *reporter) errorf(at diag.Position, format string, args ...any) {
	r.failed = true
	if r.errors++; r.errors <= MaxReported {
		r.problems.Errorf(at, format, args...)
	} else if r.errors == MaxReported+1 {
		r.problems.Errorf(at, "more errors follow from here; only the first %d are shown", MaxReported)
	}
}

func (r *reporter) warnf(at diag.Position, format string, args ...any) {
	if r.warnings++; r.warnings <= MaxReported {
		r.problems.Warnf(at, format, args...)
	} else if r.warnings == MaxReported+1 {
		r.problems.Warnf(at, "more warnings follow from here; only the first %d are shown", MaxReported)
	}
}

func (r *reporter) errorAt(at place, format string, args ...any) {
	if r.errors <= MaxReported {
		r.errorf(at.position(), format, args...)
	} else {
		r.errors++
	}
}

func (r *reporter) warnAt(at place, format string, args ...any) {
	if r.warnings <= MaxReported {
		r.warnf(at.position(), format, args...)
	}
}

// didYouMean is diag.DidYouMean until the budget is spent.
func (r *reporter) didYouMean(word string, candidates []string) string {
	if r.compared > suggestionBudget {
		return ""
	}
	// Short words cost more in overhead than in letters.
	r.compared += max(len(word)*len(word), 100) * len(candidates)
	return diag.DidYouMean(word, candidates)
}
