package gates

import (
	"context"
	"fmt"
	"runtime"
	"runtime/pprof"
	"strings"
	"testing"
	"time"
)

// doubling gives tests in which each rule is twice the one before. OPA cannot interrupt sprintf.
func doubling(levels int, leaf string) string {
	text := fmt.Sprintf("package g\ntest_a if count(sprintf(\"%%v\", [a%d])) > 0\na0 := %q\n", levels, leaf)
	for i := range levels {
		text += fmt.Sprintf("a%d := [a%d, a%[2]d]\n", i+1, i)
	}
	return text
}

func wantNoOPARunning(t *testing.T) {
	t.Helper()
	var stacks strings.Builder
	if err := pprof.Lookup("goroutine").WriteTo(&stacks, 1); err != nil || strings.Contains(stacks.String(), "open-policy-agent/opa") {
		t.Errorf("OPA is still at work in this process (%v):\n%.2000s", err, &stacks)
	}
}

func TestATestThatEatsMemoryTakesNoneOfOurs(t *testing.T) {
	set := mustCompile(t, "g_test.rego", doubling(14, strings.Repeat("x", 200_000)))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, failures := set.Test(t.Context())
	runtime.ReadMemStats(&after)
	// On a slow machine the time limit comes first.
	wantProblem(t, failures, "the test test_a gave no result: it was stopped at the limit")
	if used := after.TotalAlloc - before.TotalAlloc; used > MaxMemory/16 {
		t.Errorf("this process allocated %d MiB", used>>20)
	}
	wantNoOPARunning(t)
}

func TestCompilingThatNeverEndsLeavesNothingRunning(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	set, problems := compile(ctx, filesOf("g_test.rego", doubling(60, "x")))
	if set != nil {
		t.Error("it compiled")
	}
	wantProblem(t, problems, "compiling this and the other Rego files gave no result")
	wantNoOPARunning(t)
}

func TestWorkIsStoppedOnceTheHeapHasGrownPastTheLimit(t *testing.T) {
	runtime.GC()
	_, err := bounded(t.Context(), time.Minute, func(ctx context.Context) (int, error) {
		held := make([]byte, MaxMemory+8<<20)
		runtime.GC()
		<-ctx.Done()
		runtime.KeepAlive(held)
		return 0, nil
	})
	if err == nil || !strings.Contains(err.Error(), "limit of 512 MiB of memory") {
		t.Errorf("got %v", err)
	}
}
