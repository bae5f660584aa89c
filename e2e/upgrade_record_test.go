package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/testenv"
	"configsync/internal/testenv/assert"
)

var (
	recordProgram = flag.String("program", "", "the release that TestRecordARelease runs (default: today's code)")
	recordFolder  = flag.String("into", "", "where TestRecordARelease leaves its files (default: nowhere)")
)

// TestRecordARelease is run by scripts/record-release. Without flags it shows that the next release can be recorded.
func TestRecordARelease(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	folder := *recordFolder
	if folder == "" {
		folder = t.TempDir()
	}
	recordSQLite(t, filepath.Join(folder, sqlite))
	recordPostgres(t, filepath.Join(folder, postgres))

	// Only the installation on a forge can fill every table.
	for table, rows := range readTables(t, filepath.Join(folder, postgres, backupFile)) {
		// A row of errands lives only while one replica waits for another.
		if len(rows) == 0 && table != "errands" {
			t.Errorf("the story leaves the table %s empty", table)
		}
	}
}

func newStory(t *testing.T, args ...string) *story {
	s := &story{t: t, server: servertest.New(t, append(args, "--replica-name", "recorded")...)}
	s.server.Env = []string{otherProgram + "=" + *recordProgram}
	if s.notifies() {
		receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
		t.Cleanup(receiver.Close)
		settings := writeSettingsFile(t, "notify: [{name: chat, format: slack, url: '"+receiver.URL+"'}]\n")
		s.server.Args = append(s.server.Args, "--config", settings, "--notify-pin-after", "1s")
	}
	return s
}

// notifies is false for the first release, which has neither notifications nor agents.
func (s *story) notifies() bool {
	return strings.Contains(s.server.Run("serve", "--help").Stdout, "--notify-")
}

func recordSQLite(t *testing.T, folder string) {
	s := newStory(t)
	s.server.Start()
	s.clone = gittest.CloneOf(t, filepath.Join(s.server.DataDir, "config.git"))
	s.play(nil)
	s.finish(folder)
}

func recordPostgres(t *testing.T, folder string) {
	database, remote, standIn := newDatabase(t), gittest.New(t), forgetest.New(t, forge.GitLab)
	s := newStory(t, append(forgeFlags(standIn.Settings()), "--database", database, "--repo", remote.Serve())...)
	starter := filepath.Join(t.TempDir(), "starter")
	expectResult(t, s.server.Run("init", starter), 0, "")
	assert.NoError(t, os.RemoveAll(filepath.Join(starter, ".git")))
	assert.NoError(t, os.CopyFS(remote.Dir, os.DirFS(starter)))
	remote.Push("Start", nil)
	s.clone = remote.Clone
	s.server.Start()
	s.play(standIn)
	s.finish(folder)
	writeCompressed(t, filepath.Join(folder, dumpFile), dumpDatabase(t, database))
	remote.Bare("gc", "--quiet")
	pack(t, remote.URL, filepath.Join(folder, remoteFile))
}

func forgeFlags(at forge.Settings) []string {
	return []string{"--forge", string(at.Kind), "--forge-url", at.URL, "--forge-repository", at.Repository, "--forge-token-file", at.TokenFile}
}

func (s *story) play(standIn *forgetest.Forge) {
	s.clone.Author, s.clone.Email = "ana", "ana@example.org"
	s.Credentials = map[string]string{"admin": "Bearer " + s.server.Admin().Token}
	s.do("admin", "POST", "/api/v1/sync", "")
	s.addPeople()
	s.pushRules()
	s.requireReview()
	s.reviewChanges()
	if standIn != nil {
		s.openForgeRequest(standIn)
	}
	s.endInTrouble()
	if s.notifies() {
		expectResult(s.t, s.server.Run("agent", "--once", "--name", "host-1", "--write", "files="+filepath.Join(s.t.TempDir(), "policy.yaml")), 0, "")
		testenv.Eventually(s.t, "the pin has raised an alert", func() bool { return len(readTables(s.t, s.backUp())["alerts"]) > 0 })
	}
}

func (s *story) backUp() string {
	return backUp(s.t, s.client(s.server, "admin"))
}

