package gittest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"configsync/internal/testenv"
)

// BehindNginx serves the remote through a real nginx until the test ends, and gives the repository's URL.
// Directives go into the server block. It speaks HTTPS if they name a certificate.
func (r *Remote) BehindNginx(directives string) string {
	t := r.t
	t.Helper()
	testenv.Long(t)
	program, dir := testenv.Program(t, "/usr/sbin/nginx", "nginx"), t.TempDir()
	port, reservation, err := testenv.ReservePort()
	check(t, err)
	t.Cleanup(func() { _ = reservation.Close() })
	address, scheme, ssl := "127.0.0.1:"+port, "http", ""
	if strings.Contains(directives, "ssl_certificate ") {
		scheme, ssl = "https", "ssl"
	}
	config := "daemon off; master_process off; pid pid; events {}\nhttp { access_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += kind + "_temp_path " + kind + ";\n"
	}
	config += fmt.Sprintf("server { listen %s %s;\n%s\nlocation /config.git { proxy_pass %s; } } }\n", address, ssl, directives, r.Serve())
	check(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(config), 0o600))
	nginx := exec.Command(program, "-p", dir, "-e", "stderr", "-c", "nginx.conf")
	nginx.Stderr = t.Output()
	check(t, nginx.Start())
	t.Cleanup(func() {
		_ = nginx.Process.Kill()
		_ = nginx.Wait()
	})
	testenv.Eventually(t, "nginx listens", func() bool {
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	})
	return scheme + "://" + address + "/config.git"
}
