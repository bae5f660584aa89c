package cli

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"configsync/internal/analysis/diff"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

func TestDiffCommand(t *testing.T) {
	testenv.Long(t)
	if _, err := exec.LookPath("git"); err != nil {
		testenv.Missing(t, "git, from the Debian package git")
	}
	opened, _ := new(snapshot.Builder).Restore(map[string][]byte{"policies/policy.yaml": []byte("managesf.job:run: rule:admin_or_service or group:ops")})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		if r.URL.Path != "/api/v1/diff" || query.Get("from") != "live" || query.Get("to") != "a&b" {
			http.Error(w, `{"message": "no such revision"}`, http.StatusBadRequest)
			return
		}
		answer := diff.Answer{
			Diff:   *diff.Compare(r.Context(), snapshot.Defaults(), opened),
			People: []diff.People{{Action: "managesf.job:run", Gains: []string{"zoe"}}},
		}
		if query.Get("replay") == "true" {
			answer.Replay = &diff.Replayed{Requests: 7}
		}
		if err := json.NewEncoder(w).Encode(answer); err != nil {
			t.Error(err)
		}
	}))
	t.Cleanup(server.Close)
	testscript.Run(t, testscript.Params{
		Dir:  "testdata/diff",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exitsWith},
		Setup: func(env *testscript.Env) error {
			env.Setenv("SERVER", server.URL)
			return nil
		},
	})
}
