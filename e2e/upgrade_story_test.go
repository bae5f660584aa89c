package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"configsync/internal/forge/forgetest"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/testenv"
)

const (
	rulesFile   = "policies/policy.yaml"
	serviceFile = "policies/services/files/policy.yaml"
	// openChange waits for one more approval, by bob, and then lets builders write files.
	openChange = "/api/v1/changes/2"
	// autoChange merges by itself once its owner, cy, approves.
	autoChange = "/api/v1/changes/4"
)

// story is what a team does with one release. It uses only what the first release has.
type story struct {
	recording
	t      *testing.T
	server *servertest.Server
	clone  *gittest.Clone
}

// do makes a request that must succeed.
func (s *story) do(caller, method, path, body string) servertest.Answer {
	s.t.Helper()
	answer := s.client(s.server, caller).Do(method, path, body)
	if answer.Status >= http.StatusMultipleChoices {
		s.t.Fatalf("%s %s, as %s: %d %s", method, path, caller, answer.Status, answer.Body)
	}
	return answer
}

func (s *story) token(caller, body string) (id string) {
	s.t.Helper()
	made := servertest.Decode[struct{ ID, Token string }](s.do("admin", "POST", "/api/v1/tokens", body))
	s.Credentials[caller] = "Bearer " + made.Token
	return made.ID
}

func (s *story) push(message string, files gittest.Files, want store.JobResult) string {
	s.t.Helper()
	commit := s.clone.Push(message, files)
	expectSync(s.t, s.client(s.server, "admin"), commit, want)
	return commit
}

func (s *story) addPeople() {
	for _, user := range []string{"ana", "bob", "cy", "dee", "leaver"} {
		s.do("admin", "POST", "/manage/user/"+user, fmt.Sprintf(`{"email":"%s@example.org","password":"first password"}`, user))
		s.token(user, fmt.Sprintf(`{"username":%q,"description":"Laptop"}`, user))
	}
	s.do("ana", "POST", "/manage/user/ana", `{"fullname":"Ana Ångström","password":"correct horse",
		"sshkey":"ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8g"}`)
	s.Credentials["ana's password"] = basicAuth("ana", "correct horse")
	s.Credentials["ended: ana's first password"] = basicAuth("ana", "first password")
	s.Credentials["bob's API password"] = basicAuth("bob", servertest.Decode[string](s.do("bob", "PUT", "/manage/htpasswd", "")))
	s.token("service", `{"username":"SF_SERVICE_USER"}`)
	s.token("ana's dated token", `{"username":"ana","expires_at":"2120-01-01T00:00:00Z"}`)
	s.do("admin", "DELETE", "/api/v1/tokens/"+s.token("ended: a revoked token", `{"username":"ana"}`), "")
	s.do("admin", "DELETE", "/manage/user/leaver", "")
	s.Credentials["ended: a deleted user's token"] = s.Credentials["leaver"]
	delete(s.Credentials, "leaver")

	s.do("admin", "PUT", "/manage/group/builders", `{"description":"They build"}`)
	s.do("admin", "POST", "/manage/group/builders", `{"members":["ana","bob"]}`)
	// Nobody claims this group, so the rule that later names it must not let dee in.
	s.do("dee", "PUT", "/manage/group/auditors", `{"description":"Unclaimed"}`)
	s.do("admin", "PUT", "/manage/project/nova", `{"description":"Compute"}`)
	s.do("admin", "POST", "/manage/pages/nova", `{"url":"https://nova.example.org/"}`)
	s.do("admin", "PUT", "/manage/project/nova/roles/ana", `{"role":"admin"}`)
	s.do("admin", "PUT", "/manage/project/nova/roles/dee", `{"role":"reader"}`)
	s.do("admin", "PUT", "/manage/project/example/roles/dee", `{"role":"reader"}`)
	s.do("admin", "PUT", "/manage/project/config/roles/group:builders", `{"role":"writer"}`)
	s.do("admin", "PUT", "/manage/project/config/roles/cy", `{"role":"maintainer"}`)
}

func serviceRules(write string) gittest.Files {
	return gittest.Files{serviceFile: "read: 'group:builders or group:auditors or group:reviewers'\nwrite: '" + write + "'\n"}
}

func (s *story) pushRules() {
	s.push("Let builders create projects", gittest.Files{
		"OWNERS":              "cy\n",
		rulesFile:             "'managesf.project:create': 'rule:admin_api or group:builders'\n",
		"resources/team.yaml": "resources:\n  groups:\n    reviewers:\n      description: From git\n      members: [cy@example.org]\n",
	}, store.JobActivated)
	s.do("bob", "PUT", "/manage/project/swift", "")
	s.push("Add a service, with a slip", serviceRules("group:nova-ptl or or"), store.JobRejected)
	s.Pinned = s.push("Mend the service's rules", serviceRules("group:nova-ptl"), store.JobActivated)
}

