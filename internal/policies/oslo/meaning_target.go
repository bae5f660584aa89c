package oslo

import (
	"slices"
	"strconv"
	"strings"

	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

// comparison is how a check compares its value.
type comparison string

const (
	exactly      comparison = "exactly"
	ignoringCase comparison = "ignoring case"
	// withNull is exactly, but reads a null as "None".
	withNull comparison = "with null"
)

func (how comparison) form(text string) string {
	if how == ignoringCase {
		return policies.Fold(text)
	}
	return text
}

// key is the same for templates that compare alike.
func (t Template) key(how comparison) string {
	var key []byte
	for _, segment := range t {
		if segment.IsKey {
			key = strconv.AppendQuote(append(key, '%'), segment.Text)
		} else {
			key = strconv.AppendQuote(key, how.form(segment.Text))
		}
	}
	return string(key)
}

// words writes "%(project)s-dev" as "PROJECT-dev".
func (t Template) words() string {
	var words strings.Builder
	for _, segment := range t {
		if segment.IsKey {
			segment.Text = strings.ToUpper(segment.Text)
		}
		words.WriteString(segment.Text)
	}
	return words.String()
}

// in gives the segment's text in an example, unless its target lacks the key.
func (s Segment) in(d *logic.Draft) (text string, known bool) {
	if s.IsKey {
		return d.Target(s.Text)
	}
	return s.Text, true
}

// fill gives the template's text in an example, making up the values that its target lacks.
func (t Template) fill(d *logic.Draft) string {
	var text strings.Builder
	for _, segment := range t {
		value, known := segment.in(d)
		if !known {
			value = d.Fresh(segment.Text)
			d.SetTarget(segment.Text, value)
		}
		text.WriteString(value)
	}
	return text.String()
}

// bind tries to make the template give text, by setting the values that the example's target lacks.
func (t Template) bind(d *logic.Draft, text string) bool {
	for i, segment := range t {
		value, known := segment.in(d)
		if !known {
			end := len(text)
			if i+1 < len(t) && !t[i+1].IsKey {
				end = strings.LastIndex(text, t[i+1].Text)
			}
			if end < 0 {
				return false
			}
			value = text[:end]
			d.SetTarget(segment.Text, value)
		}
		if text, known = strings.CutPrefix(text, value); !known {
			return false
		}
	}
	return text == ""
}

// targetGives holds for the targets that make the template give text.
func (m *model) targetGives(t Template, text string, how comparison) logic.Formula {
	text = how.form(text)
	if fixed, ok := t.Fixed(); ok {
		return logic.Constant(how.form(fixed) == text)
	}
	starts, ends := true, true
	if !t[0].IsKey {
		text, starts = strings.CutPrefix(text, how.form(t[0].Text))
		t = t[1:]
	}
	if last := t[len(t)-1]; !last.IsKey {
		text, ends = strings.CutSuffix(text, how.form(last.Text))
		t = t[:len(t)-1]
	}
	if !starts || !ends {
		return logic.False
	}
	family := "oslo target " + string(how) + " " + t.key(how)
	return m.Fact(logic.Key{Kind: family, Text: text}, func() logic.Fact {
		what := t.words()
		if len(t) == 1 {
			what = "the " + either(t[0].Text == policies.ProjectKey || t[0].Text == policies.GroupKey, "", "target's ") + t[0].Text
		}
		fact := targetFact(what, text)
		if len(t) == 1 && t[0].Text == policies.ProjectKey {
			fact.Project = text
		}
		fact.Family, fact.Arrange = family, func(d *logic.Draft) { t.bind(d, text) }
		return fact
	})
}

func targetFact(what, value string) logic.Fact {
	return logic.Fact{Kind: logic.When, Words: "when " + what + " is " + value, Unless: "unless " + what + " is " + value}
}

// targetGroup knows that a group has at most two names: an alias such as dev-group, and one other.
func (m *model) targetGroup(t Template) logic.Formula {
	return m.Fact(logic.Key{Kind: "oslo target group", Text: t.key(ignoringCase)}, func() logic.Fact {
		fact := targetFact("the group", t.words())
		name, fixed := t.Fixed()
		aliased := roleWithSuffix(name, aliasEnding)
		switch {
		case !fixed:
			fact.Rank = 3
		case aliased != 0:
			fact.Rank, fact.Family = 2, "oslo target group's alias"
		default:
			fact.Rank, fact.Family = 1, "oslo target group"
			_, own, _ := policies.SplitProjectGroup(name)
			for _, other := range slices.DeleteFunc(policies.Roles(), func(role policies.Role) bool { return role == own }) {
				fact.Requires = append(fact.Requires, m.targetGroup(Template{{Text: alias(other)}}).Not())
			}
		}
		fact.Arrange = func(d *logic.Draft) {
			group, set := d.Target(policies.GroupKey)
			if project, _, ok := policies.SplitProjectGroup(group); ok && aliased != 0 {
				d.SetTarget(policies.ProjectKey, project)
			} else if !set {
				d.SetTarget(policies.GroupKey, t.fill(d))
			} else {
				t.bind(d, group)
			}
		}
		return fact
	})
}
