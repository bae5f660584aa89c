package celexpr

import (
	"strings"
	"unicode"

	"cel.dev/cel-go/cel"
)

// syntaxProblems words the parser's first error; the later ones only follow from it.
func syntaxProblems(text string, first *cel.Error) (problems Problems) {
	runes := []rune(text)
	at, found := firstSlip(runes)
	switch {
	case strings.Contains(first.Message, "recursion"):
		problems.Errorf(Span{}, "the expression nests deeper than the limit of %d levels", MaxNesting)
	case !found:
		problems.Errorf(spanOf(text, first), "invalid CEL: %s", first.Message)
	case runes[at] == '\\':
		problems.Errorf(Span{at, 2}, `invalid CEL: \%c is no escape in a string; for a regular expression use a raw string, r'…'`, runes[at+1])
	case unicode.IsSpace(runes[at]):
		problems.Errorf(Span{at, 1}, "invalid CEL: this is a non-breaking or other special space (%U); use a plain one", runes[at])
	default:
		problems.Errorf(Span{at, 1}, "invalid CEL: %c is a curly quote; use ' or \"", runes[at])
	}
	return problems
}

// firstSlip finds a common slip that the parser reports only as an unknown token:
// a bad escape in a string, or a word processor's quote or space outside one.
func firstSlip(text []rune) (offset int, found bool) {
	var quote rune
	raw := false
	for i := 0; i < len(text); i++ {
		switch r := text[i]; {
		case quote == 0 && (r == '\'' || r == '"'):
			quote, raw = r, i > 0 && unicode.ToLower(text[i-1]) == 'r'
		case quote == 0 && r == '/' && i+1 < len(text) && text[i+1] == '/':
			for i < len(text) && text[i] != '\n' {
				i++
			}
		case quote == 0 && r > unicode.MaxASCII && (unicode.IsSpace(r) || unicode.Is(unicode.Quotation_Mark, r)):
			return i, true
		case r == quote:
			quote = 0
		case quote != 0 && !raw && r == '\\' && i+1 < len(text):
			if !strings.ContainsRune("abfnrtv\\?\"'`xXuU0123", text[i+1]) {
				return i, true
			}
			i++
		}
	}
	return 0, false
}

func spanOf(text string, issue *cel.Error) Span {
	offset, line := 0, 1
	for _, r := range text {
		if line >= issue.Location.Line() {
			break
		}
		offset++
		if r == '\n' {
			line++
		}
	}
	return Span{Offset: offset + max(issue.Location.Column(), 0)}
}
