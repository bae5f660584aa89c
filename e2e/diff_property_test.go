package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"configsync/internal/analysis/diff"
	"configsync/internal/gates"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

// accessWorld is a server whose files and directory change at random.
type accessWorld struct {
	*rand.Rand
	remote *gittest.Remote
	admin  servertest.Client
	// maker may make groups and projects, but not claim their names.
	maker servertest.Client
}

var (
	worldPeople   = []string{"ana", "bob", "root"}
	worldGroups   = []string{"ops", "qa", "nova-ptl", "nova-dev", "config-ptl"}
	worldProjects = []string{"nova", "swift"}
	// The world asks for each action in these sets.
	worldActions = map[string][]string{"": {"managesf.job:run", "managesf.project:delete", "configsync.change:merge", "x:a"}, "shop": {"x:a"}}
)

func (w accessWorld) pick(from ...string) string { return from[w.IntN(len(from))] }

func (w accessWorld) rule() string {
	check := func() string {
		return w.pick("", "", "", "", "not ") + w.pick("group:ops", "group:qa", "group:nova-dev", "group:nova-ptl", "group:%(project)s-ptl",
			"group:%(project)s-dev", "group:%(group)s", "role:admin", "role:writer", "roles:reader", "unclaimed_groups:ops", "username:ana")
	}
	return check() + w.pick("", " or "+check(), " and "+check())
}

// edit draws one file anew.
func (w accessWorld) edit() (name, text string) {
	switch n := w.IntN(10); {
	case n < 5:
		group := w.pick(worldGroups...)
		members := w.pick("", "ana@x.example", "root@x.example", "ana@x.example, bob@x.example")
		return "resources/" + group + ".yaml", w.pick("resources: {}", fmt.Sprintf("resources: {groups: {%s: {members: [%s]}}}", group, members))
	case n < 8:
		project := w.pick(worldProjects...)
		return "resources/" + project + ".yaml", w.pick("resources: {}", "resources: {projects: {"+project+": {description: x}}}")
	case n < 9:
		return "policies/services/shop/policy.yaml", fmt.Sprintf("x:a: %q\n", w.rule())
	}
	return "policies/policy.yaml", fmt.Sprintf("managesf.project:create: '@'\nmanagesf.job:run: %q\nx:a: %q\n", w.rule(), w.rule())
}

// write tries one write to the directory, and reports whether the server took it.
func (w accessWorld) write() bool {
	group, project := w.pick("ops", "qa"), w.pick(worldProjects...)
	by := []servertest.Client{w.admin, w.maker}[w.IntN(2)]
	var answer servertest.Answer
	switch w.IntN(8) {
	case 0:
		answer = by.Do("PUT", "/manage/project/"+project, "")
	case 1:
		answer = by.Do("PUT", "/manage/group/"+group, `{"description":"x"}`)
	case 2:
		answer = w.admin.Do("POST", "/manage/group/"+group, fmt.Sprintf(`{"members":["%s@x.example"]}`, w.pick(worldPeople...)))
	case 3:
		answer = w.admin.Do("DELETE", "/manage/project/"+project+"/roles/"+w.pick("admin", "maker", "ana", "bob"), "")
	default:
		who := w.pick("user:ana", "user:bob", "group:"+group, "group:"+group)
		answer = w.admin.Do("PUT", "/manage/project/"+w.pick(project, project, "config")+"/roles/"+who, `{"role":"`+w.pick("admin", "admin", "writer")+`"}`)
	}
	return answer.Status < http.StatusBadRequest
}

type worldRequest struct{ set, action, json string }

// allowed asks the server about everyone, on every target.
func (w accessWorld) allowed() map[worldRequest]bool {
	answers := map[worldRequest]bool{}
	for set, actions := range worldActions {
		var asked []worldRequest
		var texts []string
		for _, action := range actions {
			for _, person := range worldPeople {
				for _, own := range []string{"", `"groups":["ops"]`} {
					for _, target := range []string{`"project":"nova","group":"ops"`, `"project":"swift","group":"nova-dev"`, `"project":"config"`} {
						text := fmt.Sprintf(`{"subject":{"type":"user","id":%q,"properties":{%s}},"action":{"name":%q},"resource":{"type":"x","id":"x","properties":{%s}}}`, person, own, action, target)
						// Only configsync asks for its own actions, with subjects that it makes.
						if own == "" || action == "x:a" {
							asked, texts = append(asked, worldRequest{set, action, text}), append(texts, text)
						}
					}
				}
			}
		}
		path := "/access/v1/evaluations"
		if set != "" {
			path = "/services/" + set + path
		}
		answer := w.admin.Do("POST", path, `{"evaluations":[`+strings.Join(texts, ",")+`]}`).Expect(http.StatusOK)
		for i, each := range servertest.Decode[struct{ Evaluations []struct{ Decision bool } }](answer).Evaluations {
			answers[asked[i]] = each.Decision
		}
	}
	return answers
}

func TestGatesHearOfEveryGainThatARunningServerGives(t *testing.T) {
	testenv.Long(t)
	seeds, commits := 3, 25
	gains, writes, quiet := 0, 0, 0
	for seed := range seeds {
		w := accessWorld{Rand: rand.New(rand.NewPCG(uint64(seed), 14)), remote: gittest.New(t)}
		files := gittest.Files{"policies/policy.yaml": "managesf.project:create: '@'\n", "policies/services/shop/policy.yaml": "x:a: group:ops\n"}
		w.remote.Push("Start", files)
		server := servertest.Start(t, "--repo", w.remote.URL, "--rate-limit", "0", "--bootstrap-admin", []string{"root", "ana@x.example", ""}[seed%3])
		w.admin = server.Admin()
		live := w.admin.Sync().Revision
		w.maker = w.admin.AddUser("maker")
		for _, name := range worldPeople {
			w.admin.Do("POST", "/manage/services_users", fmt.Sprintf(`{"username":%q,"email":"%[1]s@x.example"}`, name)).Expect(http.StatusCreated)
		}
		for range commits {
			for range 3 {
				if w.write() {
					writes++
				}
			}
			before, old := w.allowed(), maps.Clone(files)
			for maps.Equal(old, files) || w.IntN(4) == 0 {
				name, text := w.edit()
				files[name] = text
			}
			next := w.remote.Push("Edit", files)
			if job := w.admin.Sync(); job.Result == "rejected" {
				t.Fatalf("seed %d: %+v", seed, job)
			}
			answer := servertest.Decode[diff.Answer](w.admin.Do("GET", "/api/v1/diff?from="+live+"&to="+next, "").Expect(http.StatusOK))
			changes := slices.DeleteFunc(answer.AccessChanges(), func(c gates.AccessChange) bool { return c.Effect == string(diff.Narrower) })
			if len(changes) == 0 {
				quiet++
			}
			for request, allowed := range w.allowed() {
				if !allowed || before[request] {
					continue
				}
				if gains++; !slices.ContainsFunc(changes, func(c gates.AccessChange) bool { return c.Set == request.set && c.Action == request.action }) {
					shown, _ := json.Marshal(answer.AccessChanges())
					t.Fatalf("seed %d: %+v is now allowed\nfrom %q\nto   %q\ngates see %s", seed, request, old, files, shown)
				}
			}
			live = next
		}
		server.Stop()
	}
	// A diff that doubted everything would pass too.
	if t.Logf("%d gains, %d writes, %d commits with no gain reported", gains, writes, quiet); gains == 0 || writes < seeds*commits/2 || quiet == 0 {
		t.Error("the worlds are too dull")
	}
}
