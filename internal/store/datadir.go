package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// LockFile is in every data directory that a server has run on, or that was restored into.
const LockFile = "server.lock"

// LockDataDir claims a data directory for one server, creating it if need be, until the result is
// closed or the process ends. It does not stop Open, so recovery works beside a running server.
func LockDataDir(dir string) (io.Closer, error) {
	if err := makeDataDir(dir); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, LockFile))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("lock the data directory: %w", err)
	}
	if !locked {
		return nil, fmt.Errorf("another configsync server is using the data directory %s; stop it, or choose another --data-dir", dir)
	}
	return lock, nil
}

func makeDataDir(dir string) error {
	if dir == "" {
		return errors.New("no data directory is set")
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("create the data directory: %w", err)
	}
	return nil
}
