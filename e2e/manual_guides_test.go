package e2e

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/forgetest"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/identity/identitytest"
	"configsync/internal/servertest"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// Pages run as they are written, but for their ports, how long they wait, and the example addresses of outside systems.
func TestTutorialAndGuidesRunAsWritten(t *testing.T) {
	t.Parallel()
	preparations := map[string]func(*terminal) meanwhile{
		"check-an-openstack-upgrade.md": needKeystone,
		"protect-a-web-application.md":  needNginx,
		"review-on-a-forge.md":          prepareGitHub,
		"review-on-gerrit.md":           prepareGerrit,
		"run-replicas.md":               preparePostgres,
		"sign-in.md":                    prepareProvider,
	}
	for _, name := range manualFiles(t) {
		if name != "docs/tutorial.md" && path.Dir(name) != "docs/guides" {
			continue
		}
		t.Run(path.Base(name), func(t *testing.T) {
			t.Parallel()
			term := openTerminal(t)
			var outside meanwhile
			if prepare := preparations[path.Base(name)]; prepare != nil {
				outside = prepare(term)
			}
			term.follow(readPage(t, name).steps(t), outside)
		})
	}
}

func TestReadmeRunsAsWritten(t *testing.T) {
	t.Parallel()
	term, steps := openTerminal(t), readPage(t, "README.md").steps(t)
	needKeystone(term)
	testenv.Program(t, "curl", "curl")
	settings := filepath.Dir(writeRepoSetting(t, filepath.Join(t.TempDir(), "keystone.conf"), ""))
	term.examples = append(term.examples, "/etc/keystone", settings)
	serve, test, _ := strings.Cut(steps[0].command, "\n")
	if test, _, _ = strings.Cut(test, "#"); strings.TrimSpace(test) != "go test ./..." {
		t.Errorf("the second command is %q, and not the one that runs this test", test)
	}
	// The first command runs in the checkout, with the user's own Go settings and caches.
	serve, _, _ = strings.Cut(serve, "#")
	first := exec.Command("bash", "-c", serve+` & "$0" status --wait 15m; status=$?; trap '' TERM; kill 0; wait; exit $status`, servertest.Command(t).Path)
	first.Dir, first.SysProcAttr = "..", ownProcessGroup()
	first.Env = append(servertest.Command(t).Env, "CONFIGSYNC_LISTEN=127.0.0.1:0", "CONFIGSYNC_DATA_DIR="+filepath.Join(t.TempDir(), "data"),
		"GOTMPDIR="+t.TempDir()) // go run leaves its folder behind when it is killed
	expectResult(t, servertest.Finish(t, first), 0, "git clone ")

	term.follow(steps[1:], nil)
}

func needKeystone(term *terminal) meanwhile {
	testenv.PythonModule(term.t, "keystone", "python3-keystone")
	return nil
}

func needNginx(term *terminal) meanwhile {
	testenv.Program(term.t, "/usr/sbin/nginx", "nginx")
	testenv.Program(term.t, "curl", "curl")
	return nil
}

func preparePostgres(term *terminal) meanwhile {
	term.examples = append(term.examples, "postgres://configsync:PASSWORD@127.0.0.1:5432/configsync", storetest.PostgresURL(term.t))
	return nil
}

func prepareProvider(term *terminal) meanwhile {
	t, corp := term.t, identitytest.NewProvider(term.t)
	corp.SignInAs(identitytest.Claims{"groups": []string{"ops"}})
	term.examples = append(term.examples, "https://id.example.com", corp.URL)
	writeRepoSetting(t, filepath.Join(term.dir, "oidc.secret"), identitytest.ClientSecret)
	return meanwhile{"Let ops read the audit trail": func() {
		jar, _ := cookiejar.New(nil)
		browser := http.Client{Jar: jar, Transport: &http.Transport{DisableKeepAlives: true}}
		answer, err := browser.Get(term.localise("http://127.0.0.1:8080/auth/oidc/login?provider=corp&return=/ui/audit"))
		if err != nil {
			t.Fatal(err)
		}
		defer answer.Body.Close()
		if body, _ := io.ReadAll(answer.Body); answer.StatusCode != http.StatusOK || answer.Request.URL.Path != "/ui/audit" {
			t.Fatalf("the sign-in ends with %s at %s:\n%s", answer.Status, answer.Request.URL, body)
		}
	}}
}

