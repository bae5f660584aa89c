package gates

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"

	"configsync/internal/diag"
)

// Rego comes from heads that nobody has reviewed. Forty lines of it can keep OPA's type checker busy
// for years, or make one built-in function eat all memory, and nothing can stop a goroutine. So it is
// first compiled, and always tested, in a copy of this program, which knows its job by this name.
const workerName = "configsync-rego-worker"

// init, and not main, so that any program that can start a worker is one too.
func init() {
	if len(os.Args) == 1 && os.Args[0] == workerName {
		os.Exit(work(os.Stdin, os.Stdout))
	}
}

// order is what a worker does: compile the files and, if Test is set, run their tests.
type order struct {
	Files []File
	Test  bool
}

// report holds the errors of compiling or, if there were none, the results of the tests.
type report struct {
	Passed   int
	Failures diag.List
}

// work is the worker's whole life. Its end is the end of any work that would not stop.
func work(in io.Reader, out io.Writer) int {
	// If memory runs out before the limit is noticed, Linux should pick us and not the server.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
	// A signal for the server's whole group must not look like a verdict on the files.
	signal.Ignore(os.Interrupt, syscall.SIGTERM)
	var asked order
	if err := json.NewDecoder(in).Decode(&asked); err != nil {
		return 1
	}
	var result report
	if set, problems := compileHere(asked.Files); set == nil {
		result.Failures = problems
	} else if asked.Test {
		result = set.suite.run(context.Background())
	}
	if err := json.NewEncoder(out).Encode(result); err != nil {
		return 1
	}
	return 0
}

var errNoWorker = errors.New("this program cannot start a copy of itself")

func askWorker(ctx context.Context, asked order) (result report, err error) {
	// The link names the running program even after an upgrade has replaced its file.
	program := "/proc/self/exe"
	if runtime.GOOS != "linux" {
		if program, err = os.Executable(); err != nil {
			return result, errNoWorker
		}
	}
	// The worker keeps to the limits itself. This is for one that cannot even do that.
	const patience = compileTimeLimit + SuiteTimeLimit + TimeLimit
	ctx, cancel := context.WithTimeoutCause(ctx, patience, fmt.Errorf("%w of %v", errLimit, patience))
	defer cancel()
	worker := exec.CommandContext(ctx, program)
	// The environment may hold the server's secrets. Gates need only the time zone.
	worker.Args, worker.Env, worker.Stderr = []string{workerName}, []string{}, io.Discard
	for _, name := range []string{"TZ", "ZONEINFO"} {
		if value, set := os.LookupEnv(name); set {
			worker.Env = append(worker.Env, name+"="+value)
		}
	}
	in, inErr := worker.StdinPipe()
	out, outErr := worker.StdoutPipe()
	if errors.Join(inErr, outErr) != nil || worker.Start() != nil {
		return result, errNoWorker
	}
	if err = json.NewEncoder(in).Encode(asked); err == nil {
		err = json.NewDecoder(out).Decode(&result)
	}
	stopped := context.Cause(ctx)
	cancel()
	ended := worker.Wait()
	switch {
	case err == nil:
		return result, nil
	case stopped != nil:
		return result, stopped
	}
	return result, fmt.Errorf("the process for it died, perhaps for want of memory: %w", cmp.Or(ended, err))
}
