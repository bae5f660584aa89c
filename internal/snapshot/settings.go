package snapshot

import (
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"configsync/internal/diag"
	"configsync/internal/source"
)

// MaxIgnorePatterns is how many globs owners.ignore may hold. Each is tried on every OWNERS file.
const MaxIgnorePatterns = 100

// A glob's alternatives multiply, and its wildcards backtrack.
const maxGlobSpecials = 16

// settings are what configsync.yaml says.
type settings struct {
	inherit bool
	ignore  []string
}

func (b *build) readSettings() settings {
	found, ok := b.find(settingsFile)
	if !ok {
		return settings{}
	}
	read := b.read(found)
	if read == nil {
		return settings{}
	}
	return parseSettings(b.parse(read), &b.problems)
}

func parseSettings(root *source.Node, problems *diag.List) settings {
	var parsed settings
	root.AsMapping(settingsFile, problems)
	root.OnlyKeys(problems, "owners")
	section := root.Get("owners")
	section.AsMapping(`"owners"`, problems)
	section.OnlyKeys(problems, "inherit", "ignore")
	parsed.inherit, _ = section.Get("inherit").AsBool(`"inherit"`, problems)
	for i, item := range section.Get("ignore").AsStrings(`"ignore"`, problems) {
		glob := strings.Trim(strings.TrimPrefix(item.Text, "./"), "/")
		switch {
		case i == MaxIgnorePatterns:
			problems.Errorf(item.Position, `"ignore" holds more than the limit of %d globs`, MaxIgnorePatterns)
			return parsed
		case glob == "" || !doublestar.ValidatePattern(glob):
			problems.Errorf(item.Position, `%q is no glob; write one like "vendor/**"`, item.Text)
		case strings.Count(glob, "*")+strings.Count(glob, ",") > maxGlobSpecials:
			problems.Errorf(item.Position, "the glob holds more than the limit of %d stars and commas; split it", maxGlobSpecials)
		default:
			parsed.ignore = append(parsed.ignore, glob)
		}
	}
	return parsed
}

// ignores reports whether a glob matches the path, or a folder above it.
func (s settings) ignores(name string) bool {
	for ; len(s.ignore) > 0 && name != "."; name = path.Dir(name) {
		for _, glob := range s.ignore {
			if doublestar.MatchUnvalidated(glob, name) {
				return true
			}
		}
	}
	return false
}
