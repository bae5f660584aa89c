package gates

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"strings"
	"testing"
	"time"

	"configsync/internal/testenv"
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
	testenv.Long(t)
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

func TestAGateThatIsStuckInABuiltInFunctionLeavesNothingRunning(t *testing.T) {
	testenv.Long(t)
	set := mustCompile(t, "g.rego", `package g
allow if {
	pattern := concat("", ["[ab]{900}" | some _ in numbers.range(1, 60)])
	regex.match(concat("", [pattern, "c"]), replace(sprintf("%0900000d", [0]), "0", "a"))
}`)
	if _, err := set.Evaluate(t.Context(), Input{}); !errors.Is(err, errLimit) || !strings.Contains(err.Error(), "the gate g (g.rego)") {
		t.Errorf("got %v", err)
	}
	wantNoOPARunning(t)
}

func TestCompilingThatNeverEndsLeavesNothingRunning(t *testing.T) {
	testenv.Long(t)
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	set, problems := compile(ctx, filesOf("g_test.rego", doubling(60, "x")))
	if set != nil {
		t.Error("it compiled")
	}
	wantProblem(t, problems, "compiling this and the other Rego files gave no result")
	wantNoOPARunning(t)
}

func TestAWorkerEndsWithItsParentWhateverItIsCalled(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	worker := workerCommand(t.Context(), self)
	worker.Args = []string{self}
	endless, err := json.Marshal(workerRequest{Files: filesOf("g_test.rego", doubling(60, "x"))})
	if err != nil {
		t.Fatal(err)
	}
	// A parent's death closes the pipe, as the end of this text does. A worker that went on would report its time limit.
	worker.Stdin = strings.NewReader(string(endless))
	if output, err := worker.Output(); err == nil || string(output) != greeting {
		t.Errorf("it printed %.200q, and ended with %v", output, err)
	}
}

func TestAWorkerGetsNoSecrets(t *testing.T) {
	t.Setenv("CONFIGSYNC_ADMIN_TOKEN", "hush")
	t.Setenv("TZ", "Europe/Oslo")
	if env := fmt.Sprint(workerCommand(t.Context(), "configsync").Environ()); strings.Contains(env, "hush") || !strings.Contains(env, "TZ=Europe/Oslo") {
		t.Errorf("its environment is %s", env)
	}
}

func TestAProgramThatIsNoWorkerGivesNoVerdict(t *testing.T) {
	for name, script := range map[string]string{
		"gone": "", "silent": "exit 127", "chatty": "echo 'Usage: configsync [command] [flags]'", "newer": "echo " + workerName + " 99; echo {}",
	} {
		program := filepath.Join(t.TempDir(), name)
		if script != "" {
			if err := os.WriteFile(program, []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
				t.Fatal(err)
			}
		}
		if _, err := askProgram(t.Context(), program, workerRequest{}); !errors.Is(err, errNoWorker) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	// One that dies after it has seen the files may have died of them, so they must not be tried here.
	if _, err := exchange(io.Discard, strings.NewReader(greeting), workerRequest{}); err == nil || errors.Is(err, errNoWorker) {
		t.Errorf("got %v", err)
	}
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
