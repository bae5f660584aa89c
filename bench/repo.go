package main

import (
	"context"
	"fmt"
	"io"
	"net/http/cgi"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"configsync/internal/gitsync/gittest"
)

// repo is a bare config repo. Commits are made on the branch "next", and main moves when one is published.
type repo struct {
	dir     string
	rules   string
	changes int
}

// change is a commit that changes one rule, with a question that only it allows.
type change struct {
	commit string
	probe  question
}

func (b *bench) newRepo(ctx context.Context, s size) (*repo, error) {
	content, err := s.files()
	if err != nil {
		return nil, err
	}
	dir, err := b.newBareRepo(ctx)
	if err != nil {
		return nil, err
	}
	var stream strings.Builder
	writeCommit(&stream, "", content)
	for n := 1; n < s.history; n++ {
		writeCommit(&stream, "", files{"policies/policy.d/rota.yaml": fmt.Sprintf("\"rota:page\": \"username:oncall%d\"\n", n)})
	}
	r := &repo{dir: dir, rules: content[policyFile]}
	tip, err := r.importCommits(ctx, stream.String())
	if err != nil {
		return nil, err
	}
	if err := r.publish(tip); err != nil {
		return nil, err
	}
	// As a forge keeps it.
	_, err = output(command(ctx, "git", "-C", dir, "repack", "-adfq"))
	return r, err
}

func (b *bench) newBareRepo(ctx context.Context) (string, error) {
	dir, err := os.MkdirTemp(b.dir, "*.git")
	if err == nil {
		_, err = output(command(ctx, "git", "init", "--quiet", "--bare", "--template=", dir))
	}
	return dir, err
}

// changeRule commits a new team for the first numbered rule, in the file that holds all the others.
func (r *repo) changeRule(ctx context.Context) (change, error) {
	r.changes++
	team := fmt.Sprint("shift-", r.changes)
	var stream strings.Builder
	writeCommit(&stream, "from refs/heads/next^0\n", files{policyFile: strings.Replace(r.rules, "group:team-0", "group:"+team, 1)})
	commit, err := r.importCommits(ctx, stream.String())
	return change{commit, ask(numberedAction(0), "ana", team, "", true)}, err
}

// writeCommit writes a commit in the language of git fast-import.
func writeCommit(stream *strings.Builder, parent string, changed files) {
	const message = "Change the policy"
	fmt.Fprintf(stream, "commit refs/heads/next\nmark :1\ncommitter Bench <bench@example.com> now\ndata %d\n%s\n%s", len(message), message, parent)
	for path, content := range changed {
		fmt.Fprintf(stream, "M 100644 inline %s\ndata %d\n%s\n", path, len(content), content)
	}
	stream.WriteString("\n")
}

// importCommits gives the id of the stream's last commit.
func (r *repo) importCommits(ctx context.Context, stream string) (string, error) {
	cmd := command(ctx, "git", "-C", r.dir, "fast-import", "--quiet", "--date-format=now")
	cmd.Stdin = strings.NewReader(stream + "get-mark :1\n")
	return output(cmd)
}

// publish moves main as git does. It starts no process, which would take a processor from what is being measured.
func (r *repo) publish(commit string) error {
	ref := filepath.Join(r.dir, "refs", "heads", "main")
	if err := os.WriteFile(ref+".lock", []byte(commit+"\n"), 0o600); err != nil {
		return err
	}
	return os.Rename(ref+".lock", ref)
}

// forge serves every repo of the row through git http-backend, on loopback.
type forge struct{ *httptest.Server }

func (b *bench) startForge() (forge, error) {
	git, err := exec.LookPath("git")
	if err != nil {
		return forge{}, err
	}
	return forge{httptest.NewServer(&cgi.Handler{
		Path: git, Args: []string{"http-backend"}, Stderr: io.Discard,
		Env: append(gittest.Env(), "GIT_PROJECT_ROOT="+b.dir, "GIT_HTTP_EXPORT_ALL=1"),
	})}, nil
}

func (f forge) urlOf(r *repo) string { return f.URL + "/" + filepath.Base(r.dir) }
