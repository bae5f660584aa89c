package cli

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"configsync/internal/testenv"
)

// TestMain lets the test binary run as "configsync", which is then on the PATH of every test.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"configsync": func() { os.Exit(Main()) }})
}

func TestOfflineCommands(t *testing.T) {
	scripts := testscript.Params{
		Dir:  "testdata/offline",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exitsWith},
	}
	if testenv.Short() {
		scripts.Dir, scripts.Files = "", []string{"testdata/offline/validate.txtar"}
	}
	testscript.Run(t, scripts)
}

// exitsWith is the script command "exits STATUS ARG...". It tells a no from a failure to answer.
func exitsWith(script *testscript.TestScript, _ bool, args []string) {
	status := 0
	err := script.Exec("configsync", args[1:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		script.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		script.Fatalf("exit status %d, want %s", status, args[0])
	}
}
