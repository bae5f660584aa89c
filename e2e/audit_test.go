package e2e

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"configsync/internal/audit"
	"configsync/internal/gitsync/gittest"
)

func TestLogAndMetricsTellWhatHappened(t *testing.T) {
	server, remote := serveRules(t, gittest.Files{"policies/services/files/policy.yaml": "read: 'username:ana'\n"})
	admin, first := server.Admin(), remote.Tip("main")
	bob := admin.AddUser("bob")
	bob.Do("PUT", "/manage/project/x", "").Expect(http.StatusForbidden)
	second := pushRules(t, server, remote, gittest.Files{"policies/policy.yaml": "'managesf.project:create': 'user:bob'\n"})
	bob.Do("PUT", "/manage/project/x", "").Expect(http.StatusCreated)
	ana := authzenRequest(authzenUser("ana"), "read", authzenFile)
	admin.Do("POST", authzenFilesOne+"s", ana[:len(ana)-1]+`,"evaluations":[{}`+strings.Repeat(",{}", 599)+`]}`).Expect(http.StatusOK)
	admin.Do("POST", authzenFilesOne, authzenRequest(authzenUser(`\u001b[2J\nadmin`), "read", authzenFile)).Expect(http.StatusOK)
	admin.Do("POST", authzenFilesOne, authzenRequest(authzenUser("huge"), "read", `"type":"file","id":"`+strings.Repeat("x", audit.MaxEntrySize)+`"`)).Expect(http.StatusOK)

	for filters, want := range map[string][]audit.Result{
		"--actor bob":                               {audit.Done, audit.Allow, audit.Deny},
		"--actor bob --result deny --since 7d":      {audit.Deny},
		"--actor bob --kind write":                  {audit.Done},
		"--actor bob --revision " + first[:8]:       {audit.Deny},
		"--actor bob --until 1h":                    nil,
		"--actor huge":                              {audit.Deny},
		"--action read --result allow --limit 550":  slices.Repeat([]audit.Result{audit.Allow}, 550),
		"--action read --result allow --limit 9999": slices.Repeat([]audit.Result{audit.Allow}, 600),
	} {
		result := server.Run(append([]string{"log", "--format", "json"}, strings.Fields(filters)...)...)
		var page audit.Page
		err := json.Unmarshal([]byte(result.Stdout), &page)
		var got []audit.Result
		for _, entry := range page.Entries {
			got = append(got, entry.Result)
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("log %s: %d entries, want %d: %.500s%s", filters, len(got), len(want), result.Stdout, result.Stderr)
		}
	}
	if text := server.Run("log", "--action", "read", "--limit", "1").Stdout; strings.Count(text, "\n") != 2 || strings.Contains(text, "\x1b") || !strings.Contains(text, "files: read") {
		t.Errorf("want a heading and one printable line: %q", text)
	}
	for limit, cut := range map[string]bool{"1": true, "1000": false} {
		if said := server.Run("log", "--limit", limit).Stderr; strings.Contains(said, "stops at --limit") != cut {
			t.Errorf("with --limit %s it says %q", limit, said)
		}
	}
	if result := server.Run("CONFIGSYNC_TOKEN="+bob.Token, "log"); result.Status != 1 || !strings.Contains(result.Stderr, "configsync.audit:get") {
		t.Errorf("as bob: %+v", result)
	}
	for _, query := range []string{"since=yesterday", "result=maybe", "kind=read", "actor=%00", "action=%ff"} {
		admin.Do("GET", "/api/v1/audit?"+query, "").Expect(http.StatusBadRequest)
	}

	// A replay shows logged decisions, so it needs the right to read them.
	contract, diff := contractOf(t, server), "/api/v1/diff?from="+second+"&to="+first
	contract.check(bob.Do("GET", diff, "")).Expect(http.StatusOK)
	bob.Do("GET", diff+"&replay=true", "").Expect(http.StatusForbidden)
	if replayed := contract.check(admin.Do("GET", diff+"&replay=true", "")).Expect(http.StatusOK); !strings.Contains(replayed.Body, "bob") {
		t.Error(replayed.Body)
	}

	remote.Push("Break it", gittest.Files{"policies/policy.yaml": "'managesf.project:create': !\n"})
	admin.Sync()
	metrics := admin.Do("GET", "/metrics", "").Expect(http.StatusOK).Body
	for _, line := range []string{
		`configsync_decisions_total{result="allow",set="files"} 600` + "\n",
		`configsync_decisions_total{result="deny",set="files"} 2` + "\n",
		"configsync_decisions_dropped_total 0\n",
		`configsync_jobs_total{result="activated"} 2` + "\n",
		`configsync_jobs_total{result="rejected"} 1` + "\n",
		`configsync_live_revision_info{revision="` + second + `"} 1`,
		`configsync_state{state="degraded"} 1`,
		"configsync_commit_rejected 1",
		"configsync_pinned 0",
		"configsync_last_fetch_age_seconds ",
		"configsync_job_duration_seconds_count ",
	} {
		if !strings.Contains(metrics, "\n"+line) {
			t.Errorf("the metrics lack %s", line)
		}
	}
}
