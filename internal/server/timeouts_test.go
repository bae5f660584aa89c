package server

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/pflag"

	"configsync/internal/identity"
	"configsync/internal/source"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// pipes is a listener in memory, on which synctest's clock runs. It has no buffers, so an answer waits for its reader.
type pipes struct {
	accepted chan net.Conn
	closed   chan struct{}
	closing  sync.Once
}

func (p *pipes) Addr() net.Addr { return &net.TCPAddr{} }

func (p *pipes) Close() error {
	p.closing.Do(func() { close(p.closed) })
	return nil
}

func (p *pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.accepted:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

// send writes text on a new connection, and returns when the server has done all it can with it.
func (p *pipes) send(t *testing.T, text string) net.Conn {
	t.Helper()
	ours, theirs := net.Pipe()
	p.accepted <- theirs
	if _, err := io.WriteString(ours, text); err != nil {
		t.Fatal(err)
	}
	synctest.Wait()
	return ours
}

// pipedServer is the whole server, with the default settings.
type pipedServer struct {
	*pipes
	token string
	// stopWorkers spares a test that waits for an hour the polls of that hour.
	stopWorkers, shutDown func()
}

// assembleDefault gives a server with the default settings, and its admin's token.
func assembleDefault(t *testing.T) (*server, string) {
	t.Helper()
	given := NewSettings(pflag.NewFlagSet("serve", pflag.ContinueOnError))
	given.Database.DataDir = t.TempDir()
	log := slog.New(slog.DiscardHandler)
	signIn, err := identity.New(given.signIn, nil, log)
	if err != nil {
		t.Fatal(err)
	}
	s, err := assemble(t.Context(), given, storetest.Open(t, given.Database), signIn, log)
	if err != nil {
		t.Fatal(err)
	}
	token, err := source.ReadValue(s.inDataDir(AdminTokenFile))
	if err != nil {
		t.Fatal(err)
	}
	return s, token
}

func servePipes(t *testing.T) pipedServer {
	t.Helper()
	listener := &pipes{accepted: make(chan net.Conn), closed: make(chan struct{})}
	served := pipedServer{pipes: listener}
	s, token := assembleDefault(t)
	served.token = token
	served.stopWorkers = start(t.Context(), s.Log.Run, s.Reconciler.Run, s.Directory.Run, s.Reviews.Run)
	t.Cleanup(served.stopWorkers)
	served.shutDown = start(t.Context(), func(ctx context.Context) { _ = s.serveHTTP(ctx, listener) })
	t.Cleanup(served.shutDown)
	synctest.Wait()
	return served
}

const (
	probeRequest   = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
	unfinishedBody = "POST /auth/login HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 2\r\n\r\n{"
)

// timeToClose reads until the server hangs up.
func timeToClose(conn net.Conn) (time.Duration, error) {
	began := time.Now()
	defer conn.Close()
	if err := conn.SetReadDeadline(began.Add(time.Hour)); err != nil {
		return 0, err
	}
	_, err := io.Copy(io.Discard, conn)
	return time.Since(began), err
}

func TestTheServerHangsUpOnAClientThatFallsSilent(t *testing.T) {
	testenv.Long(t)
	t.Setenv("CONFIGSYNC_ADMIN_TOKEN", "")
	synctest.Test(t, func(t *testing.T) {
		server := servePipes(t)
		server.stopWorkers()
		for sent, want := range map[string]time.Duration{
			strings.TrimSuffix(probeRequest, "\r\n"): 10 * time.Second,
			unfinishedBody:                           time.Minute,
			probeRequest:                             2 * time.Minute,
		} {
			// net/http lingers for half a second when it leaves a body unread.
			if took, err := timeToClose(server.send(t, sent)); err != nil || took.Truncate(time.Second) != want {
				t.Errorf("%q: closed after %v, want %v: %v", sent, took, want, err)
			}
		}

		conn := server.send(t, unfinishedBody)
		go server.shutDown()
		if took, err := timeToClose(conn); err != nil || took != 10*time.Second {
			t.Errorf("at a shutdown: closed after %v: %v", took, err)
		}
	})
}

func TestAnAnswerWaitsForItsReaderTwoMinutesOrForALongJobAnHour(t *testing.T) {
	testenv.Long(t)
	t.Setenv("CONFIGSYNC_ADMIN_TOKEN", "")
	synctest.Test(t, func(t *testing.T) {
		server := servePipes(t)
		var readers sync.WaitGroup
		for request, limit := range map[string]time.Duration{
			"GET /api/v1/status": 2 * time.Minute, "GET /ui/jobs": 2 * time.Minute,
			"POST /api/v1/sync": time.Hour, "POST /ui/sync": time.Hour, "GET /manage/backup": time.Hour,
			"POST /api/v1/changes/1/merge": time.Hour,
		} {
			for delay, answered := range map[time.Duration]bool{limit - time.Second: true, limit + time.Second: false} {
				conn := server.send(t, fmt.Sprintf("%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n\r\n", request, server.token))
				readers.Go(func() {
					defer conn.Close()
					time.Sleep(delay)
					response, err := http.ReadResponse(bufio.NewReader(conn), nil)
					if err == nil {
						defer response.Body.Close()
						_, err = io.Copy(io.Discard, response.Body)
					}
					if (err == nil) != answered {
						t.Errorf("%s, read after %v: %v", request, delay, err)
					}
				})
			}
		}
		server.stopWorkers()
		readers.Wait()
	})
}
