package gates

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
)

// spend stands for work that takes a while, and ends early if it is stopped.
func spend(ctx context.Context, length time.Duration) {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
}

func TestTestsThatAreEachInTimeAreStoppedAfterThirtySecondsInAll(t *testing.T) {
	text := "package g\n"
	for i := range 9 {
		text += fmt.Sprintf("test_%d if true\n", i+1)
	}
	slow := mustCompile(t, "g_test.rego", text).suite
	slow.evaluate = func(ctx context.Context, _ ast.Ref) (ast.Value, error) {
		spend(ctx, 4*time.Second)
		return ast.Boolean(true), nil
	}
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		result := slow.run(t.Context())
		if took := time.Since(began); result.Passed != 7 || len(result.Failures) != 1 || took != 30*time.Second {
			t.Errorf("after %v: %+v", took, result)
		}
		wantProblem(t, result.Failures, "the test test_8 gave no result: it was stopped at the limit of 30s for all tests")
	})
}

func TestCompilingIsStoppedAfterThirtySeconds(t *testing.T) {
	taking := func(length time.Duration) func(*compilation, context.Context, []File) error {
		return func(_ *compilation, ctx context.Context, _ []File) error {
			spend(ctx, length)
			return nil
		}
	}
	synctest.Test(t, func(t *testing.T) {
		files := filesOf("g.rego", twoEyes)
		if set, problems := compileBy(taking(30*time.Second-time.Millisecond), files); set == nil {
			t.Errorf("just in time: %v", problems)
		}
		set, problems := compileBy(taking(30*time.Second+time.Millisecond), files)
		if set != nil {
			t.Error("it compiled")
		}
		wantProblem(t, problems, "compiling this and the other Rego files gave no result: it was stopped at the limit of 30s")
	})
}

func TestRegoNestsUpToTheLimit(t *testing.T) {
	allowed := capabilities()
	for brackets, deepest := range map[string]int{"()": 31, "[]": 124} {
		nested := func(levels int) File {
			return filesOf("g.rego", "package g\nallow if "+strings.Repeat(brackets[:1], levels)+"true"+strings.Repeat(brackets[1:], levels))[0]
		}
		if parsed, problems := parse(nested(deepest), allowed); parsed == nil {
			t.Errorf("%d of %s: %v", deepest, brackets, problems)
		}
		_, problems := parse(nested(deepest+1), allowed)
		wantProblem(t, problems, "nests deeper than the limit of 256 parser levels")
	}
}
