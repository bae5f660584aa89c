package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	configexample "configsync/config-example"
	"configsync/internal/gitsync"
	"configsync/internal/store"
)

const (
	starterRepo = "config.git"
	// followedFile names the repo that the data directory was last told to follow with --repo.
	followedFile = "followed-repo"
)

// chooseRepo gives the remote to follow. Its URL is empty for a replica that only serves.
// Without --repo that is the starter repo, but never in place of a policy that came from elsewhere:
// a forgotten flag would otherwise swap the live rules for the starter's.
func chooseRepo(ctx context.Context, s *settings, db *store.Store, firstStart bool) (gitsync.Remote, error) {
	remote := s.remote
	starter, err := filepath.Abs(filepath.Join(s.database.DataDir, starterRepo))
	if err != nil {
		return remote, err
	}
	followed := filepath.Join(s.database.DataDir, followedFile)
	if remote.URL != "" {
		return remote, replaceFile(followed, remote.Redacted())
	}
	if last, err := readValueFile(followed); err == nil && last != starter && !db.Shared() {
		return remote, fmt.Errorf("this data directory follows %s: give --repo again, or remove %s to go back to the starter repo", last, followed)
	} else if err == nil && last != starter {
		return remote, nil
	}
	remote.URL = starter
	if _, err := os.Stat(starter); !errors.Is(err, fs.ErrNotExist) {
		return remote, err
	}
	if db.Shared() && !firstStart {
		return gitsync.Remote{}, nil
	}
	var accepted []store.Revision
	err = db.Read(ctx, func(tx *store.Tx) (err error) {
		accepted, _, err = tx.Revisions(store.Paging{Limit: 1})
		return err
	})
	if err != nil || len(accepted) > 0 {
		return remote, err
	}
	if remote.Branch != "" && remote.Branch != "main" || remote.Path != "" {
		return remote, errors.New("--branch and --path need --repo: the starter repo has only the branch main, with the config at its top")
	}
	return remote, gitsync.CreateRepo(starter, configexample.Files())
}
