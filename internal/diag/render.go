package diag

import (
	"fmt"
	"strings"
	"unicode"
)

const (
	maxQuoted    = 200
	quotedBefore = 80
)

// Quote records the line that the diagnostic points into, cut to the part around its column.
func (d *Diagnostic) Quote(line string) {
	skip := 0
	if d.Column > maxQuoted-quotedBefore && len(line) > maxQuoted {
		skip = d.Column - quotedBefore
	}
	var quoted strings.Builder
	seen := 0
	for _, r := range line {
		if seen >= skip+maxQuoted {
			break
		}
		if seen >= skip {
			quoted.WriteRune(r)
		}
		seen++
	}
	d.Source, d.SourceOffset = Printable(quoted.String()), skip
}

// Marked splits the quoted line around the characters that the diagnostic points at.
func (d Diagnostic) Marked() (before, marked, after string) {
	line := []rune(d.Source)
	if d.Column == 0 {
		return "", d.Source, ""
	}
	start := min(max(d.Column-1-d.SourceOffset, 0), len(line))
	end := min(start+max(d.Length, 1), len(line))
	return string(line[:start]), string(line[start:end]), string(line[end:])
}

// String renders every problem for a terminal, each with its line underlined.
func (l List) String() string {
	var out strings.Builder
	for _, d := range l {
		out.WriteString(Printable(d.String()) + "\n")
		if d.Source == "" {
			continue
		}
		fmt.Fprintf(&out, "%5d | %s\n", d.Line, Printable(d.Source))
		if d.Column > 0 {
			before, marked, _ := d.Marked()
			indent := strings.Repeat(" ", len([]rune(before)))
			fmt.Fprintf(&out, "      | %s%s\n", indent, strings.Repeat("^", max(len([]rune(marked)), 1)))
		}
	}
	return out.String()
}

// Printable replaces each character that could steer a terminal or reorder a line,
// one for one, so that columns still fit.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\t' || r == '\n':
			return ' '
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || unicode.Is(unicode.Noncharacter_Code_Point, r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
