package celexpr

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"cel.dev/cel-go/cel"
)

func testLanguage() *Language {
	return NewLanguage(map[string]*cel.Type{"user.name": cel.StringType, "user.data": cel.DynType}, nil)
}

func activation(t *testing.T, name string, data any) cel.Activation {
	t.Helper()
	variables, err := cel.NewActivation(map[string]any{"user.name": name, "user.data": data})
	if err != nil {
		t.Fatal(err)
	}
	return variables
}

func TestProblemsNameTheCauseAndThePlace(t *testing.T) {
	language := testLanguage()
	for _, c := range []struct {
		text, want string
		offset     int
	}{
		{" ", "is empty", 0},
		{"true &&\n 'é' == )", "invalid CEL", 16},
		{"'é' == user.nme", `user has no field "nme"; did you mean "name"?`, 7},
		{"usr.name == 'a'", "undeclared reference to 'usr", 0},
		{"user.name", "must give a boolean", 0},
		{"user.name == 1", "no matching overload", 10},
		{`user.name.matches('^\.a')`, "r'…'", 20},
		{"user.name == ‘a’", "curly quote", 13},
		{"user.name\u00a0== 'a'", "non-breaking", 9},
		{"user.name.matches('(')", "invalid", 18},
		{"timestamp('soon') > timestamp(0)", "invalid timestamp", 10},
		{"[1].all(user, true)", "hides user", 0},
		{"true" + strings.Repeat(" ", MaxLength-3), "limit of 16384 characters", 0},
		{strings.Repeat("(", MaxNesting+1) + "true" + strings.Repeat(")", MaxNesting+1), "limit of 64 levels", 0},
		{strings.Repeat("(", MaxLength), "limit of 64 levels", 0},
		{"[1]" + strings.Repeat(".map(x, {x: x})", 9) + " == []", "limit of 16384 parts", 0},
		{"[1].all(x, " + strings.Repeat("[{x: x}].all(x, ", 20) + "true" + strings.Repeat(")", 21), "limit of 16384 parts", 0},
		{"user.name.matches('a{1000}b{1000}c')", "exceeds limit", 18},
	} {
		expression, _, problems := language.Compile(c.text)
		if expression != nil || len(problems) != 1 || !strings.Contains(problems[0].Message, c.want) || c.offset != 0 && problems[0].Offset != c.offset {
			t.Errorf("%.40q gives %+v, want %q at %d", c.text, problems, c.want, c.offset)
		}
	}
}

func TestExpressionsAtTheLimitsCompile(t *testing.T) {
	for _, text := range []string{
		"true" + strings.Repeat(" ", MaxLength-4),
		strings.Repeat("user.name == 'a' || ", 500) + "true",
		"[" + strings.Repeat("'a', ", 2000) + "'b'].filter(n, n != '').exists(n, n == user.name)",
		"[1]" + strings.Repeat(".map(x, {x: x})", 6) + " == []",
		strings.Repeat("(", MaxNesting/2) + "true" + strings.Repeat(")", MaxNesting/2),
	} {
		if _, _, problems := testLanguage().Compile(text); len(problems) > 0 {
			t.Errorf("%.30q gives %v", text, problems)
		}
	}
}

func TestRunawayEvaluationFails(t *testing.T) {
	long, numbers := strings.Repeat("a", 1<<20), make([]int, 1000)
	for _, c := range []struct {
		text, want string
		data       any
	}{
		{"user.data.all(a, user.data.all(b, a == b)) || true", "cost limit", numbers},
		{"user.data.all(a, !(1 in user.data))", "cost limit", numbers},
		{"user.data + user.data != ''", "cost limit", long},
		{"user.name.matches(user.data)", "exceeds limit", "a{1000}b{1000}c"},
		{"user.data", "not true or false", "yes"},
		{"!(user.data.missing in ['a'])", "no such key", map[string]any{}},
	} {
		expression, _, problems := testLanguage().Compile(c.text)
		if expression == nil {
			t.Fatal(problems)
		}
		if holds, err := expression.Eval(activation(t, "a", c.data)); holds || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s gives %v, %v; want %q", c.text, holds, err, c.want)
		}
	}
}

func TestOutlineFindsEachWayToSpellAName(t *testing.T) {
	_, outline, problems := testLanguage().Compile(
		`user.name == 'a' || 'b' != user.name || user.name in ['c'] || user.name in {'d': 1} || ['e'].exists(n, n == user.name) || user.name.endsWith('f')`)
	var got []string
	for _, comparison := range outline.Comparisons {
		got = append(got, comparison.Method+comparison.Literal)
	}
	if want := []string{"a", "b", "c", "d", "e", "endsWithf"}; !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, problems, want)
	}
}

func TestExplainShowsEachOperandAndOnlyWhatItRead(t *testing.T) {
	expression, _, _ := testLanguage().Compile("user.name == 'ana' &&\n  user.data.level > 2 && !has(user.data.banned)")
	trace := expression.Explain(activation(t, "ana", map[string]any{"level": 1, "secret": "hunter2"}))
	var got []string
	for _, child := range trace.Children {
		got = append(got, fmt.Sprintf("%v %s: %s", child.Passed, child.Check, child.Detail))
	}
	want := []string{`true user.name == "ana": user.name is "ana"`, "false user.data.level > 2: user.data.level is 1", "true !has(user.data.banned): "}
	if trace.Passed || !slices.Equal(got, want) || strings.Contains(fmt.Sprint(trace), "hunter2") {
		t.Errorf("got %+v", trace)
	}
}
