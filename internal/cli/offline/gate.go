package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/gitsync"
	"configsync/internal/policies"
	"configsync/internal/review"
	"configsync/internal/review/gating"
	"configsync/internal/snapshot"
)

type gateFlags struct {
	dir, base, head, reviews string
	author, actor, branch    string
	draft, allowOutside      bool
}

func gateCommand() *cobra.Command {
	var flags gateFlags
	cmd := &cobra.Command{
		Use:     "gate --base REV --head REV [--reviews FILE]",
		Short:   "Run the merge gates on a git checkout, for any CI",
		Example: "  configsync gate --base origin/main --head HEAD --reviews reviews.json --author ana",
		Args:    cobra.NoArgs,
	}
	format := output.AddFormat(cmd)
	cmd.Flags().StringVar(&flags.base, "base", "", "the `REV` to merge into")
	cmd.Flags().StringVar(&flags.head, "head", "", "the `REV` to check")
	cmd.Flags().StringVar(&flags.reviews, "reviews", "", "a JSON or YAML `FILE` with the head's reviews, checks and authors")
	cmd.Flags().StringVar(&flags.dir, "dir", ".", "the config `FOLDER`, inside a git checkout")
	cmd.Flags().StringVar(&flags.author, "author", "", "the `PERSON` who proposed the change, and so cannot approve it (default: the head's author)")
	cmd.Flags().StringVar(&flags.actor, "actor", "", "the `PERSON` who would merge, for a gate's input.actor")
	cmd.Flags().StringVar(&flags.branch, "branch", "", "the branch's `NAME`, for a gate's input.branch (default: --head)")
	cmd.Flags().BoolVar(&flags.draft, "draft", false, "the change is a draft, for a gate's input.draft")
	cmd.Flags().BoolVar(&flags.allowOutside, "allow-outside", false, "pass over changed files outside --dir, instead of failing")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if flags.base == "" || flags.head == "" {
			return errors.New("--base and --head are required, as in: configsync gate --base origin/main --head HEAD")
		}
		status, err := flags.run(cmd.Context())
		if err != nil {
			return err
		}
		return output.Gates(cmd, format, status)
	}
	return cmd
}

func (f gateFlags) run(ctx context.Context) (review.Status, error) {
	checkout, err := gitsync.OpenCheckout(f.dir)
	if err != nil {
		return review.Status{}, err
	}
	proposal, err := f.proposal(checkout)
	if err != nil {
		return review.Status{}, err
	}
	runner := gating.Runner{Repo: checkout.Repository, AllowOutside: f.allowOutside}
	verdict, err := runner.Run(ctx, proposal)
	if err != nil {
		return review.Status{}, err
	}
	status := review.StatusOf(proposal, verdict)
	status.AddDiff(checkout.Repository, proposal.Commits)
	return status, nil
}

func (f gateFlags) proposal(checkout *gitsync.Checkout) (p gating.Proposal, err error) {
	base, err := checkout.Resolve(f.base)
	if err != nil {
		return p, fmt.Errorf("--base: %w", err)
	}
	head, err := checkout.Resolve(f.head)
	if err != nil {
		return p, fmt.Errorf("--head: %w", err)
	}
	// In a shallow clone, this error says how to get the history.
	if _, err := checkout.MergeBase(base.ID, head.ID); err != nil {
		return p, err
	}
	p = gating.Proposal{
		Commits: gating.Commits{Accepted: base.ID, Tip: base.ID, Head: head.ID},
		Repo:    policies.ConfigProject, Branch: cmp.Or(f.branch, f.head), Draft: f.draft,
		Author: gating.ParsePerson(head.AuthorEmail),
	}
	if f.author != "" {
		if p.Author, err = readPerson(f.author); err != nil {
			return p, fmt.Errorf("--author: %w", err)
		}
	}
	if p.Actor, err = readPerson(f.actor); err != nil {
		return p, fmt.Errorf("--actor: %w", err)
	}
	if p.Live, err = rulesOfBase(checkout, base.ID); err != nil {
		return p, err
	}
	p.Actor.Role = gating.DeclaredRole(p.Live, p.Actor.Email)
	if f.reviews != "" {
		err = readReviewsFile(f.reviews, &p)
	}
	return p, err
}

// rulesOfBase runs no tests: a change that mends a failing one must be able to pass.
func rulesOfBase(checkout *gitsync.Checkout, base string) (*snapshot.Snapshot, error) {
	files, err := checkout.Files(base)
	if err != nil {
		return nil, fmt.Errorf("--base: %w", err)
	}
	candidate, problems := new(snapshot.Builder).Compile(files)
	if candidate == nil {
		return nil, fmt.Errorf("--base is not valid, so its OWNERS and gates cannot be used; give the last good revision:\n%s", problems.Errors())
	}
	return candidate.Untested().At(base), nil
}
