// Package servertest runs configsync as a real process, for tests that use it as an operator does.
// The test binary stands in for the program, so the server is under the race detector whenever the test is.
// Under -short, a test that runs the program is skipped unless its name begins with TestSmoke.
package servertest

import (
	"bytes"
	"errors"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"configsync/internal/cli"
	"configsync/internal/testenv"
)

const asProgram = "SERVERTEST_AS_CONFIGSYNC"

// Main is the TestMain of a package that starts servers.
func Main(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		os.Exit(cli.Main())
	}
	m.Run()
}

// Command prepares the program, with none of the user's CONFIGSYNC_ variables.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	testenv.LongUnlessSmoke(t)
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(self, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "CONFIGSYNC_") })
	cmd.Env = append(cmd.Env, asProgram+"=1", "GORACE=atexit_sleep_ms=0")
	return cmd
}

// Result is how a command ended.
type Result struct {
	Status         int
	Stdout, Stderr string
}

// Finish runs a command to its end.
func Finish(t testing.TB, cmd *exec.Cmd) Result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return Result{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// Server is `configsync serve` on a free loopback port. Its fields may be changed between starts.
type Server struct {
	DataDir string
	// Args follow the harness's own flags, and so override them. Nothing is polled unless they give a --schedule.
	Args []string
	Env  []string
	// URL is set while the server runs.
	URL string

	t       testing.TB
	logPath string
	process *exec.Cmd
	exited  chan struct{}
	// transport is not the default one, whose connections any httptest.Server cuts as it closes.
	transport http.Transport
}

// New prepares a server, which ends with the test.
func New(t testing.TB, args ...string) *Server {
	testenv.LongUnlessSmoke(t)
	dir := t.TempDir()
	s := &Server{t: t, Args: args, DataDir: filepath.Join(dir, "data"), logPath: filepath.Join(dir, "log")}
	t.Cleanup(func() {
		s.Kill()
		log := s.Log()
		if strings.Contains(log, "DATA RACE") {
			t.Error("the server has a data race")
		}
		if t.Failed() {
			t.Logf("the end of the server's log:\n%s", log[max(0, len(log)-8000):])
		}
	})
	return s
}

// Start makes a server and starts it.
func Start(t testing.TB, args ...string) *Server {
	t.Helper()
	s := New(t, args...)
	s.Start()
	return s
}

// Start starts the process, and waits until it listens. A revision may not be live yet.
func (s *Server) Start() {
	s.t.Helper()
	urlFile := filepath.Join(s.DataDir, "server.url")
	log, err := os.OpenFile(s.logPath, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err := errors.Join(err, os.RemoveAll(urlFile)); err != nil {
		s.t.Fatal(err)
	}
	defer log.Close()
	own := []string{"serve", "--data-dir", s.DataDir, "--listen", "127.0.0.1:0", "--schedule", "@every 1h"}
	process, exited := Command(s.t, append(own, s.Args...)...), make(chan struct{})
	process.Env, process.Stdout, process.Stderr = append(process.Env, s.Env...), log, log
	if err := process.Start(); err != nil {
		s.t.Fatal(err)
	}
	s.process, s.exited = process, exited
	go func() {
		// Stop reads the status.
		_ = process.Wait()
		close(exited)
	}()
	testenv.Eventually(s.t, "the server listens", func() bool {
		select {
		case <-exited:
			s.t.Fatal("the server ended as it started")
		default:
		}
		url, err := os.ReadFile(urlFile)
		s.URL = strings.TrimSpace(string(url))
		return err == nil
	})
}

// Stop asks the server to shut down, and gives its exit status.
func (s *Server) Stop() int { return s.end(syscall.SIGTERM) }

// Kill is kill -9. It does nothing to a server that is not running.
func (s *Server) Kill() { s.end(syscall.SIGKILL) }

// Signal sends a signal and does not wait.
func (s *Server) Signal(signal syscall.Signal) {
	// It fails only if the process has ended.
	_ = s.process.Process.Signal(signal)
}

func (s *Server) end(signal syscall.Signal) int {
	if s.process == nil {
		return 0
	}
	s.Signal(signal)
	<-s.exited
	s.transport.CloseIdleConnections()
	return s.process.ProcessState.ExitCode()
}

// Log gives all that the server has printed, over all its starts.
func (s *Server) Log() string {
	// There is no file before the first start.
	log, _ := os.ReadFile(s.logPath)
	return string(log)
}

// Run runs a command that finds the server through its data directory, and so acts as the admin.
// Variables such as "CONFIGSYNC_TOKEN=..." may come before its arguments.
func (s *Server) Run(args ...string) Result {
	s.t.Helper()
	first := slices.IndexFunc(args, func(arg string) bool { return !strings.HasPrefix(arg, "CONFIGSYNC_") })
	cmd := Command(s.t, args[first:]...)
	cmd.Env = slices.Concat(cmd.Env, s.Env, []string{"CONFIGSYNC_DATA_DIR=" + s.DataDir}, args[:first])
	return Finish(s.t, cmd)
}
