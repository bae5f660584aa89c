package iam

import (
	"strings"
	"time"

	"configsync/internal/policies/celexpr"
	"configsync/internal/policies/logic"
)

// exampleTime is a Tuesday morning. An example names its time, so that it flips whenever it is run.
const exampleTime = "2030-01-15T10:00:00Z"

func (m *model) condition(c *condition) logic.Formula {
	if c == nil || c.expression == nil {
		return logic.Constant(c == nil)
	}
	return m.Fact(logic.Key{Kind: "iam condition", Text: strings.TrimSpace(c.text)}, func() logic.Fact {
		fact := logic.Fact{Kind: logic.Condition, Words: celexpr.OneLine(c.text)}
		fact.Hints = func() []func(*logic.Draft) { return nameHints(c.text) }
		if strings.Contains(c.text, "time") {
			fact.Hints = func() []func(*logic.Draft) { return append(timeHints(c.text), nameHints(c.text)...) }
			fact.Prepare = func(d *logic.Draft) { d.Time = exampleTime }
		}
		return fact
	})
}

// nameHints offers resources of each type, and those that the condition's own strings suggest.
func nameHints(text string) (hints []func(*logic.Draft)) {
	below := func(path string) { hints = append(hints, func(d *logic.Draft) { d.ResourceID += path }) }
	_, outline, _ := language().Compile(text)
	for _, comparison := range outline.Comparisons {
		name := comparison.Literal
		if comparison.Path != "resource.name" {
			continue
		}
		if comparison.Method != "" && comparison.Method != "endsWith" && strings.TrimRight(name, "/-_.") != name {
			name += "example"
		}
		if comparison.Method == "" || comparison.Method == "startsWith" {
			hints = append(hints, func(d *logic.Draft) { d.ResourceID = name })
		} else {
			below("/secrets/" + strings.TrimPrefix(name, "/"))
		}
	}
	below("/secrets/example")
	below("/locations/global/keyRings/example")
	below("/locations/global/keyRings/example/cryptoKeys/example")
	return hints
}

// timeHints offers a moment on each side of every time that the condition holds, a night and a Sunday.
func timeHints(text string) (hints []func(*logic.Draft)) {
	var moments []string
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '"' || r == '\'' }) {
		if moment, err := time.Parse(time.RFC3339, word); err == nil {
			moments = append(moments, moment.Add(-time.Second).Format(time.RFC3339), moment.Add(time.Second).Format(time.RFC3339))
		}
	}
	for _, moment := range append(moments, "2030-01-15T02:00:00Z", "2030-01-15T20:00:00Z", "2030-01-13T10:00:00Z") {
		hints = append(hints, func(d *logic.Draft) { d.Time = moment })
	}
	return hints
}
