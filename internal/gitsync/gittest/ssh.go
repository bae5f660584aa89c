package gittest

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"configsync/internal/testenv"
)

// Listen serves loopback connections until the test ends, and gives the address.
func Listen(t testing.TB, handle func(*net.TCPConn)) string {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			connection, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			running.Go(func() {
				handle(connection)
				_ = connection.Close()
			})
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return listener.Addr().String()
}

// SSHKey makes a key pair and gives the private key's path. The public key's ends in ".pub".
func SSHKey(t testing.TB, kind string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "key")
	arguments := []string{"-q", "-N", "", "-C", "test key", "-t", kind, "-f", path}
	if kind == "rsa" {
		arguments = append(arguments, "-b", "2048")
	}
	check(t, exec.Command(testenv.Program(t, "ssh-keygen", "openssh-client"), arguments...).Run())
	return path
}

// SSHServer runs a real sshd for each connection, as inetd would.
type SSHServer struct {
	// UserKey signs in. The host has the other two.
	UserKey, Ed25519Host, ECDSAHost string
	// While Silent is set, a connection gets no answer, and is reported on Stalled.
	Silent  atomic.Bool
	Stalled chan struct{}

	t       testing.TB
	address string
	config  string
}

// StartSSH serves the current user on loopback until the test ends. Settings are further lines of sshd_config.
func StartSSH(t testing.TB, settings ...string) *SSHServer {
	t.Helper()
	testenv.Long(t)
	program := testenv.Program(t, "/usr/sbin/sshd", "openssh-server")
	if os.Geteuid() == 0 {
		check(t, os.MkdirAll("/run/sshd", 0o755)) // as root it needs this, and only its service unit makes it
	}
	s := &SSHServer{t: t, UserKey: SSHKey(t, "ed25519"), Ed25519Host: SSHKey(t, "ed25519"), ECDSAHost: SSHKey(t, "ecdsa"), Stalled: make(chan struct{}, 2)}
	s.config = s.file("")
	s.Configure(settings...)
	s.address = Listen(t, func(connection *net.TCPConn) {
		if s.Silent.Load() {
			s.Stalled <- struct{}{}
			_, _ = io.Copy(io.Discard, connection)
			return
		}
		socket, err := connection.File()
		if err != nil {
			t.Error(err)
			return
		}
		daemon := exec.Command(program, "-i", "-e", "-f", s.config)
		daemon.Stdin, daemon.Stdout = socket, socket
		_ = daemon.Run() // it counts every hang-up as a failure
		_ = socket.Close()
	})
	return s
}

// Configure replaces the further settings, for the connections that follow.
func (s *SSHServer) Configure(settings ...string) {
	config := strings.Join(settings, "\n") + fmt.Sprintf("\nHostKey %q\nHostKey %q\nAuthorizedKeysFile %q\n", s.ECDSAHost, s.Ed25519Host, s.UserKey+".pub") +
		"StrictModes no\nUsePAM no\nPasswordAuthentication no\nPermitUserRC no\nDisableForwarding yes\n" +
		"SetEnv GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1 HOME=" + filepath.Dir(s.UserKey) + "\n"
	check(s.t, os.WriteFile(s.config, []byte(config), 0o600))
}

// Certify signs a key's public half with ssh-keygen, and gives the certificate's path, which is beside the key.
func Certify(t testing.TB, authority, key string, options ...string) string {
	t.Helper()
	arguments := append(append([]string{"-q", "-s", authority, "-I", "test"}, options...), key+".pub")
	check(t, exec.Command(testenv.Program(t, "ssh-keygen", "openssh-client"), arguments...).Run())
	return key + "-cert.pub"
}

// KnownHosts writes a known_hosts file that takes one key for the host's, and gives its path.
func (s *SSHServer) KnownHosts(key string) string {
	public, err := os.ReadFile(key + ".pub")
	check(s.t, err)
	return s.file("[" + strings.Replace(s.address, ":", "]:", 1) + " " + string(public))
}

// URL gives the address of the repository at a path.
func (s *SSHServer) URL(path string) string {
	account, err := user.Current()
	check(s.t, err)
	return (&url.URL{Scheme: "ssh", User: url.User(account.Username), Host: s.address, Path: path}).String()
}

func (s *SSHServer) file(content string) string {
	path := filepath.Join(s.t.TempDir(), "file")
	check(s.t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
