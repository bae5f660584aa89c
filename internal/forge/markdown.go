package forge

import (
	"strings"
	"unicode"
)

// Code shows untrusted text within a line of Markdown, where it can be neither markup nor a mention.
// It is not for table cells, which a "|" ends even inside code.
func Code(text string) string {
	text = strings.ReplaceAll(visible(text), "\n", " ")
	fence := fenceFor(text, 1)
	return fence + " " + text + " " + fence
}

// CodeBlock does the same for several lines. It must start at the beginning of a line, outside any list or quote.
// The language, such as "diff", must be our own text.
func CodeBlock(language, text string) string {
	text = visible(text)
	fence := fenceFor(text, 3)
	return fence + language + "\n" + strings.TrimSuffix(text, "\n") + "\n" + fence + "\n"
}

// fenceFor gives more backticks than the text has in a row, so that the text cannot close it.
func fenceFor(text string, least int) string {
	length, run := least, 0
	for _, r := range text {
		if run++; r != '`' {
			run = 0
		}
		length = max(length, run+1)
	}
	return strings.Repeat("`", length)
}

// visible replaces what could hide or reorder text, or that a forge would drop.
func visible(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			return unicode.ReplacementChar
		}
		return r
	}, strings.ReplaceAll(text, "\r\n", "\n"))
}
