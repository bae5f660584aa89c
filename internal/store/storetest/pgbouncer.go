package storetest

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"configsync/internal/testenv"
)

// PgBouncerURL gives the URL of an empty database behind a real PgBouncer. Each setting is a line such as "pool_mode = session".
func PgBouncerURL(t testing.TB, settings ...string) string {
	t.Helper()
	testenv.Long(t)
	program := "/usr/sbin/pgbouncer"
	if _, err := os.Stat(program); err != nil {
		program = testenv.Program(t, "pgbouncer", "pgbouncer")
	}
	server, err := shared()
	requireStarted(t, err)
	database := "test_" + strings.ToLower(rand.Text())
	server.Exec(t, "CREATE DATABASE "+database)

	port, reservation, portErr := testenv.ReservePort()
	credential, userErr := unprivileged()
	// The test's own folder is closed to the user that PgBouncer runs as.
	dir, dirErr := os.MkdirTemp("", "pgbouncer")
	if err := errors.Join(portErr, userErr, dirErr); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = errors.Join(reservation.Close(), os.RemoveAll(dir)) })
	host, serverPort, _ := strings.Cut(server.Address, ":")
	ini := fmt.Sprintf("[databases]\n%s = host=%s port=%s user=configsync password=%s\n[pgbouncer]\n"+
		"listen_addr = 127.0.0.1\nlisten_port = %s\nunix_socket_dir =\nauth_type = any\n%s\n",
		database, host, serverPort, server.password, port, strings.Join(settings, "\n"))
	process := exec.Command(program, filepath.Join(dir, "pgbouncer.ini"))
	process.SysProcAttr = &syscall.SysProcAttr{Credential: credential}
	if err := errors.Join(os.Chmod(dir, 0o755), os.WriteFile(process.Args[1], []byte(ini), 0o644), process.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = errors.Join(process.Process.Kill(), process.Wait()) })
	testenv.Eventually(t, "PgBouncer listens", func() bool {
		conn, err := net.Dial("tcp", "127.0.0.1:"+port)
		return err == nil && conn.Close() == nil
	})
	return "postgres://configsync@127.0.0.1:" + port + "/" + database + "?sslmode=disable"
}
