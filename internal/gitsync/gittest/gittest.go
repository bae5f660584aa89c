// Package gittest makes real repositories for tests with the git program, isolated from the
// user's git configuration. Under -short, a test that makes one is skipped unless its name begins with TestSmoke.
//
//	remote := gittest.New(t)
//	id := remote.Push("Allow Bob", gittest.Files{"policies/policy.yaml": "..."})
//	mirror, err := gitsync.Open(t.TempDir(), gitsync.Remote{URL: remote.URL})
package gittest

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/testenv"
)

// Files maps paths to their new content, or to Deleted.
type Files = map[string]string

// Deleted, as a file's content, removes the file or folder.
const Deleted = "\x00deleted"

// Remote is a bare repository whose HEAD is main, with a clone to work in.
type Remote struct {
	*Clone
	// URL is the bare repository's path.
	URL string
}

// Clone is a work tree whose origin is a Remote. It is for one goroutine at a time.
type Clone struct {
	// Dir is the work tree's path.
	Dir string
	// Author and Email go on the next commits.
	Author, Email string

	t       testing.TB
	program string
}

// New makes an empty remote.
func New(t testing.TB) *Remote {
	t.Helper()
	bare := filepath.Join(t.TempDir(), "config.git")
	clone := newClone(t)
	clone.Git("init", "--quiet", "--template=", "--bare", "--initial-branch=main", bare)
	clone.Git("init", "--quiet", "--template=", "--initial-branch=main")
	clone.Git("remote", "add", "origin", bare)
	return &Remote{clone, bare}
}

// CloneOf clones any repository.
func CloneOf(t testing.TB, url string) *Clone {
	t.Helper()
	clone := newClone(t)
	clone.Git("clone", "--quiet", "--template=", url, ".")
	return clone
}

func newClone(t testing.TB) *Clone {
	t.Helper()
	testenv.LongUnlessSmoke(t)
	return &Clone{Dir: t.TempDir(), Author: "Alice", Email: "alice@example.com", t: t, program: testenv.Program(t, "git", "git")}
}

// Env is an environment in which git reads no user's or system's settings and starts nothing in the background.
func Env() []string {
	env := []string{"PATH=" + os.Getenv("PATH"), "LC_ALL=C", "GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_TERMINAL_PROMPT=0"}
	settings := [][2]string{{"gc.auto", "0"}, {"maintenance.auto", "false"}, {"receive.autogc", "false"}, {"core.fsync", "none"}, {"init.defaultBranch", "main"}}
	for i, setting := range settings {
		env = append(env, fmt.Sprintf("GIT_CONFIG_KEY_%d=%s", i, setting[0]), fmt.Sprintf("GIT_CONFIG_VALUE_%d=%s", i, setting[1]))
	}
	return append(env, fmt.Sprintf("GIT_CONFIG_COUNT=%d", len(settings)))
}

// Command prepares git to run in the work tree, for a test that expects it to fail or feeds it input.
func (c *Clone) Command(args ...string) *exec.Cmd {
	command := exec.Command(c.program, args...)
	command.Dir = c.Dir
	command.Env = append(Env(), "GIT_AUTHOR_NAME="+c.Author, "GIT_AUTHOR_EMAIL="+c.Email, "GIT_COMMITTER_NAME="+c.Author, "GIT_COMMITTER_EMAIL="+c.Email)
	return command
}

// Git runs git in the work tree and gives its trimmed output. A failure ends the test.
func (c *Clone) Git(args ...string) string {
	c.t.Helper()
	return c.Feed("", args...)
}

// Feed is Git with standard input.
func (c *Clone) Feed(input string, args ...string) string {
	c.t.Helper()
	var complaints bytes.Buffer
	command := c.Command(args...)
	command.Stdin, command.Stderr = strings.NewReader(input), &complaints
	output, err := command.Output()
	if err != nil {
		c.t.Fatalf("git %s: %v\n%s%s", strings.Join(args, " "), err, output, &complaints)
	}
	return strings.TrimSpace(string(output))
}

// Commit changes some files, leaves the rest, and gives the new commit's id. It pushes nothing.
func (c *Clone) Commit(message string, files Files) string {
	c.t.Helper()
	for name, content := range files {
		if content == Deleted {
			check(c.t, os.RemoveAll(filepath.Join(c.Dir, name)))
		}
	}
	for name, content := range files {
		if path := filepath.Join(c.Dir, name); content != Deleted {
			check(c.t, os.MkdirAll(filepath.Dir(path), 0o755))
			check(c.t, os.WriteFile(path, []byte(content), 0o644))
		}
	}
	c.Git("add", "--all", "--force")
	c.Git("commit", "--quiet", "--allow-empty", "--message", message)
	return c.Git("rev-parse", "HEAD")
}

// Push is Commit, and then a push of the current branch.
func (c *Clone) Push(message string, files Files) string {
	c.t.Helper()
	id := c.Commit(message, files)
	c.Git("push", "--quiet", "origin", "HEAD")
	return id
}

// ForcePush points a branch of the remote, or a full ref such as refs/pull/1/head, at a revision.
func (c *Clone) ForcePush(revision, ref string) {
	c.t.Helper()
	if !strings.HasPrefix(ref, "refs/") {
		ref = "refs/heads/" + ref
	}
	c.Git("push", "--quiet", "--force", "origin", revision+":"+ref)
}

// Branch starts or resets a branch at a revision, and switches to it.
func (c *Clone) Branch(name, start string) {
	c.t.Helper()
	c.Git("checkout", "--quiet", "--no-track", "-B", name, start)
}

// Switch goes to an existing branch.
func (c *Clone) Switch(name string) {
	c.t.Helper()
	c.Git("checkout", "--quiet", name)
}

// Pull switches to a branch as the remote has it now.
func (c *Clone) Pull(name string) {
	c.t.Helper()
	c.Git("fetch", "--quiet", "origin")
	c.Branch(name, "origin/"+name)
}

// Tip gives the id that a branch or ref has in the bare repository.
func (r *Remote) Tip(ref string) string {
	r.t.Helper()
	return r.Bare("rev-parse", "--verify", ref)
}

// Bare runs git in the bare repository.
func (r *Remote) Bare(args ...string) string {
	r.t.Helper()
	return r.Git(append([]string{"--git-dir", r.URL}, args...)...)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
