package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	"configsync/internal/audit"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/store"
)

// rulesAdmitting lets in one user. Mixed with any file of the other user's, it lets in nobody.
func rulesAdmitting(user string) gittest.Files {
	return gittest.Files{
		"policies/policy.yaml":                        "'managesf.config:get': 'rule:chosen and group:team-" + user + "'\n",
		"policies/policy.d/chosen.yaml":               "chosen: 'username:" + user + "'\n",
		"policies/services/door/policy.yaml":          "enter: 'rule:chosen and group:team-" + user + "'\n",
		"policies/services/door/policy.d/chosen.yaml": "chosen: 'username:" + user + "'\n",
		"policies/services/door/access.toml":          "[global.access_policy]\nrules = [\"identity.username == '" + user + "'\"]\n",
		"resources/teams.yaml":                        "resources:\n  groups:\n    team-" + user + ": {members: [" + user + "@example.com]}\n",
	}
}

// alternatingCommits puts commits in the bare repo, on no branch, and says whom each admits.
func alternatingCommits(remote *gittest.Remote, count int, users [2]string) (commits []string, admits map[string]string) {
	base := remote.Tip("main")
	var stream strings.Builder
	for i := range count {
		fmt.Fprintf(&stream, "commit refs/pending\ncommitter Alice <alice@example.com> %d +0000\ndata 5\nSwap\n", 1_800_000_000+i)
		if i == 0 {
			fmt.Fprintf(&stream, "from %s\n", base)
		}
		for path, content := range rulesAdmitting(users[(i+1)%2]) {
			fmt.Fprintf(&stream, "M 644 inline %s\ndata %d\n%s\n", path, len(content), content)
		}
	}
	remote.Feed(stream.String(), "--git-dir", remote.URL, "fast-import", "--quiet")
	commits, admits = strings.Fields(remote.Bare("rev-list", "--reverse", "main..refs/pending")), map[string]string{base: users[0]}
	for i, commit := range commits {
		admits[commit] = users[(i+1)%2]
	}
	return commits, admits
}

func TestEveryAnswerDuringSwapsIsRightForTheRevisionItNames(t *testing.T) {
	const swaps, mostRoundsInASwap, door = 200, 20, "/services/door/access/v1/evaluation"
	users := [2]string{"ana", "bob"}
	server, remote := serveRules(t, rulesAdmitting(users[0]), "--rate-limit", "0")
	admin := server.Admin()
	commits, admits := alternatingCommits(remote, swaps, users)

	type verdict struct {
		user, revision string
		allowed        bool
	}
	var mu sync.Mutex
	answered := map[verdict]int{}
	saw := func(v verdict) {
		mu.Lock()
		defer mu.Unlock()
		if answered[v]++; admits[v.revision] == "" || v.allowed != (admits[v.revision] == v.user) {
			t.Errorf("%+v, but that revision admits %q", v, admits[v.revision])
		}
	}
	evaluate := func(path, body string, about ...string) error {
		answer, err := admin.Try("POST", path, body)
		if err != nil {
			return err
		}
		var got authzenAnswer
		err = json.Unmarshal([]byte(answer.Body), &got)
		if len(about) == 1 {
			got.Evaluations = []authzenAnswer{got}
		}
		if err != nil || answer.Status != http.StatusOK || len(got.Evaluations) != len(about) {
			return fmt.Errorf("%s: %d %s", path, answer.Status, answer.Body)
		}
		for i, item := range got.Evaluations {
			if saw(verdict{about[i], item.Context.Revision, item.Decision}); item.Context.Revision != answer.Revision() {
				return fmt.Errorf("an answer under %s holds a decision by %s", answer.Revision(), item.Context.Revision)
			}
		}
		return nil
	}
	var callers []func() error
	var items []string
	for _, user := range users {
		client, request := admin.AddUser(user), authzenRequest(authzenUser(user), "enter", authzenFile)
		items = append(items, request)
		callers = append(callers, func() error {
			answer, err := client.Try("GET", "/manage/config", "")
			if err != nil {
				return err
			}
			saw(verdict{user, answer.Revision(), answer.Status == http.StatusOK})
			return evaluate(door, request, user)
		})
	}
	batch := `{"evaluations":[` + strings.Join(append(items, items...), ",") + `]}`
	callers = append(callers, func() error { return evaluate(door+"s", batch, "ana", "bob", "ana", "bob") })

	for _, commit := range commits {
		remote.Bare("update-ref", "refs/heads/main", commit)
		whileCalling(t, callers, mostRoundsInASwap, func() {
			if job := admin.Sync(); job.Result != store.JobActivated || job.Revision != commit {
				t.Fatalf("%s: %s\n%s", commit, job.Summary, job.Diagnostics)
			}
		})
		if t.Failed() {
			return
		}
	}

	for _, commit := range commits {
		if answered[verdict{admits[commit], commit, true}] == 0 {
			t.Errorf("%s decided nothing", commit)
		}
	}
	for _, action := range []string{"enter", "managesf.config:get"} {
		for _, entry := range wholeAuditTrail(admin, "action="+action) {
			answered[verdict{entry.Actor, entry.Revision, entry.Result == audit.Allow}]--
		}
	}
	for v, unlogged := range answered {
		if unlogged != 0 {
			t.Fatalf("%+v was answered %d times more than it was logged", v, unlogged)
		}
	}
}

// whileCalling repeats each caller during a step, and once more after it.
func whileCalling(t *testing.T, callers []func() error, mostRounds int, step func()) {
	var calling sync.WaitGroup
	done := make(chan struct{})
	defer calling.Wait()
	defer close(done)
	for _, call := range callers {
		calling.Go(func() {
			for round, last := 0, false; !last; round++ {
				if round == mostRounds {
					<-done
				}
				select {
				case <-done:
					last = true
				default:
				}
				if err := call(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	step()
}

func wholeAuditTrail(admin servertest.Client, query string) (entries []audit.Entry) {
	for before := int64(0); ; {
		page := servertest.Decode[audit.Page](admin.Do("GET", fmt.Sprintf("/api/v1/audit?limit=500&before=%d&%s", before, query), "").Expect(http.StatusOK))
		if entries, before = append(entries, page.Entries...), page.Next; before == 0 {
			return entries
		}
	}
}
