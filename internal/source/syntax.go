package source

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"configsync/internal/diag"
)

// stop is where and why yaml.v3 gave up.
type stop struct {
	problem string
	// at is the character that it could not take; within is the start of what it was reading.
	at, within diag.Position
}

// findStop reads the parser's private state. Its error has no column, and its line is often that of
// the enclosing block, or one too low.
func (f *File) findStop(decoder *yaml.Decoder, err error) stop {
	outer := reflect.ValueOf(decoder).Elem().FieldByName("parser").Elem()
	parser := outer.FieldByName("parser")
	position := func(mark reflect.Value) diag.Position {
		return diag.Position{File: f.Name, Line: int(mark.FieldByName("line").Int()) + 1, Column: int(mark.FieldByName("column").Int()) + 1}
	}
	found := stop{parser.FieldByName("problem").String(), position(parser.FieldByName("problem_mark")), position(parser.FieldByName("context_mark"))}
	switch {
	case found.problem == "":
		found.problem = strings.TrimPrefix(err.Error(), "yaml: ")
		found.at = position(outer.FieldByName("event").FieldByName("start_mark"))
	case strings.HasPrefix(found.problem, "control characters"):
		found.at = f.PositionOf(int(parser.FieldByName("problem_offset").Int()))
	}
	return found
}

func (f *File) explainYAML(decoder *yaml.Decoder, err error) diag.Diagnostic {
	found := f.findStop(decoder, err)
	at, message := found.at, found.problem
	place := newCursor(f.Text)
	rest := place.seek(at.Line, at.Column)
	next, _ := utf8.DecodeRuneInString(rest)
	lineStart := strings.LastIndexByte(f.Text[:place.offset], '\n') + 1
	opened := f.openQuoteAbove(lineStart, place.offset)
	says := func(part string) bool { return strings.Contains(found.problem, part) }
	switch {
	case says("exceeded max depth"):
		return diag.Diagnostic{Severity: diag.Error, Position: at, Message: tooDeep()}
	case says("control characters"):
		message = fmt.Sprintf("here is the control character %U; remove it", next)
	case next == '\t' || says("tab character"):
		message = "a tab cannot indent YAML; use spaces"
	case says("cannot start any token"):
		message = fmt.Sprintf("an unquoted value cannot start with %q; put it in quotes: '%c'", string(next), next)
	case says("unknown anchor"):
		message += `; define it further up, or put a value that starts with "*" in quotes`
	case says("alphabetic or numeric"):
		at, message = found.within, `an unquoted "*" or "&" starts an alias or an anchor; put the value in quotes`
	case says("escape") || says("hexdecimal"):
		message += `; between double quotes a "\" starts an escape, so use single quotes`
	case says("end of stream") || says("document indicator"):
		at, message = found.within, "the quote that opens here is never closed"
	case says("could not find expected ':'"):
		at, message = found.within, `this should be "key: value", with a space after the colon`
	case opened >= 0:
		at, message = f.PositionOf(opened), fmt.Sprintf("the quote that opens here is not closed, and runs on to line %d", at.Line)
	case says("mapping values are not allowed"):
		message = `": " cannot stand here; put a value that holds it in quotes, or line this key up with the ones beside it`
	case says("expected ',' or"):
		message += fmt.Sprintf("; the bracket on line %d is still open, or a comma is missing", found.within.Line)
	case says("expected key") || says("expected '-'") || says("entries are not allowed") || says("document start"):
		message = "this text follows a value that is already complete; check the quotes, or put the whole value in quotes"
		if strings.TrimSpace(f.Text[lineStart:place.offset]) == "" {
			message = "this line does not line up with the keys or items above it; check its indentation"
		}
	}
	if rest == "" && at == found.at {
		at = f.PositionOf(len(strings.TrimRight(f.Text, " \t\n")))
	}
	return f.SyntaxError("YAML", at, message)
}

// openQuoteAbove finds a quote that is not closed on its own line, and so has run on to the
// first quote of the line in which the parser stopped. It gives -1 if there is none.
func (f *File) openQuoteAbove(lineStart, offset int) int {
	first := strings.IndexAny(f.Text[lineStart:offset], `'"`)
	if first < 0 {
		return -1
	}
	quote := f.Text[lineStart+first:][:1]
	opened := strings.LastIndex(f.Text[:lineStart], quote)
	before := f.Text[strings.LastIndexByte(f.Text[:opened+1], '\n')+1 : opened+1]
	if strings.Count(before, quote)%2 == 0 || strings.Contains(before, "#") || !strings.HasSuffix(before, " "+quote) {
		return -1
	}
	return opened
}

// SyntaxError prefers a cause that is hard to see to the parser's own complaint.
func (f *File) SyntaxError(language string, at diag.Position, message string) diag.Diagnostic {
	if offset, cause := f.hiddenCause(at.Line); cause != "" {
		at, message = f.PositionOf(offset), cause
	}
	return diag.Diagnostic{Severity: diag.Error, Position: at, Message: "invalid " + language + ": " + message}
}

// hiddenCause looks around the line at which a parser stopped. It gives no cause if it finds none.
func (f *File) hiddenCause(stoppedAt int) (offset int, cause string) {
	place := newCursor(f.Text)
	line, _, _ := strings.Cut(place.seek(stoppedAt, 1), "\n")
	code, _, _ := strings.Cut(line, " #")
	start, end := place.offset, place.offset+len(code)
	// A mistake on one line often stops the parser on the next.
	above := strings.LastIndexByte(f.Text[:max(start-1, 0)], '\n') + 1
	if strings.Contains(f.Text[above:start], "#") {
		above = start
	}
	if marker := strings.Index("\n"+f.Text, "\n<<<<<<< "); marker >= 0 {
		return marker, "a merge conflict is still marked here; resolve it"
	}
	if i := strings.IndexFunc(f.Text[above:end], isInvisible); i >= 0 {
		r, _ := utf8.DecodeRuneInString(f.Text[above+i:])
		return above + i, describeInvisible(r)
	}
	// Each pattern's one group that matches marks the place.
	for _, sign := range []struct {
		from           int
		pattern, cause string
	}{
		{start, "^\\s*(```)", "this is a Markdown code fence; remove it, and the one that closes it"},
		{start, "(" + undecodable + ")", legacyEncoding},
		{start, `(?:^|[:,\[{])\s*([` + curlyQuotes + `])|([` + curlyQuotes + `])\s*(?:[:,\]}]|$)`, curlyQuote},
		{above, `(?:^|\s)(//\s|/\*)`, slashComment},
		{start, `[\[,] *(!)[\],]`, unquotedTag},
	} {
		if match := regexp.MustCompile(sign.pattern).FindStringSubmatchIndex(f.Text[sign.from:end]); match != nil {
			return sign.from + max(match[2], match[len(match)-2]), sign.cause
		}
	}
	return 0, ""
}
