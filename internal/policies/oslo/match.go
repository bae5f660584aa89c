package oslo

import (
	"strings"
	"unicode/utf8"

	"configsync/internal/policies"
)

// lookUp finds a key in the target: as it is, and then as a path through nested objects.
func lookUp(target policies.Object, key string) *policies.Value {
	if value := target.Get(key); value != nil {
		return value
	}
	for {
		first, rest, nested := strings.Cut(key, ".")
		value := target.Get(first)
		if value == nil || !nested {
			return value
		}
		target, key = value.Object(), rest
	}
}

// fill gives the text that a segment of the check stands for.
func (c *Check) fill(segment *Segment, target policies.Object) (string, bool) {
	if segment.IsKey {
		return c.read(segment.Text, target)
	}
	return segment.Text, true
}

// read gives the text of a key of the target. A list or an object has none. Nor has null where it
// would be a name, or whoever is called "None" would own everything that has no owner.
func (c *Check) read(key string, target policies.Object) (string, bool) {
	value := lookUp(target, key)
	if value == nil || !value.Scalar() {
		return "", false
	}
	return value.Text(), value.Kind() != policies.KindNull || c.Kind == Credential || c.Kind == Literal || c.Kind == Role
}

// equals reports whether the check's value is text. Like the functions below,
// it compares piece by piece, since joining the pieces would allocate.
func (c *Check) equals(text string, target policies.Object) bool {
	if fixed, ok := c.Value.Fixed(); ok {
		return text == fixed
	}
	for i := range c.Value {
		piece, ok := c.fill(&c.Value[i], target)
		if ok {
			text, ok = strings.CutPrefix(text, piece)
		}
		if !ok {
			return false
		}
	}
	return text == ""
}

func (c *Check) equalsFold(text string, target policies.Object) bool {
	if fixed, ok := c.Value.Fixed(); ok {
		return text == fixed || policies.EqualFold(text, fixed)
	}
	for i := range c.Value {
		piece, ok := c.fill(&c.Value[i], target)
		if ok {
			text, ok = policies.CutPrefixFold(text, piece)
		}
		if !ok {
			return false
		}
	}
	return text == ""
}

// equalsGroup reports whether the check's value is role.Group(project), ignoring case.
func (c *Check) equalsGroup(project string, role policies.Role, target policies.Object) bool {
	rest, later := project, []string{"-", role.Suffix()}
	for i := range c.Value {
		piece, ok := c.fill(&c.Value[i], target)
		if !ok {
			return false
		}
		for _, want := range piece {
			if rest == "" && len(later) > 0 {
				rest, later = later[0], later[1:]
			}
			got, size := utf8.DecodeRuneInString(rest)
			if size == 0 || policies.FoldRune(got) != policies.FoldRune(want) {
				return false
			}
			rest = rest[size:]
		}
	}
	return rest == "" && len(later) == 0
}

// among reports whether the check's value is one of the names, ignoring case. A lone name is a list of one.
func (c *Check) among(names *policies.Value, target policies.Object) bool {
	if names == nil {
		return false
	}
	if name, ok := nameOf(names); ok {
		return c.equalsFold(name, target)
	}
	// The usual values, a name and the like of "%(project)s-dev", need not be filled in again for each item.
	items := names.Items()
	if name, _ := c.Value.Fixed(); name != "" {
		return hasJoined(items, "", name)
	}
	if v := c.Value; len(v) == 2 && v[0].IsKey && !v[1].IsKey {
		if head := target.Get(v[0].Text); head != nil && head.Kind() == policies.KindString {
			return hasJoined(items, head.Text(), v[1].Text)
		}
	}
	for i := range items {
		if name, ok := nameOf(&items[i]); ok && c.equalsFold(name, target) {
			return true
		}
	}
	return false
}

// hasJoined reports whether one of the names is head followed by tail, ignoring case. The tail is not empty.
func hasJoined(names []policies.Value, head, tail string) bool {
	last := tail[len(tail)-1]
	for i := range names {
		// Most of a caller's groups differ in their first or last byte, which is quick to see.
		name := names[i].Text()
		if name == "" || surelyDiffer(name[len(name)-1], last) || (head != "" && surelyDiffer(name[0], head[0])) {
			continue
		}
		if rest, ok := policies.CutPrefixFold(name, head); ok && names[i].Kind() != policies.KindNull && policies.EqualFold(rest, tail) {
			return true
		}
	}
	return false
}

// surelyDiffer reports whether two bytes are ASCII characters that differ in more than case.
func surelyDiffer(a, b byte) bool { return (a^b)&^0x20 != 0 && a|b < utf8.RuneSelf }

// nameOf reads a value as a name. A number counts, as YAML makes one of a project called 2048.
func nameOf(value *policies.Value) (string, bool) {
	if value == nil || value.Kind() == policies.KindNull || !value.Scalar() {
		return "", false
	}
	return value.Text(), true
}

// reaches reports whether the dotted path leads from object to the check's value.
func (c *Check) reaches(object policies.Object, path string, target policies.Object) bool {
	key, rest, _ := strings.Cut(path, ".")
	return c.foundIn(object.Get(key), rest, target)
}

// foundIn is reaches for a value, or for any element if the value is a list.
func (c *Check) foundIn(value *policies.Value, path string, target policies.Object) bool {
	if value == nil {
		return false
	}
	if value.Kind() != policies.KindList {
		if path != "" {
			return c.reaches(value.Object(), path, target)
		}
		return value.Scalar() && c.equals(value.Text(), target)
	}
	items := value.Items()
	for i := range items {
		// oslo.policy does not look into a list within a list.
		if items[i].Kind() != policies.KindList && c.foundIn(&items[i], path, target) {
			return true
		}
	}
	return false
}
