package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

// playDemo runs scripts/demo with a program, and requires that it leaves no file behind.
func playDemo(t *testing.T, program string, env ...string) servertest.Result {
	t.Helper()
	testenv.Long(t)
	testenv.Program(t, "git", "git")
	testenv.Program(t, "curl", "curl")
	scratch := filepath.Join(t.TempDir(), "with a space")
	if err := os.Mkdir(scratch, 0o700); err != nil {
		t.Fatal(err)
	}
	demo := exec.Command(testenv.Program(t, "bash", "bash"), "../scripts/demo")
	demo.Env = append(append(servertest.Command(t).Env, "CONFIGSYNC_BIN="+program, "TMPDIR="+scratch), env...)
	result := servertest.Finish(t, demo)
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("the demo left %v behind (%v)", left, err)
	}
	return result
}

func TestDemoPlaysItsStoryWhateverTheCallerHasSet(t *testing.T) {
	result := playDemo(t, servertest.Command(t).Path, "CONFIGSYNC_REQUIRE_REVIEW=true", "GIT_DIR="+t.TempDir(), "GORACE=atexit_sleep_ms=0 halt_on_error=1")
	if result.Status != 0 || !strings.Contains(result.Stdout, "Every step gave the expected result") {
		t.Fatalf("exit status %d\n%s\n%s", result.Status, result.Stdout, result.Stderr)
	}
}

func TestDemoFailsAtAWrongAnswer(t *testing.T) {
	// This server takes every caller for the admin, so Bob is not refused.
	lax := filepath.Join(t.TempDir(), "lax")
	script := "#!/bin/sh\nCONFIGSYNC_DEV_IDENTITY=admin exec \"$REAL_PROGRAM\" \"$@\"\n"
	if err := os.WriteFile(lax, []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	result := playDemo(t, lax, "REAL_PROGRAM="+servertest.Command(t).Path)
	if result.Status != 1 || !strings.Contains(result.Stderr, "nothing above matches: ^HTTP/1.1 403") {
		t.Fatalf("exit status %d\n%s\n%s", result.Status, result.Stdout, result.Stderr)
	}
}

func TestDemoThatFailsLeavesNoServerOrAgentRunning(t *testing.T) {
	// This program notes the processes that stay in the background, and fails once the agent is among them.
	dir := t.TempDir()
	noting, notes := filepath.Join(dir, "noting"), filepath.Join(dir, "pids")
	script := `#!/bin/sh
case $* in
serve* | agent*) echo $$ >>"$PIDS" ;;
'status --wait'*) exit 1 ;;
esac
exec "$REAL_PROGRAM" "$@"
`
	if err := os.WriteFile(noting, []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	result := playDemo(t, noting, "REAL_PROGRAM="+servertest.Command(t).Path, "PIDS="+notes)
	pids, err := os.ReadFile(notes)
	if err != nil || result.Status != 1 || !strings.Contains(result.Stderr, "'configsync status --wait 120s' exited with 1") {
		t.Fatalf("exit status %d (%v)\n%s\n%s", result.Status, err, result.Stdout, result.Stderr)
	}
	for text := range strings.FieldsSeq(string(pids)) {
		if pid, err := strconv.Atoi(text); err != nil || syscall.Kill(pid, 0) == nil {
			t.Errorf("process %s is still running (%v)", text, err)
		}
	}
}
