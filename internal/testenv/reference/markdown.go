package reference

import (
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

var (
	// A token is a code span, a quotation, a JSON shape of up to four levels, a list, a route, a flag with its value, or a word.
	token = regexp.MustCompile("`[^`]*`" + `|'configsync [^']*'|"[^"\s][^"]*"|` +
		strings.Repeat(`\{(?:[^{}]|`, 3) + `\{[^{}]*\}` + strings.Repeat(`)*\}`, 3) + `|\[[a-z, ]+\]|(?:GET|POST|PUT|DELETE) /\S*|` +
		`--format [a-z]+|--[a-z-]+ (?:\w+=\w+|[A-Z]{2,}\b)|[^\s(]\S*`)
	looksLikeCode = regexp.MustCompile(`^--?[a-z]|^X-|[_*/\\=<\[{|$@^~]|[A-Za-z][.:]\w|^\d{4}-\d\d`)
	columnGap     = regexp.MustCompile(`\s{2,}`)
)

// Markdown converts help text. A paragraph that is indented is a table of two columns, whose first row is its head.
func Markdown(help string) string {
	var blocks []string
	for block := range strings.SplitSeq(strings.Trim(help, "\n"), "\n\n") {
		if strings.HasPrefix(block, "  ") {
			blocks = append(blocks, helpTable(block))
		} else {
			blocks = append(blocks, Inline(block))
		}
	}
	return strings.Join(blocks, "\n\n")
}

func helpTable(block string) string {
	var rows [][]string
	for line := range strings.Lines(block) {
		if strings.HasPrefix(line, "   ") {
			rows[len(rows)-1][1] += line
		} else {
			rows = append(rows, columnGap.Split(strings.TrimSpace(line), 2))
		}
	}
	for i, row := range rows {
		if i > 0 && slices.Contains([]string{"Field", "Key", "Variable"}, rows[0][0]) {
			row[0] = Code(strings.Split(row[0], ", ")...)
		}
		row[0], row[1] = Inline(row[0]), Inline(row[1])
	}
	return Table(rows)
}

// Inline makes one line of plain text, with flags, names and JSON shapes in code spans.
func Inline(text string) string {
	return token.ReplaceAllStringFunc(strings.Join(strings.Fields(text), " "), func(found string) string {
		switch word := strings.TrimRight(found, ".,;:)"); {
		case found[0] == '`':
			return found
		case len(found) > 2 && (found[0] == '"' || found[0] == '\'') && found[len(found)-1] == found[0]:
			return Code(found[1 : len(found)-1])
		case looksLikeCode.MatchString(word) && word != "oslo.policy" && word != "oslo.policy's":
			return Code(word) + found[len(word):]
		}
		return found
	})
}

// Code lists names in code spans.
func Code(names ...string) string {
	if len(names) == 0 {
		return ""
	}
	return "`" + strings.Join(names, "`, `") + "`"
}

// Table takes the first row for the head, and gives nothing if there is no other.
func Table(rows [][]string) string {
	if len(rows) < 2 {
		return ""
	}
	var lines []string
	for i, row := range rows {
		line := "|"
		for _, cell := range row {
			line += " " + strings.ReplaceAll(cell, "|", `\|`) + " |"
		}
		if lines = append(lines, line); i == 0 {
			lines = append(lines, "|"+strings.Repeat(" --- |", len(row)))
		}
	}
	return strings.Join(lines, "\n")
}

// Flag gives how a flag is written, its default if it has one, and its meaning.
func Flag(flag *pflag.Flag) (spelling, byDefault, meaning string) {
	value, usage := pflag.UnquoteUsage(flag)
	if spelling = Code(strings.TrimSpace("--" + flag.Name + " " + value)); flag.Shorthand != "" {
		spelling += ", " + Code("-"+flag.Shorthand)
	}
	switch before, described, found := strings.Cut(usage, " (default: "); {
	case found:
		usage, byDefault = before, Inline(strings.TrimSuffix(described, ")"))
	case !strings.Contains("|false|0|0s|[]||", "|"+flag.DefValue+"|"):
		byDefault = Code(flag.DefValue)
	}
	return spelling, byDefault, Inline(usage)
}
