package source

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"configsync/internal/diag"
)

const (
	curlyQuotes = "‘’‚‛“”„‟"

	unquotedTag  = `an unquoted "!" is a YAML tag, not text; put the value in quotes: '!'`
	curlyQuote   = `a curly quote does not quote anything; use the straight ' or "`
	slashComment = `"//" and "/*" start no comment here; JSON has none, and in YAML and TOML they start with "#"`

	quotedStyles = yaml.SingleQuotedStyle | yaml.DoubleQuotedStyle
	blockStyles  = yaml.LiteralStyle | yaml.FoldedStyle
)

// checkTag gives a complaint about a node's tag, or nothing. A tag may only confirm what is
// written, or make it text. yaml.v3 would turn some others into an empty rule, which allows everyone.
func checkTag(from *yaml.Node, written string) string {
	if from.Style&yaml.TaggedStyle == 0 {
		// yaml.v3 drops a bare "!" without trace. At a mapping, the text may be its first key's.
		rest, tagged := strings.CutPrefix(skipAnchor(written, from.Anchor), "!")
		if tagged && (from.Kind != yaml.MappingNode || !strings.HasPrefix(rest, "!")) {
			return unquotedTag
		}
		return ""
	}
	untagged := yaml.Node{Kind: from.Kind, Value: from.Value}
	switch tag := from.ShortTag(); {
	case !strings.HasPrefix(tag, "!!"):
		return unquotedTag
	case tag == "!!str" && from.Kind == yaml.ScalarNode && from.Value == "" && from.Style&quotedStyles == 0:
		return "the tag !!str has no value after it; write '' if empty text is meant"
	case tag == "!!str" && from.Kind == yaml.ScalarNode, tag == untagged.ShortTag():
		return ""
	default:
		return fmt.Sprintf("the tag %s does not fit this value, or is not supported; remove it", tag)
	}
}

// skipAnchor passes over an anchor, and the space and comments after it.
func skipAnchor(written, anchor string) string {
	if anchor == "" {
		return written
	}
	written = strings.TrimPrefix(written, "&"+anchor)
	for {
		if written = strings.TrimLeft(written, " \t\n"); !strings.HasPrefix(written, "#") {
			return written
		}
		_, written, _ = strings.Cut(written, "\n")
	}
}

func readScalar(node *Node, from *yaml.Node, written string, problems *diag.List) {
	node.Text, node.Kind = from.Value, kindOf(from)
	quote := 0
	if from.Style&quotedStyles != 0 {
		quote = 1
	}
	if from.Anchor == "" && from.Style&^quotedStyles == 0 && len(written) >= quote && strings.HasPrefix(written[quote:], node.Text) {
		node.quote, node.Length = int8(quote), utf8.RuneCountInString(node.Text)+2*quote
	}
	plain := from.Style&(quotedStyles|blockStyles) == 0
	if !Legible(node.Text, node.Position, problems) || plain && !checkPlain(node, problems) {
		node.Kind = Invalid
	}
}

func kindOf(from *yaml.Node) Kind {
	// A "|" or ">" with nothing below it is a missing value, not empty text.
	if from.Style&blockStyles != 0 && strings.TrimSpace(from.Value) == "" {
		return Null
	}
	switch from.ShortTag() {
	case "!!null":
		return Null
	case "!!bool":
		return Bool
	case "!!int":
		return Int
	case "!!float":
		return Float
	}
	return String
}

// checkPlain refuses unquoted text whose first or last character was meant as YAML's own
// punctuation, and changed by a word processor or a web page.
func checkPlain(node *Node, problems *diag.List) bool {
	first, firstSize := utf8.DecodeRuneInString(node.Text)
	last, lastSize := utf8.DecodeLastRuneInString(node.Text)
	switch {
	case firstSize == 0:
		return true
	case isInvisible(first):
		reportInvisible(node, 0, problems)
	case isInvisible(last):
		reportInvisible(node, len(node.Text)-lastSize, problems)
	case isCurly(first) && (isCurly(last) || !strings.ContainsAny(node.Text[firstSize:], curlyQuotes)):
		problems.Errorf(node.Within(0, 1), "%s", curlyQuote)
	default:
		at := strings.IndexFunc(node.Text, isInvisible)
		if at <= 0 || !strings.ContainsRune(":-", rune(node.Text[at-1])) {
			return true
		}
		reportInvisible(node, at, problems)
	}
	return false
}

func isCurly(r rune) bool { return r >= utf8.RuneSelf && strings.ContainsRune(curlyQuotes, r) }

// isInvisible is for what looks like a plain space or like nothing. The joiners are left out,
// since Persian and the Indic scripts are spelt with them.
func isInvisible(r rune) bool {
	return r >= utf8.RuneSelf && (unicode.Is(unicode.Zs, r) || unicode.Is(unicode.Cf, r) && !unicode.Is(unicode.Join_Control, r))
}

func describeInvisible(r rune) string {
	switch {
	case r == '\u00a0' || r == '\u202f':
		return fmt.Sprintf("a non-breaking space (%U) is no plain space; replace it with one", r)
	case unicode.Is(unicode.Zs, r):
		return fmt.Sprintf("the special space %U is no plain space; replace it with one", r)
	}
	return fmt.Sprintf("here is an invisible character (%U); remove it", r)
}

func reportInvisible(node *Node, offset int, problems *diag.List) {
	r, _ := utf8.DecodeRuneInString(node.Text[offset:])
	problems.Errorf(node.Within(utf8.RuneCountInString(node.Text[:offset]), 1), "%s", describeInvisible(r))
}
