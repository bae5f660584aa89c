package celexpr

import (
	"fmt"
	"strings"
	"testing"
)

func TestAnExpressionCompilesAtEachLimitAndNotJustPastIt(t *testing.T) {
	language := testLanguage()
	for want, pastBy := range map[string]func(n int) string{
		// The expression itself is the first level.
		"limit of 64 levels": func(n int) string { return strings.Repeat("(", 63+n) + "true" + strings.Repeat(")", 63+n) },
		// Every program has two instructions besides its letters.
		"exceeds limit of 2000": func(n int) string { return fmt.Sprintf("user.name.matches('a{1000}b{%d}')", 998+n) },
		// The loop's list has 101 parts, and counts 161 times. The rest of the loop has 9.
		"limit of 16384 parts": func(n int) string {
			return "[" + strings.Repeat("user.name,", 50) + "].all(x, [" + strings.Repeat("x,", 160) + strings.Repeat("'',", 16384-161*101-9+n) + "] != [])"
		},
	} {
		if expression, _, problems := language.Compile(pastBy(0)); expression == nil {
			t.Errorf("%s: at the limit: %v", want, problems)
		}
		if expression, _, problems := language.Compile(pastBy(1)); expression != nil || !strings.Contains(fmt.Sprint(problems), want) {
			t.Errorf("got %v, want %q", problems, want)
		}
	}
}

func TestAnEvaluationFailsJustPastItsCost(t *testing.T) {
	expression, _, problems := testLanguage().Compile("user.data.all(a, a == 0)")
	if expression == nil {
		t.Fatal(problems)
	}
	// An item costs five units, and the loop a few of its own.
	for items, want := range map[int]bool{100_000/5 - 1: true, 100_000 / 5: false} {
		holds, err := expression.Eval(activation(t, "a", make([]int, items)))
		if holds != want || strings.Contains(fmt.Sprint(err), "cost limit") == want {
			t.Errorf("%d items give %v, %v", items, holds, err)
		}
	}
}
