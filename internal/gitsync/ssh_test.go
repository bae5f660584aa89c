package gitsync_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/testenv"
)

// listen serves loopback connections until the test ends, and gives the address.
func listen(t *testing.T, handle func(*net.TCPConn)) string {
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))(t)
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

// sshKey makes a key pair and gives the private key's path.
func sshKey(t *testing.T, kind string) string {
	path := filepath.Join(t.TempDir(), "key")
	arguments := []string{"-q", "-N", "", "-C", "test key", "-t", kind, "-f", path}
	if kind == "rsa" {
		arguments = append(arguments, "-b", "2048")
	}
	check(t, exec.Command(testenv.Program(t, "ssh-keygen", "openssh-client"), arguments...).Run())
	return path
}

func publicKey(t *testing.T, key string) string { return string(must(os.ReadFile(key + ".pub"))(t)) }

// sshServer runs a real sshd for each connection, as inetd would.
type sshServer struct {
	t                      *testing.T
	address, userKey       string
	ed25519Host, ecdsaHost string
	silent                 atomic.Bool
	stalled                chan struct{}
}

func startSSH(t *testing.T) *sshServer {
	const program = "/usr/sbin/sshd"
	testenv.Program(t, program, "openssh-server")
	if os.Geteuid() == 0 {
		check(t, os.MkdirAll("/run/sshd", 0o755)) // as root it needs this, and only its service unit makes it
	}
	s := &sshServer{t: t, userKey: sshKey(t, "ed25519"), ed25519Host: sshKey(t, "ed25519"), ecdsaHost: sshKey(t, "ecdsa"), stalled: make(chan struct{}, 2)}
	config := tempFile(t, fmt.Sprintf("HostKey %q\nHostKey %q\nAuthorizedKeysFile %q\n", s.ecdsaHost, s.ed25519Host, s.userKey+".pub")+
		"StrictModes no\nUsePAM no\nPasswordAuthentication no\nPermitUserRC no\nDisableForwarding yes\n"+
		"SetEnv GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1 HOME="+filepath.Dir(s.userKey)+"\n")
	s.address = listen(t, func(connection *net.TCPConn) {
		if s.silent.Load() {
			s.stalled <- struct{}{}
			_, _ = io.Copy(io.Discard, connection)
			return
		}
		socket, err := connection.File()
		if err != nil {
			t.Error(err)
			return
		}
		daemon := exec.Command(program, "-i", "-e", "-f", config)
		daemon.Stdin, daemon.Stdout = socket, socket
		_ = daemon.Run() // it counts every hang-up as a failure
		_ = socket.Close()
	})
	return s
}

func (s *sshServer) knownHosts(key string) string {
	return tempFile(s.t, "["+strings.Replace(s.address, ":", "]:", 1)+" "+publicKey(s.t, key))
}

func (s *sshServer) remote(path string) gitsync.Remote {
	address := url.URL{Scheme: "ssh", User: url.User(must(user.Current())(s.t).Username), Host: s.address, Path: path}
	return gitsync.Remote{URL: address.String(), SSHKeyFile: s.userKey, KnownHostsFile: s.knownHosts(s.ed25519Host)}
}

func TestSSHTrustsAnyOneKnownKeyOfAHostAndNoOther(t *testing.T) {
	t.Parallel()
	remote, server := gittest.New(t), startSSH(t)
	id, settings := remote.Push("First", nil), server.remote(remote.URL)
	for _, key := range []string{server.ed25519Host, server.ecdsaHost} {
		settings.KnownHostsFile = server.knownHosts(key)
		wantTip(t, openIn(t, t.TempDir(), settings), id)
	}
	for want, file := range map[string]string{
		"is not the one in": server.knownHosts(server.userKey),
		"has no key for":    tempFile(t, ""),
		"no such file":      filepath.Join(t.TempDir(), "absent"),
	} {
		settings.KnownHostsFile = file
		wantSays(t, errorOf(openIn(t, t.TempDir(), settings).Fetch(t.Context())), want)
	}
}

func TestSSHFailuresNameTheirCause(t *testing.T) {
	t.Parallel()
	server := startSSH(t)
	settings := server.remote(filepath.Join(t.TempDir(), "it's $HOME!"))
	wantSays(t, errorOf(openIn(t, t.TempDir(), settings).Fetch(t.Context())), "it's $HOME!' does not appear to be a git repository")
	for want, key := range map[string]string{"unable to authenticate": server.ecdsaHost, "must hold a private key": server.userKey + ".pub"} {
		settings.SSHKeyFile = key
		wantSays(t, errorOf(openIn(t, t.TempDir(), settings).Fetch(t.Context())), want)
	}
}

func TestSilentSSHRemoteTimesOut(t *testing.T) {
	t.Parallel()
	remote, server := gittest.New(t), startSSH(t)
	id := remote.Push("First", nil)
	server.silent.Store(true)
	mirror := wantGivesUp(t, server.remote(remote.URL), server.stalled)
	server.silent.Store(false)
	wantTip(t, mirror, id)
}

func splice(client net.Conn, target string) {
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(server, client)
		_ = server.Close()
	}()
	_, _ = io.Copy(client, server)
}

func TestHTTPSAndSSHGoThroughProxies(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := remote.Push("First", nil)
	for _, settings := range []gitsync.Remote{serveTLS(t, remote.Handler()), startSSH(t).remote(remote.URL)} {
		target := must(url.Parse(settings.URL))(t).Host
		var tunnels atomic.Int64
		connect := must(url.Parse(serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Host != target || r.Header.Get("Proxy-Authorization") != "Basic Ym90OnB3" {
				w.WriteHeader(http.StatusProxyAuthRequired)
			} else if client, _, err := http.NewResponseController(w).Hijack(); err == nil {
				tunnels.Add(1)
				_, _ = io.WriteString(client, "HTTP/1.1 200 OK\r\n\r\n")
				splice(client, target)
				_ = client.Close()
			}
		})))(t).Host
		socks := listen(t, func(client *net.TCPConn) {
			tunnels.Add(1)
			_, _ = io.CopyN(io.Discard, client, 3) // one method: no password
			_, _ = client.Write([]byte{5, 0})
			_, _ = io.CopyN(io.Discard, client, 10) // an IPv4 address
			_, _ = client.Write([]byte{5, 0, 0, 1, 0, 0, 0, 0, 0, 0})
			splice(client, target)
		})
		for _, settings.Proxy = range []string{"http://bot:pw@" + connect, "socks5://" + socks} {
			wantTip(t, openIn(t, t.TempDir(), settings), id)
			equal(t, tunnels.Swap(0), 1)
		}
		settings.Proxy = "http://" + connect
		wantSays(t, errorOf(openIn(t, t.TempDir(), settings).Fetch(t.Context())), "Proxy Authentication Required")
	}
}
