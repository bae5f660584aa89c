package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
)

type authzenAnswer struct {
	Decision bool
	Context  struct {
		Revision, Rule, File string
		Line                 int
		Error                struct {
			Status  int
			Message string
		}
	}
	Evaluations []authzenAnswer
}

func (a authzenAnswer) decisions() (all []bool) {
	for _, item := range a.Evaluations {
		all = append(all, item.Decision)
	}
	return all
}

// authzenRequest is an evaluation. The subject and the resource are the insides of their objects.
func authzenRequest(subject, action, resource string) string {
	return fmt.Sprintf(`{"subject":{%s},"action":{"name":%q},"resource":{%s}}`, subject, action, resource)
}

func authzenUser(name string) string { return `"type":"user","id":"` + name + `"` }

const (
	authzenFile     = `"type":"file","id":"a"`
	authzenFilesOne = "/services/files/access/v1/evaluation"
	authzenBindings = "projects:\n  shop:\n    bindings:\n      - {role: roles/viewer, members: ['user:bob@example.com']}\n"
)

func TestAuthZEN(t *testing.T) {
	server, remote := serveRules(t, gittest.Files{
		"policies/policy.yaml": "'configsync.decision:evaluate': \"rule:admin_api or (user:files and 'files':%(service)s)\"\n",
		"policies/services/files/policy.yaml": "read: '@'\nwrite: 'group:editors'\nmail: 'email:ana@example.com'\n" +
			"own: 'username:%(owner)s'\nenter: 'is_authenticated:True'\n",
		"policies/services/secrets/policy.yaml": authzenBindings + "      - {role: roles/owner, members: ['user:ana@example.com']}\n",
	})
	admin, contract, revision := server.Admin(), contractOf(t, server), remote.Tip("main")
	admin.AddUser("ana").Do("PUT", "/manage/group/writers", "").Expect(http.StatusCreated)
	admin.Do("PUT", "/manage/group/editors", "").Expect(http.StatusCreated)
	admin.Do("POST", "/manage/group/editors", `{"members":["ana@example.com"]}`).Expect(http.StatusOK)
	admin.Do("PUT", "/manage/project/config/roles/ana", `{"role":"maintainer"}`).Expect(http.StatusOK)
	post := func(path, body string) servertest.Answer { return contract.check(admin.Do("POST", path, body)) }
	ask := func(path, body string) authzenAnswer {
		return servertest.Decode[authzenAnswer](post(path, body).Expect(http.StatusOK))
	}

	t.Run("an answer names its rule and revision", func(t *testing.T) {
		got := ask(authzenFilesOne, authzenRequest(authzenUser("bob"), "write", authzenFile))
		if c := got.Context; got.Decision || c.Revision != revision || c.Rule != "write" || c.File != "policies/services/files/policy.yaml" || c.Line != 2 {
			t.Errorf("%+v", got)
		}
	})

	t.Run("the directory fills in only what is left out", func(t *testing.T) {
		const root, config = "/access/v1/evaluation", `"type":"project","id":"config","properties":{"project":"config"}`
		ana, bob := authzenUser("ana"), authzenUser("bob")
		for _, c := range []struct {
			path, subject, action, resource string
			want                            bool
		}{
			{authzenFilesOne, ana, "write", authzenFile, true},
			{authzenFilesOne, authzenUser("ana@example.com"), "write", authzenFile, true},
			{authzenFilesOne, ana + `,"properties":{"groups":[]}`, "write", authzenFile, false},
			{authzenFilesOne, bob + `,"properties":{"groups":["Editors"]}`, "write", authzenFile, true},
			{authzenFilesOne, ana, "mail", authzenFile, true},
			{authzenFilesOne, ana + `,"properties":{"email":"other@example.com"}`, "mail", authzenFile, false},
			{authzenFilesOne, `"type":"anonymous","id":"ana"`, "write", authzenFile, false},
			{authzenFilesOne, authzenUser(""), "enter", authzenFile, false},
			{authzenFilesOne, bob, "enter", authzenFile, true},
			{authzenFilesOne, bob, "own", authzenFile + `,"properties":{"owner":"bob"}`, true},
			{authzenFilesOne, bob, "own", authzenFile, false},
			{authzenFilesOne, bob, "unheard-of", authzenFile, false},
			{root, ana, "configsync.change:merge", config, true},
			{root, ana + `,"properties":{"groups":[]}`, "configsync.change:merge", config, true},
			{root, ana + `,"properties":{"groups":[],"roles":[]}`, "configsync.change:merge", config, false},
			{root, bob, "configsync.change:merge", config, false},
			{root, ana, "read", authzenFile, false},
		} {
			if request := authzenRequest(c.subject, c.action, c.resource); ask(c.path, request).Decision != c.want {
				t.Errorf("%s %s: want %t", c.path, request, c.want)
			}
		}
	})

	good := authzenRequest(authzenUser("bob"), "read", authzenFile)
	t.Run("unknown fields, nulls and a byte-order mark change nothing", func(t *testing.T) {
		for _, body := range []string{
			"\uFEFF" + good + "\r\n",
			`{"future":[1],"context":null,"evaluations":7,` + good[1:],
			authzenRequest(authzenUser("bob")+`,"ID":7,"properties":null`, "read", authzenFile+`,"colour":"red"`),
		} {
			if !ask(authzenFilesOne, body).Decision {
				t.Errorf("%s is denied", body)
			}
		}
	})

	t.Run("a bad request is a 400 that names the fault", func(t *testing.T) {
		for body, want := range map[string]string{
			"":                 "not valid JSON",
			good[:len(good)-1]: "not valid JSON",
			good + good:        "not valid JSON",
			"[]":               "must be a JSON object",
			strings.Replace(good, `"subject"`, `"Subject"`, 1):                            "subject is missing",
			strings.Replace(good, `"action"`, `"verb"`, 1):                                "action is missing",
			strings.Replace(good, `"resource"`, `"object"`, 1):                            "resource is missing",
			`{"context":"now",` + good[1:]:                                                "context must be an object",
			`{"context":` + strings.Repeat("[", 100_000):                                  "not valid JSON",
			authzenRequest(`"id":"bob"`, "read", authzenFile):                             "subject.type is missing",
			authzenRequest(`"type":"user"`, "read", authzenFile):                          "subject.id is missing",
			authzenRequest(`"type":"user","id":7`, "read", authzenFile):                   "subject.id must be a string",
			authzenRequest(authzenUser("bob")+`,"id":"admin"`, "read", authzenFile):       "not valid JSON",
			authzenRequest(authzenUser("bob")+`,"properties":[]`, "read", authzenFile):    "subject.properties must be an object",
			authzenRequest(authzenUser("bob"), "", authzenFile):                           "action.name is empty",
			authzenRequest(authzenUser("bob"), "read", `"id":"a"`):                        "resource.type is missing",
			authzenRequest(authzenUser("bob"), "read", `"type":"file"`):                   "resource.id is missing",
			authzenRequest(authzenUser("bob"), "read", authzenFile+`,"properties":"all"`): "resource.properties must be an object",
		} {
			for _, path := range []string{authzenFilesOne, authzenFilesOne + "s"} {
				if answer := post(path, body); answer.Status != http.StatusBadRequest || !strings.Contains(answer.Body, want) {
					t.Errorf("%s %.200s: %d %s, want %q", path, body, answer.Status, answer.Body, want)
				}
			}
		}
	})

	batch := func(rest string) string { return good[:len(good)-1] + "," + rest + "}" }
	t.Run("a batch has defaults and three semantics", func(t *testing.T) {
		const yes, no, bad = `{}`, `{"action":{"name":"write"}}`, `{"subject":{"id":"ana"}}`
		for _, c := range []struct {
			semantic string
			items    []string
			want     []bool
		}{
			{"", []string{no, yes, `{"action":{"name":"write"},"subject":{"type":"user","id":"ana"}}`, no}, []bool{false, true, true, false}},
			{"execute_all", []string{yes, bad, yes}, []bool{true, false, true}},
			{"deny_on_first_deny", []string{yes, no, yes}, []bool{true, false}},
			{"deny_on_first_deny", []string{yes, bad, yes}, []bool{true, false}},
			{"deny_on_first_deny", []string{yes, yes}, []bool{true, true}},
			{"permit_on_first_permit", []string{no, bad, yes, no}, []bool{false, false, true}},
			{"permit_on_first_permit", []string{no, no}, []bool{false, false}},
		} {
			rest := `"evaluations":[` + strings.Join(c.items, ",") + `]`
			if c.semantic != "" {
				rest += `,"options":{"evaluations_semantic":"` + c.semantic + `"}`
			}
			got := ask(authzenFilesOne+"s", batch(rest))
			if !slices.Equal(got.decisions(), c.want) {
				t.Fatalf("%s: %v, want %v", rest, got.decisions(), c.want)
			}
			for i, item := range got.Evaluations {
				if item.Context.Revision != revision || (item.Context.Error.Status == http.StatusBadRequest) != (c.items[i] == bad) {
					t.Errorf("%s: item %d is %+v", rest, i, item)
				}
			}
		}
		if got := ask(authzenFilesOne+"s", batch(`"evaluations":[]`)); !got.Decision || got.Evaluations != nil {
			t.Errorf("an empty batch is not a single evaluation: %+v", got)
		}
		for _, rest := range []string{`"evaluations":{}`, `"evaluations":[null]`, `"evaluations":[{}],"options":{"evaluations_semantic":"first"}`} {
			post(authzenFilesOne+"s", batch(rest)).Expect(http.StatusBadRequest)
		}
	})

	t.Run("a batch and a body have limits", func(t *testing.T) {
		items := func(count int) string { return batch(`"evaluations":[{}` + strings.Repeat(",{}", count-1) + `]`) }
		if got := ask(authzenFilesOne+"s", items(1000)); len(got.Evaluations) != 1000 {
			t.Errorf("%d answers", len(got.Evaluations))
		}
		post(authzenFilesOne+"s", items(1001)).Expect(http.StatusRequestEntityTooLarge)
		post(authzenFilesOne, good+strings.Repeat(" ", 1<<20-len(good))).Expect(http.StatusOK)
		post(authzenFilesOne, good+strings.Repeat(" ", 1<<20-len(good)+1)).Expect(http.StatusRequestEntityTooLarge)
	})

	t.Run("only a caller who may ask learns which services exist", func(t *testing.T) {
		files := admin.AddUser("files")
		files.Do("POST", authzenFilesOne, good).Expect(http.StatusOK)
		for _, path := range []string{"/access/v1/evaluation", "/access/v1/evaluations", "/oslo"} {
			post("/services/none"+path, good).Expect(http.StatusNotFound)
			post("/services/"+path, good).Expect(http.StatusNotFound)
			for _, service := range []string{"none", "secrets"} {
				files.Do("POST", "/services/"+service+path, good).Expect(http.StatusForbidden)
			}
		}
		files.Do("POST", "/access/v1/evaluation", good).Expect(http.StatusForbidden)
	})

	t.Run("X-Request-ID comes back, with errors too", func(t *testing.T) {
		for token, body := range map[string]string{admin.Token: good, "wrong": good, "": "{"} {
			client := server.As(token)
			client.Header = http.Header{"X-Request-ID": {"request 7"}}
			if answer := client.Do("POST", authzenFilesOne, body); answer.Header.Get("X-Request-ID") != "request 7" {
				t.Errorf("a %d has the headers %v", answer.Status, answer.Header)
			}
		}
	})

	t.Run("the metadata names the endpoints", func(t *testing.T) {
		for _, set := range []string{"", "/services/files"} {
			got := servertest.Decode[map[string]string](server.As("").Do("GET", "/.well-known/authzen-configuration"+set, ""))
			if base := server.URL + set; got["policy_decision_point"] != base ||
				got["access_evaluation_endpoint"] != base+"/access/v1/evaluation" || got["access_evaluations_endpoint"] != base+"/access/v1/evaluations" {
				t.Errorf("%v", got)
			}
		}
	})

	t.Run("a removed binding stops granting at the next swap", func(t *testing.T) {
		reads := func(user string) bool {
			return ask("/services/secrets/access/v1/evaluation",
				authzenRequest(authzenUser(user), "secretmanager.secrets.get", `"type":"secret","id":"projects/shop/secrets/db"`)).Decision
		}
		if !reads("ana@example.com") {
			t.Fatal("the binding grants nothing")
		}
		pushRules(t, server, remote, gittest.Files{"policies/services/secrets/policy.yaml": authzenBindings, "policies/services/files": gittest.Deleted})
		if reads("ana@example.com") || !reads("bob@example.com") {
			t.Error("want only bob's binding to grant")
		}
		post(authzenFilesOne, good).Expect(http.StatusNotFound)
	})
}
