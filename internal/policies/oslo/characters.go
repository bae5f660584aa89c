package oslo

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"configsync/internal/source"
)

// checkCharacters reports the first character that a reader would take for another, or not see at all,
// and whether the text can be read. Where spaces only separate tokens, any kind does, as in oslo.policy.
func (r *reporter) checkCharacters(node *source.Node, spacesSeparate bool) bool {
	warned := false
	for i, char := range node.Text {
		if (char >= ' ' && char <= '~') || char == '\t' || char == '\n' || char == '\r' {
			continue
		}
		what, fix := describeCharacter(char)
		if what == "" {
			continue
		}
		at := place{node, i, i + max(utf8.RuneLen(char), 1)}
		if readable := unicode.Is(unicode.Pd, char) || (spacesSeparate && unicode.IsSpace(char)); !readable {
			r.errorAt(at, "this is %s (%U); %s", what, char, fix)
			return false
		}
		if !warned {
			r.warnAt(at, "this is %s (%U); %s", what, char, fix)
			warned = true
		}
	}
	return true
}

// describeCharacter names a character that word processors and web pages leave in text. It gives nothing for the rest.
func describeCharacter(char rune) (what, fix string) {
	const blankBraille = '\u2800'
	switch {
	case char == '\u00A0' || char == '\u2007' || char == '\u202F':
		return "a non-breaking space", "replace it with a plain space, or remove it"
	case unicode.IsSpace(char):
		return "an unusual space", "replace it with a plain space, or remove it"
	case unicode.Is(unicode.Quotation_Mark, char):
		return "a curly quote", "replace it with a straight one"
	case unicode.IsControl(char):
		return "a control character", "remove it"
	case char == blankBraille || unicode.In(char, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point):
		return "an invisible, zero-width character", "remove it"
	case unicode.Is(unicode.Pd, char):
		return "a typographic dash, which does not match a hyphen", `replace it with "-"`
	case strings.ContainsRune("（）：％", char):
		return "a full-width punctuation mark", "replace it with the ASCII one"
	}
	return "", ""
}

// checkName reports a name that looks like another: the rule it was meant to override would stay in force.
func (r *reporter) checkName(key *source.Node) {
	switch {
	case key.Kind != source.String:
		r.errorf(key.Position, "a rule's name must be text, but is %s; put it in quotes", key.Kind)
	case len(key.Text) > MaxCheckLength:
		r.errorf(key.Position, "the rule's name is longer than the limit of %d bytes", MaxCheckLength)
	case !r.checkCharacters(key, false):
	case key.Text == "":
		r.errorf(key.Position, "the rule has no name; give it one, or remove it")
	case key.Text != strings.TrimSpace(key.Text):
		r.errorf(key.Position, "the name %q starts or ends with white space; remove it", key.Text)
	}
}
