package e2e

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

// step is what a reader pastes at once: a block of sh, or one command of a console block with the output that is shown.
type step struct{ command, output string }

func (p page) steps(t *testing.T) (steps []step) {
	t.Helper()
	for _, block := range p.blocks() {
		switch block.language {
		case "sh":
			steps = append(steps, step{command: block.text})
		case "console":
			for _, exchange := range strings.Split("\n"+block.text, "\n$ ")[1:] {
				command, output, _ := strings.Cut(exchange, "\n")
				steps = append(steps, step{command, output})
			}
		case "bash", "ini":
			// A variant for a server that requires review, and a file of another system.
		default:
			t.Fatalf("%s: nothing would run this block, whose language is %q:\n%s", p.name, block.language, block.text)
		}
	}
	return steps
}

// stepTimeout ends a step that is stuck. It is longer than any wait that a step is given.
const stepTimeout = 10 * time.Minute

var (
	// A page's waits suit a reader's machine, and not a busy one under the race detector.
	shownWait = regexp.MustCompile(`--wait \d+[sm]\b`)
	// refusal is how a page shows that a command fails.
	refusal = regexp.MustCompile(`(?m)^(configsync: |FAIL |denied: )`)
)

var varying = regexp.MustCompile(`\b[0-9a-f]{40}\b|\b[0-9a-f]{12}\b|\d{4}-\d\d-\d\dT[\d:.]+Z`)

// printedAsShown compares output with a page's. There "…" stands for any text, and commit ids, times and spacing may differ.
func printedAsShown(printed, shown string) bool {
	plain := func(text string) string {
		return strings.Join(strings.Fields(varying.ReplaceAllString(text, "?")), " ")
	}
	parts := strings.Split(shown, "…")
	for i, part := range parts {
		parts[i] = regexp.QuoteMeta(plain(part))
	}
	return regexp.MustCompile("^" + strings.Join(parts, ".*") + "$").MatchString(plain(printed))
}

// terminal is a reader's bash in an empty folder, with configsync on its PATH and nothing of the user's own.
type terminal struct {
	t         *testing.T
	home, dir string
	input     io.Writer
	statuses  *bufio.Scanner
	kill      func()
	// examples holds pairs: an example value in the page, and what the reader puts in its place.
	examples []string
}

func openTerminal(t *testing.T) *terminal {
	testenv.Long(t)
	testenv.Program(t, "git", "git")
	term := &terminal{t: t, home: t.TempDir(), dir: t.TempDir()}
	for _, example := range []string{"8080", "8081", "8000", "3000"} {
		port, reservation, err := testenv.ReservePort()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = reservation.Close() })
		term.examples = append(term.examples, "127.0.0.1:"+example, "127.0.0.1:"+port)
	}
	program := servertest.Command(t)
	if err := os.Symlink(program.Path, filepath.Join(term.home, "configsync")); err != nil {
		t.Fatal(err)
	}
	writeRepoSetting(t, filepath.Join(term.home, ".gitconfig"), "[user]\nname = Reader\nemail = reader@example.com\n")

	bash := exec.Command(testenv.Program(t, "bash", "bash"))
	bash.Dir, bash.SysProcAttr = term.dir, ownProcessGroup()
	bash.Env = slices.DeleteFunc(program.Env, func(variable string) bool {
		return strings.HasPrefix(variable, "GIT_") || strings.HasPrefix(variable, "XDG_")
	})
	bash.Env = append(bash.Env, "HOME="+term.home, "PATH="+term.home+":"+os.Getenv("PATH"), "GIT_CONFIG_NOSYSTEM=1", "NO_PROXY=*", "no_proxy=*",
		"CONFIGSYNC_LISTEN="+term.localise("127.0.0.1:8080"))
	input, inputErr := bash.StdinPipe()
	statuses, outputErr := bash.StdoutPipe()
	if err := errors.Join(inputErr, outputErr, bash.Start()); err != nil {
		t.Fatal(err)
	}
	term.input, term.statuses = input, bufio.NewScanner(statuses)
	term.kill = func() { _ = syscall.Kill(-bash.Process.Pid, syscall.SIGKILL) }
	t.Cleanup(func() {
		term.kill()
		_ = bash.Wait()
		term.checkLogs()
	})
	return term
}