// finish writes down the server's answers, takes a backup, and packs the data directory as kill -9 leaves it.
func (s *story) finish(folder string) {
	for _, q := range s.questions() {
		answer := s.ask(s.t, s.server, q)
		if ended := strings.HasPrefix(q.Caller, "ended: "); ended != (answer.Status == http.StatusUnauthorized) || q.Caller == "admin" && answer.Status != http.StatusOK {
			s.t.Fatalf("%s, as %s: %d %s", q.Request, q.Caller, answer.Status, answer.Body)
		}
		s.Answers = append(s.Answers, answer)
	}
	// A backup stores the decisions that still wait in memory.
	until := time.Now().UTC().Format(time.RFC3339Nano)
	s.backUp()
	for _, filter := range []string{"kind=write", "kind=decision", "result=deny", "actor=ana"} {
		s.Answers = append(s.Answers, s.ask(s.t, s.server, question{Caller: "admin", Request: "GET /api/v1/audit?limit=500&until=" + until + "&" + filter}))
	}
	backup, err := os.ReadFile(s.backUp())
	assert.NoError(s.t, err)
	s.server.Kill()

	answers, err := json.MarshalIndent(s.recording, "", " ")
	assert.NoError(s.t, err)
	assert.NoError(s.t, os.MkdirAll(folder, 0o755))
	assert.NoError(s.t, os.WriteFile(filepath.Join(folder, backupFile), backup, 0o644))
	writeCompressed(s.t, filepath.Join(folder, answersFile), answers)
	pack(s.t, s.server.DataDir, filepath.Join(folder, dataDirFile))
}

// questions leaves out the access diffs that are worked out on request, since a later release may find more.
// Those that are stored with the jobs are asked for.
func (s *story) questions() []question {
	questions := []question{
		{Caller: "admin", Request: "GET /api/v1/status", Only: []string{"live", "fetched", "pinned"}},
		{Caller: "bob", Request: "GET /manage/htpasswd"},
		{Caller: "cy", Request: "GET " + openChange + "/status", NeedsGit: true, Only: []string{"mergeable", "head", "base", "policies", "missing_approvals", "changed_paths"}},
	}
	paths := []string{
		"/manage/services_users", "/manage/user/ana", "/manage/group", "/manage/group/builders", "/manage/project", "/manage/project/membership",
		"/manage/project/nova/roles", "/manage/project/config/roles", "/manage/project/example/roles", "/manage/pages/nova", "/manage/resources",
		"/manage/jobs/config-check", "/api/v1/tokens", "/api/v1/revisions", "/api/v1/rules?service=files", "/api/v1/owners?path=" + serviceFile,
		"/api/v1/rules?service=files&revision=" + s.Accepted, "/api/v1/changes",
	}
	for _, change := range servertest.Decode[struct{ Changes []struct{ ID int } }](s.do("admin", "GET", "/api/v1/changes", "")).Changes {
		paths = append(paths, fmt.Sprint("/api/v1/changes/", change.ID))
	}
	for _, revision := range servertest.Decode[struct{ Revisions []store.Revision }](s.do("admin", "GET", "/api/v1/revisions", "")).Revisions {
		paths = append(paths, "/api/v1/revisions/"+revision.Revision)
	}
	jobs := servertest.Decode[struct{ Jobs []store.Job }](s.do("admin", "GET", "/api/v1/jobs", "")).Jobs
	paths = append(paths, fmt.Sprint("/api/v1/jobs?before=", jobs[0].ID+1))
	for _, job := range jobs {
		paths = append(paths, fmt.Sprint("/api/v1/jobs/", job.ID))
	}
	for _, path := range paths {
		questions = append(questions, question{Caller: "admin", Request: "GET " + path})
	}

	for _, caller := range slices.Sorted(maps.Keys(s.Credentials)) {
		questions = append(questions, question{Caller: caller, Request: "GET /api/v1/whoami"})
	}
	for _, user := range []string{"ana", "bob", "cy", "dee", "leaver"} {
		questions = append(questions, question{Caller: "service", Request: decisionRequest(user, "read")}, question{Caller: "service", Request: decisionRequest(user, "write")})
	}
	return append(questions, question{Caller: "dee", Request: "PUT /manage/project/refused"})
}
