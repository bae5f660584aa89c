package invariants

import (
	"slices"
	"strings"

	"configsync/internal/snapshot"
)

// everyAction is the one pattern that passes over helpers.
const everyAction = "*"

// matches reports whether a pattern, in which * stands for any text, matches a name.
// If the name is itself a pattern, it tells whether the first matches all that the second does.
func matches(pattern, name string) bool {
	piece, rest, wild := strings.Cut(pattern, "*")
	name, starts := strings.CutPrefix(name, piece)
	if !starts || !wild {
		return starts && name == ""
	}
	for {
		if piece, rest, wild = strings.Cut(rest, "*"); !wild {
			return strings.HasSuffix(name, piece)
		}
		var found bool
		if _, name, found = strings.Cut(name, piece); !found {
			return false
		}
	}
}

func anyMatches(patterns []snapshot.Pattern, name string) bool {
	return slices.ContainsFunc(patterns, func(p snapshot.Pattern) bool { return matches(p.Text, name) })
}

func isWild(pattern string) bool { return strings.Contains(pattern, "*") }

// overlap reports whether some name matches both patterns.
func overlap(a, b string) bool {
	if !isWild(a) || !isWild(b) {
		return matches(a, b) || matches(b, a)
	}
	// Whatever either has between its first and last * fits into a * of the other.
	startA, startB := a[:strings.Index(a, "*")], b[:strings.Index(b, "*")]
	endA, endB := a[strings.LastIndex(a, "*")+1:], b[strings.LastIndex(b, "*")+1:]
	return (strings.HasPrefix(startA, startB) || strings.HasPrefix(startB, startA)) &&
		(strings.HasSuffix(endA, endB) || strings.HasSuffix(endB, endA))
}
