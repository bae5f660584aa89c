package policies

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Fold gives the form in which names that ignore case are compared. Everything that keeps such
// names unique must use it too, or two names could be distinct there and equal in a rule.
func Fold(name string) string { return strings.Map(FoldRune, name) }

// FoldRune folds one character.
func FoldRune(r rune) rune {
	lower := unicode.ToLower(r)
	// Go lowers the dotted capital I and the Kelvin sign to plain letters, which would make "admİn" the admin.
	if r >= utf8.RuneSelf && lower < utf8.RuneSelf {
		return r
	}
	return lower
}

// CutPrefixFold removes prefix from text, ignoring case. It does not allocate.
func CutPrefixFold(text, prefix string) (rest string, found bool) {
	i := 0
	for ; i < len(prefix) && i < len(text); i++ {
		a, b := text[i], prefix[i]
		if a|b >= utf8.RuneSelf {
			return cutPrefixFoldRunes(text[i:], prefix[i:])
		}
		if a != b && (a|0x20 != b|0x20 || a|0x20 < 'a' || a|0x20 > 'z') {
			return "", false
		}
	}
	return text[i:], i == len(prefix)
}

func cutPrefixFoldRunes(text, prefix string) (string, bool) {
	for _, want := range prefix {
		got, size := utf8.DecodeRuneInString(text)
		if size == 0 || FoldRune(got) != FoldRune(want) {
			return "", false
		}
		text = text[size:]
	}
	return text, true
}

// EqualFold reports whether Fold(a) == Fold(b). It does not allocate.
func EqualFold(a, b string) bool {
	rest, found := CutPrefixFold(a, b)
	return found && rest == ""
}