func (term *terminal) localise(text string) string {
	return strings.NewReplacer(term.examples...).Replace(text)
}

// checkLogs reads the logs of the page's servers, which are under the race detector whenever the test is.
func (term *terminal) checkLogs() {
	for _, pattern := range []string{"*.log", "*/*.log"} {
		names, _ := filepath.Glob(filepath.Join(term.dir, pattern))
		for _, name := range names {
			log, _ := os.ReadFile(name)
			if term.t.Failed() || strings.Contains(string(log), "DATA RACE") {
				term.t.Errorf("%s:\n%s", filepath.Base(name), log)
			}
		}
	}
}

// run requires the output that is shown. Each command must succeed, unless that output is a refusal.
func (term *terminal) run(s step) {
	term.t.Helper()
	script, outputFile := filepath.Join(term.home, "step"), filepath.Join(term.home, "output")
	command, options := shownWait.ReplaceAllString(term.localise(s.command), "--wait 5m"), "+e"
	if s.output == "" {
		// -e passes over a failure to the left of &&.
		command, options = strings.ReplaceAll(command, " && ", "; "), "-e"
	}
	writeRepoSetting(term.t, script, command)
	if _, err := fmt.Fprintf(term.input, "set %s -o pipefail; source %q >%q 2>&1 </dev/null; echo $?\n", options, script, outputFile); err != nil {
		term.t.Fatal(err)
	}
	// With -e, a failure ends bash, and no status comes.
	stuck := time.AfterFunc(stepTimeout, term.kill)
	term.statuses.Scan()
	stuck.Stop()
	status, statusErr := strconv.Atoi(term.statuses.Text())
	printed, err := os.ReadFile(outputFile)
	switch {
	case err != nil:
		term.t.Fatal(err)
	case statusErr != nil || status != 0 && !refusal.MatchString(s.output):
		term.t.Fatalf("this failed:\n%s\nIt printed:\n%s", s.command, printed)
	case status == 0 && refusal.MatchString(s.output):
		term.t.Errorf("this was to fail:\n%s\nIt printed:\n%s", s.command, printed)
	case s.output != "" && !printedAsShown(string(printed), term.localise(s.output)):
		term.t.Errorf("$ %s\nprinted:\n%s\nThe page shows:\n%s", s.command, printed, s.output)
	}
}

// meanwhile holds what the page tells the reader to do outside the terminal, by a text of the step before it.
type meanwhile map[string]func()

// follow runs the steps, and requires that they leave nothing running.
func (term *terminal) follow(steps []step, outside meanwhile) {
	term.t.Helper()
	if len(steps) == 0 {
		term.t.Fatal("the page has no commands")
	}
	for _, s := range steps {
		term.run(s)
		for text, do := range outside {
			if strings.Contains(s.command, text) {
				delete(outside, text)
				do()
			}
		}
	}
	for text := range outside {
		term.t.Errorf("no step has %q", text)
	}
	term.run(step{command: "wait"})
}

func TestOutputIsComparedWithAPagesWordForWord(t *testing.T) {
	const printed = "Live:   0123456789ab at 2026-01-02T03:04:05Z\nState:  ready\n"
	for shown, want := range map[string]bool{
		"Live: 3f2a9c1d04be at 2030-01-01T00:00:00Z\nState: ready": true,
		"…\nState: ready\n…":                                       true,
		"Live: …":                                                  true,
		"State: ready":                                             false,
		"…\nState: degraded":                                       false,
		"…\nState: rea.y":                                          false,
		"State: …\nLive: …\n":                                      false,
	} {
		if printedAsShown(printed, shown) != want {
			t.Errorf("%q: want %v", shown, want)
		}
	}
}

// ownProcessGroup lets one signal reach a shell and all that it has started.
func ownProcessGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
