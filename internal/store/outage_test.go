package store_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// The test runs itself again, in a mount namespace where its folder is a small disk.
func TestAFullDiskIsCalledThatOnSQLite(t *testing.T) {
	testenv.Long(t)
	const variable = "STORE_TEST_SMALL_DISK"
	dir := os.Getenv(variable)
	if dir == "" {
		onSmallDisk := func(command ...string) (string, error) {
			cmd := exec.Command("unshare", append([]string{"-rm", "sh", "-c", `mount -t tmpfs -o size=4m tmpfs "$` + variable + `" && exec "$@"`, "sh"}, command...)...)
			cmd.Env = append(os.Environ(), variable+"="+t.TempDir())
			output, err := cmd.CombinedOutput()
			return string(output), err
		}
		if output, err := onSmallDisk("true"); err != nil {
			t.Skipf("this system gives no mount namespace: %v: %s", err, output)
		}
		if output, err := onSmallDisk(os.Args[0], "-test.v", "-test.run", "^"+t.Name()+"$"); err != nil || !strings.Contains(output, "--- PASS") {
			t.Fatalf("%v: %s", err, output)
		}
		return
	}
	filler := filepath.Join(dir, "filler")
	fill := func() {
		if os.WriteFile(filler, make([]byte, 4<<20), 0o600) == nil {
			t.Fatal("the disk is not full")
		}
	}
	db, err := store.Open(t.Context(), store.Options{DataDir: dir})
	must(t, err)
	fill()
	if err := db.Write(t.Context(), (*store.Tx).Notify); !tells(err, "its disk is full") {
		t.Errorf("a write gives %v", err)
	}
	must(t, os.Remove(filler))
	nextID(t, db)
	must(t, db.Close())
	fill()
	if _, err := store.Open(t.Context(), store.Options{DataDir: dir}); !tells(err, "its disk is full") {
		t.Errorf("a start gives %v", err)
	}
}

// A trigger raises the error that PostgreSQL has for it.
func TestAFullDiskIsCalledThatOnPostgres(t *testing.T) {
	options := store.Options{URL: storetest.PostgresURL(t)}
	db := storetest.Open(t, options)
	_, err := storetest.Raw(t, options).Exec(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
		CREATE TRIGGER refuse BEFORE INSERT ON counters EXECUTE FUNCTION refuse()`)
	must(t, err)
	if err := db.Write(t.Context(), (*store.Tx).Notify); !tells(err, "its disk is full") {
		t.Errorf("got %v", err)
	}
}
