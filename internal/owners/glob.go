package owners

import (
	"errors"
	"regexp"
	"strings"
	"unicode"
)

// translateGlobs turns a per-file line's comma-separated globs into one regular expression.
// Go's glob libraries do not fit: in Gerrit "**" crosses folders wherever it stands
// ("docs/**.md"), and a pattern must not be able to make matching backtrack.
func translateGlobs(globs string) (string, error) {
	var alternatives []string
	for rest, more := globs, true; more; {
		var expression string
		var err error
		if expression, rest, more, err = translateGlob(rest); err != nil {
			return "", err
		}
		alternatives = append(alternatives, expression)
	}
	return `(?s)^(?:` + strings.Join(alternatives, "|") + `)$`, nil
}

// translateGlob reads up to the first comma outside braces and brackets.
func translateGlob(text string) (expression, rest string, more bool, err error) {
	const anyFolders = `(?:.*/)?`
	var out strings.Builder
	text, anchored := strings.CutPrefix(strings.TrimSpace(text), "/")
	braces := 0
	for text != "" && (braces > 0 || text[0] != ',') {
		taken := 1
		switch c := text[0]; {
		case strings.HasPrefix(text, "**/"), strings.HasPrefix(text, ".../"):
			out.WriteString(anyFolders)
			taken = strings.IndexByte(text, '/') + 1
		case strings.HasPrefix(text, "**"):
			out.WriteString(`.*`)
			taken = 2
		case strings.HasPrefix(text, "..."): // Chromium's spelling of "**", as in "....mojom".
			out.WriteString(`.*`)
			taken = 3
		case c == '*':
			out.WriteString(`[^/]*`)
		case c == '?':
			out.WriteString(`[^/]`)
		case c == '{':
			braces++
			out.WriteString(`(?:`)
		case c == '}' && braces > 0:
			braces--
			out.WriteString(`)`)
		case c == ',':
			out.WriteString(`|`)
		case c == '[':
			if taken = strings.IndexByte(text, ']') + 1; taken == 0 {
				return "", "", false, errors.New(`the glob has a "[" without a "]"`)
			}
			class, negated := strings.CutPrefix(text[1:taken-1], "!")
			if class == "" {
				return "", "", false, errors.New("the glob has empty brackets")
			}
			out.WriteString("[")
			if negated {
				out.WriteString("^/")
			}
			if class[0] == '-' {
				out.WriteString(`\`)
			}
			out.WriteString(regexp.QuoteMeta(class) + "]")
		case c == '\\' && len(text) > 1:
			out.WriteString(regexp.QuoteMeta(text[1:2]))
			taken = 2
		case c == ' ' || c == '\t':
			after := strings.TrimLeftFunc(text, unicode.IsSpace)
			if braces == 0 && after != "" && after[0] != ',' {
				return "", "", false, errors.New(`globs are separated by commas; write "?" for a space in a name`)
			}
			taken = len(text) - len(after)
		default:
			out.WriteString(regexp.QuoteMeta(text[:1]))
		}
		text = text[taken:]
	}
	switch {
	case braces > 0:
		return "", "", false, errors.New(`the glob has a "{" without a "}"`)
	case out.Len() == 0:
		return "", "", false, errors.New("a glob is missing")
	}
	rest, more = strings.CutPrefix(text, ",")
	if anchored {
		return out.String(), rest, more, nil
	}
	return anyFolders + out.String(), rest, more, nil
}
