package cli

import (
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/testenv"
)

func TestChangeCommands(t *testing.T) {
	testenv.Long(t)
	testenv.Program(t, "git", "git")
	testscript.Run(t, testscript.Params{
		Dir: "testdata/change",
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, gittest.Env()...)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exitsWith,
			// "until TEXT ARG..." runs configsync until it succeeds and prints the text.
			"until": func(script *testscript.TestScript, _ bool, args []string) {
				deadline := time.Now().Add(time.Minute)
				for script.Exec("configsync", args[1:]...) != nil || !strings.Contains(script.ReadFile("stdout"), args[0]) {
					if time.Now().After(deadline) {
						script.Fatalf("it never printed %q", args[0])
					}
					time.Sleep(200 * time.Millisecond)
				}
			},
			// "keep NAME" puts the last command's output in a variable.
			"keep": func(script *testscript.TestScript, _ bool, args []string) {
				script.Setenv(args[0], strings.TrimSpace(script.ReadFile("stdout")))
			},
		},
	})
}