// requireReview restarts the server with review required, and with a token from the environment, which it then revokes.
func (s *story) requireReview() {
	tokens := func() []struct{ ID string } {
		return servertest.Decode[struct{ Tokens []struct{ ID string } }](s.do("admin", "GET", "/api/v1/tokens?username=admin", "")).Tokens
	}
	first := tokens()[0]
	s.RevokedAdminToken = "a-supplied-token-that-was-revoked"
	s.Credentials["ended: the supplied admin token"] = "Bearer " + s.RevokedAdminToken
	s.server.Stop()
	s.server.Args = append(s.server.Args, "--require-review")
	s.server.Env = append(s.server.Env, "CONFIGSYNC_ADMIN_TOKEN="+s.RevokedAdminToken)
	s.server.Start()
	for _, token := range tokens() {
		if token != first {
			s.do("admin", "DELETE", "/api/v1/tokens/"+token.ID, "")
		}
	}
}

// propose has ana open a change, and gives its path and head.
func (s *story) propose(branch string, draft bool, files gittest.Files) (change, head string) {
	s.clone.Branch(branch, "main")
	head = s.clone.Push("Propose "+branch, files)
	opened := s.do("ana", "POST", "/api/v1/changes", fmt.Sprintf(`{"branch":%q,"draft":%t}`, branch, draft))
	return fmt.Sprint("/api/v1/changes/", servertest.Decode[struct{ ID int }](opened).ID), head
}

func (s *story) review(reviewer, change, head, status string) {
	s.do(reviewer, "POST", change+"/reviews", fmt.Sprintf(`{"status":%q,"head":%q,"body":"I have read it."}`, status, head))
}

func (s *story) reviewChanges() {
	merged, head := s.propose("readers-write", false, serviceRules("group:nova-ptl or group:nova-reader"))
	s.review("bob", merged, head, "approved")
	s.review("cy", merged, head, "approved")
	s.do("cy", "POST", merged+"/merge", `{"head":"`+head+`"}`)
	s.Accepted = head
	s.clone.Pull("main")

	open, head := s.propose("builders-write", false, serviceRules("group:builders"))
	s.do("bob", "POST", open+"/comments", `{"body":"Why <b>all</b> of them?\nIt's «many» \\ too many."}`)
	s.do("service", "POST", open+"/checks", `{"name":"lint","status":"passed","url":"https://ci.example.org/1","head":"`+head+`"}`)
	s.review("cy", open, head, "approved")

	closed, head := s.propose("anyone-writes", true, serviceRules("@"))
	s.review("cy", closed, head, "rejected")
	s.do("ana", "PATCH", closed, `{"closed":true}`)
	s.do("service", "POST", "/manage/jobs/config-check", `{"ref":"anyone-writes"}`)

	auto, head := s.propose("notes", false, gittest.Files{"NOTES": "Ask cy.\n"})
	s.do("cy", "POST", auto+"/merge", `{"auto":true,"head":"`+head+`"}`)
}

func (s *story) openForgeRequest(standIn *forgetest.Forge) {
	s.clone.Branch("from-a-fork", "main")
	head := s.clone.Commit("Let nobody write", serviceRules("!"))
	s.clone.ForcePush(head, standIn.Ref(1))
	standIn.Approve(standIn.Open(forgetest.Request{Title: "Let nobody write", Author: "outsider", Head: head, Fork: true}), "cy-on-the-forge")
	s.do("admin", "POST", "/api/v1/sync", "")
	testenv.Eventually(s.t, "the request is judged", func() bool { return len(standIn.Comments(1)) > 0 })
}

// endInTrouble leaves a pin in force, and a direct push at the branch's tip.
func (s *story) endInTrouble() {
	s.do("admin", "PUT", "/api/v1/pin", `{"revision":"`+s.Pinned+`"}`)
	s.clone.Switch("main")
	s.Rejected = s.push("Skip the review", gittest.Files{rulesFile: "'managesf.project:create': '@'\n"}, store.JobRejected)
}

func decisionRequest(user, action string) string {
	return fmt.Sprintf(`POST /services/files/access/v1/evaluation {"subject":{"type":"user","id":%q},"action":{"name":%q},"resource":{"type":"file","id":"a"}}`, user, action)
}

func expectSync(t *testing.T, admin servertest.Client, commit string, want store.JobResult) store.Job {
	t.Helper()
	job := admin.Sync()
	if job.Result != want || job.Revision != commit {
		t.Fatalf("%s is %s, want %s to be %s: %s", job.Revision, job.Result, commit, want, job.Summary)
	}
	return job
}
