package analysis

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"configsync/internal/analysis/diagram"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

const (
	// ShownNames is how many items a sentence lists before "and 7 more".
	ShownNames = 5
	// shownBytes is how much of one name or expression is shown.
	shownBytes = 300
)

// words says who is in a class, and when.
func (r *Region) words(said class) string {
	token, said := r.token(slices.Clone(said))
	slices.SortFunc(said, func(a, b diagram.Literal) int {
		first, second := r.facts[a.Variable], r.facts[b.Variable]
		return cmp.Or(cmp.Compare(first.Kind, second.Kind), compareBools(b.Holds, a.Holds), compareBools(r.isSignedIn(a), r.isSignedIn(b)),
			cmp.Compare(first.Rank, second.Rank), strings.Compare(first.Words, second.Words))
	})
	who := List(r.query.People)
	var also, except, when []string
	for _, l := range said {
		switch fact := r.facts[l.Variable]; {
		case fact.Words == "":
		case fact.Kind == logic.Condition:
			when = append(when, either(l.Holds, "if ", "unless ")+Clip(fact.Words))
		case fact.Kind != logic.Who:
			when = append(when, Clip(either(l.Holds, fact.Words, cmp.Or(fact.Unless, "not "+fact.Words))))
		case !l.Holds && !r.isSignedIn(l):
			except = append(except, fact.Words)
		case who == "":
			who = Clip(either(l.Holds, fact.Words, "anonymous callers"))
		default:
			also = append(also, either(l.Holds, fact.Also, "anonymous"))
		}
	}
	if r.query.OneCaller {
		return strings.Join(joinedAlike(when), ", ")
	}
	clauses := []string{cmp.Or(who, either(len(except) > 0 || token != "", "anyone", "anyone, signed in or not"))}
	if len(also) > 0 {
		clauses = append(clauses, either(strings.HasPrefix(also[0], "the"), "if ", "if also ")+List(also))
	}
	if token != "" {
		clauses = append(clauses, token)
	}
	if len(except) > 0 {
		clauses = append(clauses, "except "+List(except))
	}
	clauses = append(clauses, joinedAlike(firstOf(when, ShownNames))...)
	if len(when) > ShownNames {
		clauses = append(clauses, "and "+policies.Counted(len(when)-ShownNames, "more condition"))
	}
	if r.query.Guard != logic.True {
		clauses = append(clauses, "where access.toml allows")
	}
	// One short clause reads better without a comma.
	if len(clauses) > 1 && len(also) == 0 && !strings.Contains(clauses[0], ",") {
		clauses = append([]string{clauses[0] + " " + clauses[1]}, clauses[2:]...)
	}
	return strings.Join(clauses, ", ")
}

// token says which scope a class's callers need, and gives the literals that this leaves to be said.
// A class need not hold its scope: that a caller has a project rules the others out.
func (r *Region) token(said class) (words string, rest class) {
	scopes := slices.Clone(r.query.Scopes)
	if len(scopes) == 0 {
		return "", said
	}
	for _, l := range said {
		switch fact := r.facts[l.Variable]; {
		case l.Holds && fact.IsScope:
			return "", said
		case l.Holds && slices.Contains(scopes, fact.Scope):
			scopes = []string{fact.Scope}
		case fact.IsScope:
			scopes = slices.DeleteFunc(scopes, func(scope string) bool { return scope == fact.Scope })
		}
	}
	if len(scopes) == 0 {
		return "", said
	}
	rest = slices.DeleteFunc(said, func(l diagram.Literal) bool { return r.facts[l.Variable].IsScope })
	return "using a " + strings.Join(scopes, "-scoped or ") + "-scoped token", rest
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

// List gives "a, b and c", or the first few "and 7 more".
func List(items []string) string { return ListWith(items, 0) }

// ListWith is List for items of which some have been left out already.
func ListWith(items []string, more int) string {
	var shown []string
	for _, item := range firstOf(items, ShownNames) {
		shown = append(shown, Clip(item))
	}
	if more += len(items) - len(shown); more > 0 {
		shown = append(shown, strconv.Itoa(more)+" more")
	}
	if last := len(shown) - 1; last > 0 {
		return strings.Join(shown[:last], ", ") + " and " + shown[last]
	}
	return strings.Join(shown, "")
}

// Clip shortens a name or an expression that is too long to show.
func Clip(text string) string {
	if len(text) <= shownBytes {
		return text
	}
	end := shownBytes
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end] + "…"
}

// Sketch gives a request in a line, without its action.
func Sketch(request *policies.Request) string {
	if request == nil {
		return ""
	}
	fields := func(object policies.Object) string {
		var pairs []string
		for _, field := range object.Fields() {
			text := field.Value.Text()
			if field.Key == policies.EmailKey && text == request.Subject.ID {
				continue
			}
			if field.Value.Kind() == policies.KindList && len(field.Value.Texts()) == len(field.Value.Items()) {
				text = "[" + strings.Join(field.Value.Texts(), ",") + "]"
			} else if !field.Value.Scalar() {
				text = string(field.Value.AppendJSON(nil))
			}
			pairs = append(pairs, field.Key+"="+text)
		}
		return Clip(strings.Join(pairs, " "))
	}
	text := either(request.Subject.Anonymous(), "an anonymous caller", Clip(request.Subject.ID))
	if properties := fields(request.Subject.Properties); properties != "" {
		text += " with " + properties
	}
	if target := strings.TrimSpace(Clip(request.Resource.ID) + " " + fields(request.Resource.Properties)); target != "" {
		text += " on " + target
	}
	if properties := fields(request.Action.Properties); properties != "" {
		text += ", the action having " + properties
	}
	if time, ok := request.Context.GetString(policies.TimeKey); ok {
		text += " at " + Clip(time)
	}
	return text
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

func firstOf[T any](list []T, count int) []T { return slices.Clip(list[:min(count, len(list))]) }
