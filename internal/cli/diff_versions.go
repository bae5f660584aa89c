package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"configsync/internal/gitsync"
	"configsync/internal/snapshot"
)

var errNoSuchVersion = errors.New("no file, folder or revision")

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// versions opens the two sides of a diff. One builder serves both, so what they share is compiled once.
type versions struct {
	cmd      *cobra.Command
	dir      string
	builder  snapshot.Builder
	checkout *gitsync.Checkout
}

// diffSide is a whole repo, or a part of one that holds the root set or one service's.
type diffSide struct {
	*snapshot.Snapshot
	// service is empty unless the side is one service's set.
	service string
	isFile  bool
}

// openVersions does not run the policy tests: a diff is most useful while they still fail.
func openVersions(cmd *cobra.Command, from, to string, opts diffOptions) (before, after *snapshot.Snapshot, err error) {
	v := &versions{cmd: cmd, dir: opts.dir}
	first, err := v.open(from, opts.service)
	if err != nil {
		return nil, nil, err
	}
	second, err := v.open(to, opts.service)
	// A set is named after its folder, and the two must have one name to be compared.
	if err == nil && first.service != "" && second.service != "" && first.service != second.service {
		first, err = v.open(from, second.service)
	}
	switch {
	case err != nil:
		return nil, nil, err
	case first.isFile != second.isFile:
		return nil, nil, errors.New("a file can only be compared with another file")
	case first.service != second.service:
		return nil, nil, fmt.Errorf("one of %s and %s holds configsync's own rules, and the other a service's; give two of a kind, or --service NAME", from, to)
	case opts.service != "" && second.service != opts.service:
		return nil, nil, errors.New("--service is for two policy files, or two folders of one service")
	}
	return first.Snapshot, second.Snapshot, nil
}

func (v *versions) open(name, service string) (diffSide, error) {
	info, err := os.Stat(name)
	if err != nil {
		revision, err := v.revision(name)
		return diffSide{Snapshot: revision}, err
	}
	// Guessing would compare the wrong thing, and a branch's author can add a folder called "main".
	if name != "." && v.openCheckout() == nil {
		if _, err := v.checkout.Resolve(name); err == nil {
			return diffSide{}, fmt.Errorf("%s is both a path and a revision; write ./%[1]s for the path, or %[1]s^0 for the revision", name)
		}
	}
	opened, err := openPath([]string{name}, snapshot.OpenOptions{Service: service, Resources: true})
	if err != nil {
		return diffSide{}, err
	}
	if opened.Candidate == nil {
		return diffSide{}, fmt.Errorf("%s: %w", name, stoppedByErrors(v.cmd, opened.Problems))
	}
	return diffSide{opened.Candidate.Untested(), opened.Set, !info.IsDir()}, nil
}

func (v *versions) openCheckout() (err error) {
	if v.checkout == nil {
		v.checkout, err = gitsync.OpenCheckout(v.dir)
	}
	return err
}

func (v *versions) revision(name string) (*snapshot.Snapshot, error) {
	if err := v.openCheckout(); err != nil {
		return nil, fmt.Errorf("%w is called %s (%w)", errNoSuchVersion, name, err)
	}
	commit, err := v.checkout.Resolve(name)
	if errors.Is(err, gitsync.ErrUnknownRef) {
		return nil, fmt.Errorf("%w is called %s (%w)", errNoSuchVersion, name, err)
	} else if err != nil {
		return nil, err
	}
	files, err := v.checkout.Files(commit.ID)
	if err != nil {
		return nil, err
	}
	candidate, problems := v.builder.Compile(files)
	if candidate == nil {
		return nil, fmt.Errorf("%s: %w", name, stoppedByErrors(v.cmd, problems))
	}
	return candidate.Untested().At(commit.ID), nil
}
