package access

import (
	"strings"
	"unicode/utf8"

	"configsync/internal/diag"
	"configsync/internal/source"
)

// advance gives the position that follows text, when text starts at a position.
func advance(at diag.Position, text string) diag.Position {
	if end := strings.LastIndexByte(text, '\n'); end >= 0 {
		at.Line, at.Column, text = at.Line+strings.Count(text, "\n"), 1, text[end+1:]
	}
	at.Column += utf8.RuneCountInString(text)
	return at
}

// within gives the place in the file of some characters of a string's value, through its escapes and line breaks.
func (d *document) within(node *source.Node, offset, length int) diag.Position {
	written := d.written[node]
	start, end := writtenOffset(written, offset), writtenOffset(written, offset+length)
	at := advance(node.Position, written[:start])
	marked, _, _ := strings.Cut(written[start:end], "\n")
	at.Length = utf8.RuneCountInString(marked)
	return at
}

// writtenOffset finds the byte of a valid TOML string at which a character of its value is spelt.
func writtenOffset(written string, characters int) int {
	i, end, escapes := 1, len(written)-1, written[0] == '"'
	if strings.HasPrefix(written, `"""`) || strings.HasPrefix(written, "'''") {
		i, end = 3, len(written)-3
		if written[i] == '\n' {
			i++
		}
	}
	for i < end {
		_, size := utf8.DecodeRuneInString(written[i:])
		if escapes && written[i] == '\\' {
			switch written[i+1] {
			case ' ', '\t', '\n':
				// A backslash at the end of a line stands for nothing, nor does the space after it.
				i = len(written) - len(strings.TrimLeft(written[i+1:], " \t\n"))
				continue
			case 'x':
				size = len(`\xFF`)
			case 'u':
				size = len(`\uFFFF`)
			case 'U':
				size = len(`\U0010FFFF`)
			default:
				size = len(`\n`)
			}
		}
		if characters--; characters < 0 {
			break
		}
		i += size
	}
	return min(i, end)
}
