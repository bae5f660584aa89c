package accessdiff

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"configsync/internal/accessdiff/diagram"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

const (
	// shownNames is how many items a sentence lists before "and 7 more".
	shownNames = 5
	// shownBytes is how much of one name or expression is shown.
	shownBytes = 300
)

// words says who is in a class, and when.
func (c *cover) words(said class) string {
	said = slices.Clone(said)
	slices.SortFunc(said, func(a, b diagram.Literal) int {
		first, second := c.facts[a.Variable], c.facts[b.Variable]
		return cmp.Or(cmp.Compare(first.Kind, second.Kind), compareBools(b.Holds, a.Holds), compareBools(c.isSignedIn(a), c.isSignedIn(b)),
			cmp.Compare(first.Rank, second.Rank), strings.Compare(first.Words, second.Words))
	})
	var who string
	var also, except, when []string
	if people := c.question.cohort; people != nil {
		who = listed(people.people)
	}
	for _, l := range said {
		switch fact := c.facts[l.Variable]; {
		case fact.Words == "":
		case fact.Kind == logic.Condition:
			when = append(when, either(l.Holds, "if ", "unless ")+clipped(fact.Words))
		case fact.Kind != logic.Who:
			when = append(when, clipped(either(l.Holds, fact.Words, cmp.Or(fact.Unless, "not "+fact.Words))))
		case !l.Holds && !c.isSignedIn(l):
			except = append(except, fact.Words)
		case who == "":
			who = clipped(either(l.Holds, fact.Words, "anonymous callers"))
		default:
			also = append(also, either(l.Holds, fact.Also, "anonymous"))
		}
	}
	clauses := []string{cmp.Or(who, either(len(except) > 0, "anyone", "anyone, signed in or not"))}
	if len(also) > 0 {
		clauses = append(clauses, either(strings.HasPrefix(also[0], "the"), "if ", "if also ")+listed(also))
	}
	if len(except) > 0 {
		clauses = append(clauses, "except "+listed(except))
	}
	clauses = append(clauses, joinedAlike(firstOf(when, shownNames))...)
	if len(when) > shownNames {
		clauses = append(clauses, "and "+policies.Counted(len(when)-shownNames, "more condition"))
	}
	if c.question.guard != logic.True {
		clauses = append(clauses, "where access.toml allows")
	}
	// One short clause reads better without a comma.
	if len(clauses) > 1 && len(also) == 0 && !strings.Contains(clauses[0], ",") {
		clauses = append([]string{clauses[0] + " " + clauses[1]}, clauses[2:]...)
	}
	return strings.Join(clauses, ", ")
}

// joinedAlike makes "when a and b" of "when a" and "when b", and "unless a or b" likewise.
func joinedAlike(clauses []string) (joined []string) {
	for _, clause := range clauses {
		word, rest, _ := strings.Cut(clause, " the ")
		if last := len(joined) - 1; last >= 0 && (word == "when" || word == "unless") && strings.HasPrefix(joined[last], word+" the ") {
			joined[last] += either(word == "when", " and the ", " or the ") + rest
		} else {
			joined = append(joined, clause)
		}
	}
	return joined
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

// listed gives "a, b and c", or the first few "and 7 more".
func listed(items []string) string { return listedWith(items, 0) }

// listedWith is listed for items of which some have been left out already.
func listedWith(items []string, more int) string {
	var shown []string
	for _, item := range firstOf(items, shownNames) {
		shown = append(shown, clipped(item))
	}
	if more += len(items) - len(shown); more > 0 {
		shown = append(shown, strconv.Itoa(more)+" more")
	}
	if last := len(shown) - 1; last > 0 {
		return strings.Join(shown[:last], ", ") + " and " + shown[last]
	}
	return strings.Join(shown, "")
}

func clipped(text string) string {
	if len(text) <= shownBytes {
		return text
	}
	end := shownBytes
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end] + "…"
}

// setPrefix starts a sentence about a service's set.
func setPrefix(set string) string { return either(set == "", "", "Service "+clipped(set)+": ") }
