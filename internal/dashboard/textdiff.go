package dashboard

import (
	"fmt"
	"strconv"
	"strings"
)

// maxDiffLines is how many lines of a text diff a page shows.
const maxDiffLines = 5000

// textDiff is a unified diff, laid out for a page.
type textDiff struct {
	Files []*diffFile
	// Cut says that some changes are not shown.
	Cut bool
}

type diffFile struct {
	Path string
	// Notes are git's own lines, such as "new file mode 100644".
	Notes          []string
	Lines          []diffLine
	Added, Removed int
	Cut            bool
}

// diffLine has no number on the side that lacks it.
type diffLine struct {
	// Kind is "added", "removed", "same" or "hunk".
	Kind, Sign, Text string
	Old, New         int
}

// parseDiff lists every file, and the lines of as many as fit.
func parseDiff(unified string, truncated bool) *textDiff {
	diff := &textDiff{Cut: truncated}
	var file *diffFile
	var old, now, shown int
	inHunks := false
	for text := range strings.Lines(unified) {
		text = strings.TrimSuffix(strings.TrimSuffix(text, "\n"), "\r")
		// A line of a file starts with its sign, so none can pass for a header.
		if names, ok := strings.CutPrefix(text, "diff --git "); ok {
			file, inHunks = &diffFile{Path: diffPath(names)}, false
			diff.Files = append(diff.Files, file)
			continue
		}
		if file == nil || text == "" {
			continue
		}
		line := diffLine{Kind: "hunk", Text: text}
		switch sign := text[0]; {
		case sign == '@':
			old, now, inHunks = hunkStart(text, " -"), hunkStart(text, " +"), true
		case !inHunks:
			if sign != '-' && sign != '+' {
				file.Notes = append(file.Notes, text)
			}
			continue
		case sign == '+':
			line = diffLine{"added", "+", text[1:], 0, now}
			now++
			file.Added++
		case sign == '-':
			line = diffLine{"removed", "−", text[1:], old, 0}
			old++
			file.Removed++
		case sign == ' ':
			line = diffLine{"same", "", text[1:], old, now}
			old++
			now++
		}
		if shown++; shown > maxDiffLines {
			file.Cut, diff.Cut = true, true
		} else {
			file.Lines = append(file.Lines, line)
		}
	}
	return diff
}

// diffPath reads "a/PATH b/PATH", whose halves are equally long, and quoted if the path is odd.
func diffPath(names string) string {
	path := names[min(len(names)/2+1, len(names)):]
	if plain, err := strconv.Unquote(path); err == nil && !strings.ContainsAny(plain, "\n\t") {
		path = plain
	}
	return strings.Replace(path, "b/", "", 1)
}

// hunkStart reads one side's first line number from "@@ -3,4 +3,5 @@", or gives zero.
func hunkStart(header, side string) (line int) {
	_, numbers, _ := strings.Cut(header, side)
	_, _ = fmt.Sscanf(numbers, "%d", &line)
	return line
}
