package dashboard_test

import (
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/servertest"
	"configsync/internal/store"
)

func TestMain(m *testing.M) { servertest.Main(m) }

const (
	policyFile = "policies/policy.yaml"
	password   = "a long enough password"
)

// site is a server on the starter repo. Maya maintains the config repo, Tom writes to it, and Guest has no role.
type site struct {
	*servertest.Server
	t                       testing.TB
	repo                    *gittest.Clone
	admin, maya, tom, guest servertest.Client
}

func newSite(t testing.TB, args ...string) *site {
	t.Helper()
	s := &site{Server: servertest.Start(t, append([]string{"--rate-limit", "0"}, args...)...), t: t}
	s.admin, s.repo = s.Admin(), gittest.CloneOf(t, filepath.Join(s.DataDir, "config.git"))
	s.admin.Sync()
	s.maya, s.tom, s.guest = s.admin.AddUser("maya"), s.admin.AddUser("tom"), s.admin.AddUser("guest")
	s.admin.Do("PUT", "/manage/project/config/roles/maya", `{"role":"maintainer"}`)
	s.admin.Do("PUT", "/manage/project/config/roles/tom", `{"role":"writer"}`)
	s.goLive("Let Maya approve changes", gittest.Files{"OWNERS": "admin\nmaya\n"})
	return s
}

func (s *site) goLive(message string, files gittest.Files) string {
	s.t.Helper()
	s.repo.Pull("main")
	revision := s.repo.Push(message, files)
	// The check of an open change starts a job of its own if it meets a new tip, and may be the first.
	if job := s.admin.Sync(); s.live() != revision {
		s.t.Fatalf("%s: %s\n%s", job.Result, job.Summary, job.Diagnostics)
	}
	return revision
}

// propose has Tom open a change, and gives its page and its head.
func (s *site) propose(branch, message string, files gittest.Files) (page, head string) {
	s.t.Helper()
	s.repo.Pull("main")
	s.repo.Branch(branch, "main")
	s.repo.Author, s.repo.Email = "Tom", "tom@example.com"
	head = s.repo.Push(message, files)
	s.repo.Switch("main")
	change := servertest.Decode[store.Change](s.tom.Do("POST", "/api/v1/changes", fmt.Sprintf(`{"branch":%q}`, branch)).Expect(http.StatusCreated))
	return fmt.Sprint("/ui/changes/", change.ID), head
}

func (s *site) live() string { return s.admin.Do("GET", "/api/v1/status", "").Revision() }

// post sends a form as a browser without scripts does.
func post(c servertest.Client, path string, keysAndValues ...string) servertest.Answer {
	form := url.Values{}
	for i := 0; i < len(keysAndValues); i += 2 {
		form.Add(keysAndValues[i], keysAndValues[i+1])
	}
	return with(c, "Content-Type", "application/x-www-form-urlencoded").Do("POST", path, form.Encode())
}

func with(c servertest.Client, header, value string) servertest.Client {
	if c.Header = c.Header.Clone(); c.Header == nil {
		c.Header = http.Header{}
	}
	c.Header.Set(header, value)
	return c
}

func get(c servertest.Client, path string) servertest.Answer {
	return c.Do("GET", path, "").Expect(http.StatusOK)
}

func shows(t testing.TB, answer servertest.Answer, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(answer.Body, text) {
			_, content, _ := strings.Cut(answer.Body, "<main")
			t.Errorf("%s lacks %q:\n%.3000s", answer.Request.URL, text, content)
		}
	}
}

func hides(t testing.TB, answer servertest.Answer, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if strings.Contains(answer.Body, text) {
			t.Errorf("%s shows %q", answer.Request.URL, text)
		}
	}
}
