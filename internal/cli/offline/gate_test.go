package offline

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/review"
	"configsync/internal/testenv"
)

const requiresCI = `package requires_ci
allow if {
	some run in input.check_runs
	run.check_name == "ci"
	run.status == "passed"
}
reason := "ci must pass"
`

// runGate checks HEAD against main, with a reviews file of that text.
func runGate(t *testing.T, dir, reviews string, further ...string) (string, error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "reviews.json")
	if err := os.WriteFile(file, []byte(reviews), 0o600); err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	root := &cobra.Command{SilenceUsage: true, SilenceErrors: true}
	root.AddCommand(gateCommand())
	root.SetOut(&out)
	root.SetArgs(append([]string{"gate", "--dir", dir, "--base", "main", "--head", "HEAD", "--reviews", file}, further...))
	err := root.ExecuteContext(t.Context())
	return out.String(), err
}

func TestGateChecksACheckoutAgainstItsBase(t *testing.T) {
	repo := gittest.New(t)
	base := repo.Commit("Start", gittest.Files{
		"policies/policy.yaml": "{}", "policies/OWNERS": "olga@example.org\nalice\n", "policies/gates/ci.rego": requiresCI,
		"resources/people.yaml": "resources: {groups: {config-core: {members: [mia@example.org]}}}",
	})
	repo.Branch("topic", "main")
	head := repo.Commit("Take over", gittest.Files{"policies/OWNERS": "nina\n", "policies/gates/ci.rego": gittest.Deleted, "README.md": "Hi."})
	const (
		ci        = `check_runs: [{check_name: ci, status: passed}]`
		olga      = `{reviewer: Olga@example.org, status: APPROVED}`
		mia       = `{reviewer: mia@example.org, status: approved}`
		needsOlga = "needs the approval of one of alice, olga@example.org for policies/OWNERS, policies/gates/ci.rego"
	)
	with := func(reviews ...string) string { return "{reviews: [" + strings.Join(reviews, ", ") + "], " + ci + "}" }
	for _, c := range []struct {
		reviews, want string
		further       []string
	}{
		{"", needsOlga, nil},
		{with(mia, `{reviewer: nina, status: approved}`), needsOlga, nil},
		{with(mia, `{reviewer: alice, status: approved}`), "the approval of alice does not count", nil},
		{with(mia, olga, `{reviewer: olga@example.org, status: dismissed}`), needsOlga, nil},
		{with(mia, `{reviewer: olga@example.org, status: approved, head: "`+base+`"}`), needsOlga, nil},
		{with(mia, `{reviewer: ob, email: olga@example.org, status: approved}`, `{reviewer: ob, status: rejected}`), needsOlga, nil},
		{with(mia, `{reviewer: ob, email: olga@example.org, status: approved}`, olga), needsOlga, []string{"--author", "@ob"}},
		{with(mia, `{reviewer: "corp:Ab", email: olga@example.org, status: dismissed}`, `{reviewer: "corp:ab", status: approved}`), needsOlga, nil},
		{with(olga), "a maintainer (no owners are named) for README.md", nil},
		{"[" + olga + ", " + mia + "]", "FAIL  requires_ci\n      ci must pass", nil},
	} {
		if out, err := runGate(t, repo.Dir, c.reviews, c.further...); !errors.Is(err, output.ErrNo) || !strings.Contains(out, c.want) {
			t.Errorf("%s gave %v:\n%s", c.reviews, err, out)
		}
	}
	for _, reviews := range []string{with(olga, mia), "\uFEFF" + with(olga, `{reviewer: bo, role: admin, status: approved, head: "`+head+`"}`)} {
		out, err := runGate(t, repo.Dir, reviews, "--format", "json")
		var status review.Status
		if err != nil || json.Unmarshal([]byte(out), &status) != nil || !status.Mergeable || status.Head != head || len(status.Policies) != 3 {
			t.Errorf("%s gave %v:\n%s", reviews, err, out)
		}
	}

	for want, reviews := range map[string]string{
		`reviews.json:1:25: error: status must be one of`: `[{reviewer: bo, status: lgtm}]`,
		`did you mean "head"?`:                            `[{reviewer: bo, status: approved, haed: x}]`,
		`all 40 digits`:                                   `[{reviewer: bo, status: approved, head: abc1234}]`,
	} {
		if _, err := runGate(t, repo.Dir, reviews); err == nil || errors.Is(err, output.ErrNo) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", reviews, err)
		}
	}
}

func TestGateCountsNoApprovalByACommitterOrANamedAuthor(t *testing.T) {
	repo := gittest.New(t)
	repo.Commit("Start", gittest.Files{"policies/policy.yaml": "{}", "OWNERS": "ana\nbo\n"})
	repo.Branch("topic", "main")
	repo.Commit("Change", gittest.Files{"a": "a"})
	repo.Author, repo.Email = "A. Lind", "1207+ana@users.noreply.github.com"
	repo.Git("commit", "--amend", "--no-edit", "--quiet")
	for reviews, passes := range map[string]bool{
		`[{reviewer: ana, status: approved}]`:                             false,
		`[{reviewer: bo, status: approved}]`:                              true,
		`{reviews: [{reviewer: bo, status: approved}], authors: [Bo]}`:    false,
		`{reviews: [{reviewer: bo, status: approved}], authors: [cyril]}`: true,
	} {
		if out, err := runGate(t, repo.Dir, reviews); (err == nil) != passes || strings.Contains(out, "they are an author") == passes {
			t.Errorf("%s gave %v:\n%s", reviews, err, out)
		}
	}
}

func TestGateInAFolderOfALargerRepo(t *testing.T) {
	testenv.Long(t)
	repo := gittest.New(t)
	repo.Commit("Start", gittest.Files{"conf/policies/policy.yaml": "{}"})
	repo.Branch("topic", "main")
	repo.Commit("Both", gittest.Files{"conf/policies/policy.yaml": "# Ours.", "app/main.c": "x"})
	dir := filepath.Join(repo.Dir, "conf")
	if out, err := runGate(t, dir, ""); !errors.Is(err, output.ErrNo) || !strings.Contains(out, "outside the config folder: app/main.c") {
		t.Errorf("got %v:\n%s", err, out)
	}
	if out, err := runGate(t, dir, "", "--allow-outside"); err != nil || !strings.Contains(out, "only config-check applies") {
		t.Errorf("got %v:\n%s", err, out)
	}

	repo.Commit("Break it", gittest.Files{"conf/policies/policy.yaml": "{"})
	repo.Commit("Mend it", gittest.Files{"conf/policies/policy.yaml": "{}"})
	if _, err := runGate(t, dir, "", "--base", "HEAD~1"); err == nil || !strings.Contains(err.Error(), "--base is not valid") {
		t.Errorf("got %v", err)
	}
}
