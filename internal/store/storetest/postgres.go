package storetest

import (
	"bufio"
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"configsync/internal/testenv"
)

//go:embed postgres.sh
var supervisor string

var errNotInstalled = errors.New("PostgreSQL (Debian package postgresql)")

// shared is the test binary's one server. It ends with the process.
var shared = sync.OnceValues(func() (*Postgres, error) { return startPostgres(rand.Text(), "create") })

// Postgres is a real PostgreSQL server on loopback.
type Postgres struct {
	// Address is its host and port.
	Address  string
	password string
	url      string
	port     io.Closer
	process  *exec.Cmd
	orders   io.WriteCloser
	answers  *bufio.Reader
}

// PostgresURL gives the URL of an empty schema on a server that all tests of the binary share.
func PostgresURL(t testing.TB) string {
	t.Helper()
	testenv.Long(t)
	server, err := shared()
	requireStarted(t, err)
	return server.URL(t)
}

// StartPostgres starts a server for one test alone, which may therefore stop and restart it.
func StartPostgres(t testing.TB) *Postgres {
	t.Helper()
	return startForTest(t, rand.Text(), "create")
}

// StartStandby starts a server that follows this one by streaming replication.
func (p *Postgres) StartStandby(t testing.TB) *Postgres {
	t.Helper()
	_, port, _ := strings.Cut(p.Address, ":")
	return startForTest(t, p.password, "follow "+port)
}

// Promote makes a standby take writes.
func (p *Postgres) Promote(t testing.TB) {
	t.Helper()
	if err := p.order("promote"); err != nil {
		t.Fatal(err)
	}
}

// Put writes a private file in the server's data folder.
func (p *Postgres) Put(t testing.TB, name string, content []byte) {
	t.Helper()
	if err := p.order("put " + name + " " + base64.StdEncoding.EncodeToString(content)); err != nil {
		t.Fatal(err)
	}
}

// Exec runs statements as the superuser, each in a transaction of its own.
func (p *Postgres) Exec(t testing.TB, statements ...string) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), p.url)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(context.Background())
	for _, statement := range statements {
		if _, err := conn.Exec(t.Context(), statement); err != nil {
			t.Fatal(err)
		}
	}
}

func startForTest(t testing.TB, password, firstOrder string) *Postgres {
	t.Helper()
	testenv.Long(t)
	server, err := startPostgres(password, firstOrder)
	requireStarted(t, err)
	t.Cleanup(func() {
		if err := server.close(); err != nil {
			t.Errorf("stop PostgreSQL: %v", err)
		}
	})
	return server
}

// URL gives the URL of a new, empty schema.
func (p *Postgres) URL(t testing.TB) string {
	t.Helper()
	schema := "test_" + strings.ToLower(rand.Text())
	p.Exec(t, "CREATE SCHEMA "+schema)
	return p.url + "&search_path=" + schema
}

// Stop shuts the server down, cutting off its clients.
func (p *Postgres) Stop(t testing.TB) {
	t.Helper()
	if err := p.order("stop"); err != nil {
		t.Fatal(err)
	}
}

// Start starts a stopped server, with its data and on its port.
func (p *Postgres) Start(t testing.TB) {
	t.Helper()
	if err := p.order("start"); err != nil {
		t.Fatal(err)
	}
}

// Restart is Stop, then Start.
func (p *Postgres) Restart(t testing.TB) {
	t.Helper()
	p.Stop(t)
	p.Start(t)
}

func requireStarted(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, errNotInstalled) {
		testenv.Missing(t, err.Error())
	}
	if err != nil {
		t.Fatalf("start PostgreSQL: %v", err)
	}
}

func startPostgres(password, firstOrder string) (*Postgres, error) {
	bin, err := findBinaries()
	if err != nil {
		return nil, err
	}
	credential, err := unprivileged()
	if err != nil {
		return nil, err
	}
	port, reservation, err := testenv.ReservePort()
	if err != nil {
		return nil, err
	}
	p := &Postgres{port: reservation, password: password, Address: "127.0.0.1:" + port}
	p.url = "postgres://configsync:" + password + "@" + p.Address + "/postgres?sslmode=disable"
	p.process = exec.Command("/bin/sh", "-c", supervisor)
	p.process.Dir = "/"
	p.process.Env = []string{"PATH=" + bin + ":/usr/bin:/bin", "LC_ALL=C", "PGPORT=" + port, "PASSWORD=" + password}
	// In its own process group, the script outlives a Ctrl-C and can clean up.
	p.process.SysProcAttr = &syscall.SysProcAttr{Credential: credential, Setpgid: true}
	if p.orders, err = p.process.StdinPipe(); err != nil {
		return nil, err
	}
	answers, err := p.process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p.answers = bufio.NewReader(answers)
	if err := p.process.Start(); err != nil {
		return nil, err
	}
	if err := errors.Join(p.order(firstOrder), p.order("start")); err != nil {
		return nil, errors.Join(err, p.close())
	}
	return p, nil
}

func (p *Postgres) order(what string) error {
	if _, err := fmt.Fprintln(p.orders, what); err != nil {
		return err
	}
	answer, err := p.answers.ReadString('\n')
	if err == nil && answer != "ok\n" {
		return fmt.Errorf("%s: %s", what, answer)
	}
	return err
}

func (p *Postgres) close() error {
	return errors.Join(p.orders.Close(), p.process.Wait(), p.port.Close())
}

func findBinaries() (string, error) {
	if path, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(path), nil
	}
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1]), nil
	}
	return "", errNotInstalled
}

// unprivileged names the user to run as, since PostgreSQL refuses root. nil is the current one.
func unprivileged() (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	account, err := user.Lookup("nobody")
	if err != nil {
		return nil, err
	}
	uid, uidErr := strconv.Atoi(account.Uid)
	gid, gidErr := strconv.Atoi(account.Gid)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, errors.Join(uidErr, gidErr)
}
