package cli

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"configsync/internal/server"
	"configsync/internal/testenv"
)

func TestDirectoryCommands(t *testing.T) {
	testenv.Long(t)
	scripts := directoryScripts(t)
	scripts.Dir = "testdata/directory"
	testscript.Run(t, scripts)
}

func TestABackupOfEverySchemaIsRestoredAndServed(t *testing.T) {
	testenv.Long(t)
	const firstKeptSchema = 4
	migrations, err := os.ReadDir("../store/migrations")
	if err != nil || len(migrations) < firstKeptSchema {
		t.Fatal(migrations, err)
	}
	for schema := firstKeptSchema; schema <= len(migrations); schema++ {
		name := fmt.Sprintf("schema-%d.tar.gz", schema)
		t.Run(name, func(t *testing.T) {
			scripts := directoryScripts(t, "BACKUP="+name)
			scripts.Files = []string{"testdata/upgrade.txtar"}
			testscript.Run(t, scripts)
		})
	}
}

func directoryScripts(t *testing.T, variables ...string) testscript.Params {
	return testscript.Params{
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, variables...)
			return os.CopyFS(filepath.Join(env.WorkDir, "backups"), os.DirFS("testdata/backups"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exitsWith,
			// "await" waits until the server of CONFIGSYNC_DATA_DIR decides.
			"await": func(script *testscript.TestScript, _ bool, _ []string) {
				for deadline := time.Now().Add(time.Minute); script.Exec("configsync", "project", "list") != nil; time.Sleep(100 * time.Millisecond) {
					if time.Now().After(deadline) {
						script.Fatalf("the server never became ready")
					}
				}
			},
			// "bind USER PASSWORD" checks a password with that server.
			"bind": func(script *testscript.TestScript, _ bool, args []string) {
				address := script.ReadFile(filepath.Join(script.Getenv("CONFIGSYNC_DATA_DIR"), server.URLFile))
				request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, strings.TrimSpace(address)+"/manage/bind", nil)
				script.Check(err)
				request.SetBasicAuth(args[0], args[1])
				answer, err := http.DefaultClient.Do(request)
				script.Check(err)
				if script.Check(answer.Body.Close()); answer.StatusCode != http.StatusOK {
					script.Fatalf("the server answered %s", answer.Status)
				}
			},
			// "keep NAME" puts the last command's output in a variable.
			"keep": func(script *testscript.TestScript, _ bool, args []string) {
				script.Setenv(args[0], strings.TrimSpace(script.ReadFile("stdout")))
			},
		},
	}
}