func prepareGitHub(term *terminal) meanwhile {
	remote, standIn := gittest.New(term.t), forgetest.New(term.t, forge.GitHub)
	term.examples = append(term.examples, "https://github.com/acme/config.git", remote.Serve(), "https://github.com", standIn.Settings().URL)
	writeRepoSetting(term.t, filepath.Join(term.dir, "forge.token"), standIn.Token())
	return meanwhile{"HEAD:let-cy-in": func() { reviewAndMerge(term, remote, standIn, "let-cy-in", "refs/pull/1/head", "ana-gh", "bo-gh") }}
}

func prepareGerrit(term *terminal) meanwhile {
	remote, standIn := gittest.New(term.t), forgetest.New(term.t, forge.Gerrit)
	at := standIn.Settings()
	term.examples = append(term.examples, "https://review.example.com/a/config", remote.Serve(), "https://review.example.com", at.URL,
		"forge-repository: config", "forge-repository: "+at.Repository, "forge-account: configsync", "forge-account: "+at.Account)
	writeRepoSetting(term.t, filepath.Join(term.dir, "gerrit.password"), standIn.Token())
	return meanwhile{"HEAD:refs/for/main": func() { reviewAndMerge(term, remote, standIn, "refs/for/main", "refs/changes/01/1/1", "ana", "bo") }}
}

// reviewAndMerge opens a request for what the reader has pushed, and does on the forge what the guide says.
func reviewAndMerge(term *terminal, remote *gittest.Remote, standIn *forgetest.Forge, pushed, requestRef string, reviewers ...string) {
	head := remote.Tip(pushed)
	remote.Bare("update-ref", requestRef, head)
	number := standIn.Open(forgetest.Request{Title: "Let cy create projects", Author: "reader", Head: head, Parent: remote.Tip("main")})
	await := func(state, comment string) {
		term.run(step{command: "configsync sync"})
		testenv.Eventually(term.t, "the status is "+state, func() bool {
			statuses, comments := standIn.Statuses(head), standIn.Comments(number)
			return len(statuses) > 0 && statuses[len(statuses)-1].State == state && len(comments) > 0 && strings.Contains(comments[len(comments)-1].Body, comment)
		})
	}
	await("failure", "ana@example.com")
	for _, login := range reviewers {
		standIn.Approve(number, login)
	}
	await("success", "the user cy")
	standIn.Merge(number, head)
	remote.Bare("update-ref", "refs/heads/main", head)
}

// An example that starts with a path in a comment is that file, in a repo of the page's other examples.
func TestReferenceExamplesAreValid(t *testing.T) {
	t.Parallel()
	testenv.Long(t)
	pages := 0
	for _, name := range manualFiles(t) {
		if path.Dir(name) != "docs/reference" {
			continue
		}
		repo, examples := t.TempDir(), 0
		for _, block := range readPage(t, name).blocks() {
			first, _, _ := strings.Cut(block.text, "\n")
			if !strings.HasPrefix(first, "# policies/") && !strings.HasPrefix(first, "# resources/") {
				continue
			}
			file := filepath.Join(repo, strings.TrimPrefix(first, "# "))
			if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
				t.Fatal(err)
			}
			writeRepoSetting(t, file, block.text)
			examples++
		}
		if examples == 0 {
			continue
		}
		pages++
		for _, command := range [][]string{{"validate", "--strict", repo}, {"test", repo}} {
			if result := servertest.Finish(t, servertest.Command(t, command...)); result.Status != 0 {
				t.Errorf("%s: %s: %s%s", name, command[0], result.Stdout, result.Stderr)
			}
		}
	}
	if pages == 0 {
		t.Error("no page has an example")
	}
}
