package gitsync_test

import (
	"bytes"
	"context"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/gitsync/transport"
	"configsync/internal/testenv"
)

const secret = "s3cret-t0ken-0123456789"

// guarded wants a password, and like a careless server it repeats what it was given.
func guarded(remote *gittest.Remote, credentials *atomic.Value) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user+":"+password != credentials.Load() {
			http.Error(w, "\x1b[2Jbad login "+user+":"+password+" "+r.Header.Get("Authorization"), http.StatusUnauthorized)
			return
		}
		remote.Handler().ServeHTTP(w, r)
	}
}

func TestTokenInTheURLReachesNoErrorOrFile(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := remote.Push("First", nil)
	var credentials atomic.Value
	plain := serve(t, guarded(remote, &credentials))
	for userinfo, login := range map[string]string{"bot:" + secret: "bot:" + secret, secret: secret + ":", secret + ":x-oauth-basic": secret + ":x-oauth-basic"} {
		dir, settings := t.TempDir(), gitsync.Remote{URL: strings.Replace(plain, "://", "://"+userinfo+"@", 1)}
		mirror := openIn(t, dir, settings)
		equal(t, mirror.URL(), plain)
		credentials.Store(login)
		wantTip(t, mirror, id)

		credentials.Store("revoked")
		_, err := mirror.Fetch(t.Context())
		wantSays(t, err, "HTTP 401")
		wantSays(t, err, "Basic ***")
		shown := fmt.Sprintf("%+v %+v", err, settings)
		paths, _ := stored(t, dir)
		if strings.Contains(shown, "\x1b") {
			t.Errorf("an escape reached the error %q", shown)
		}
		for _, path := range paths {
			shown += path + string(must(os.ReadFile(path))(t))
		}
		if strings.Contains(shown, secret) {
			t.Errorf("the token is in %q", shown)
		}
	}
}

func TestMalformedSettingsAreRefusedWithoutQuotingSecrets(t *testing.T) {
	for _, url := range []string{
		"", "https://bot:S@", "https://bot:S/x@127.0.0.1/r", "https://S/x@127.0.0.1/r", "https://bot:S#@127.0.0.1/r", "https://bot:S%@127.0.0.1/r",
		"https://127.0.0.1/r?token=S", "https:/bot:S@127.0.0.1/r", "bot:S@127.0.0.1/r", "ftp://bot:S@127.0.0.1/r", "ssh://bot:S@127.0.0.1/r", "file://bot:S@/r",
	} {
		settings := gitsync.Remote{URL: strings.Replace(url, "S", secret, 1)}
		if _, err := gitsync.Open(t.TempDir(), settings); err == nil || strings.Contains(err.Error()+settings.Redacted(), secret) {
			t.Errorf("%s: got %v, shown as %s", url, err, settings.Redacted())
		}
	}
	for want, settings := range map[string]gitsync.Remote{
		"--git-proxy":   {Options: transport.Options{Proxy: "bot:" + secret + "@127.0.0.1"}},
		"inside the":    {Path: "a/../../b"},
		"invalid ref":   {Branch: "a..b"},
		"--git-timeout": {Timeout: -1},
	} {
		settings.URL = "https://127.0.0.1/r"
		wantSays(t, errorOf(gitsync.Open(t.TempDir(), settings)), want)
	}
}

func TestRotatedTokenIsUsedByTheNextFetch(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := remote.Push("First", nil)
	var credentials atomic.Value
	credentials.Store("bot:old-token")
	token := tempFile(t, "old-token\n")
	mirror := openIn(t, t.TempDir(), gitsync.Remote{URL: serve(t, guarded(remote, &credentials)), Options: transport.Options{Username: "bot", TokenFile: token}})
	wantTip(t, mirror, id)

	credentials.Store("bot:ab")
	wantSays(t, errorOf(mirror.Fetch(t.Context())), "bad login bot:***")
	for _, saved := range []string{"ab", "\uFEFFab \r\n", "\xff\xfea\x00b\x00\r\x00\n\x00"} {
		write(t, token, saved)
		wantTip(t, mirror, id)
	}
	for _, saved := range []string{"", "a\nb"} {
		write(t, token, saved)
		wantSays(t, errorOf(mirror.Fetch(t.Context())), "--git-token-file: ")
	}
}

func serveTLS(t *testing.T, handler http.Handler) gitsync.Remote {
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	return gitsync.Remote{URL: server.URL + "/config.git", Options: transport.Options{CAFile: tempFile(t, string(authority))}}
}

func TestPrivateCAIsTrustedOnlyByTheMirrorThatNamesIt(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id, settings := remote.Push("First", nil), serveTLS(t, remote.Handler())
	mirror := openIn(t, t.TempDir(), settings)
	wantTip(t, mirror, id)
	wantSays(t, errorOf(open(t, settings.URL).Fetch(t.Context())), "--git-ca-file")
	write(t, settings.CAFile, "emptied")
	wantSays(t, errorOf(mirror.Fetch(t.Context())), "no PEM certificate")
}

func TestRedirectIsFollowedWithoutCredentialsOrDowngrade(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := remote.Push("First", nil)
	target := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("the credentials followed to another port")
		}
		remote.Handler().ServeHTTP(w, r)
	})
	redirect := http.RedirectHandler(target+"/info/refs?service=git-upload-pack", http.StatusMovedPermanently)
	wantTip(t, openIn(t, t.TempDir(), gitsync.Remote{URL: serve(t, redirect.ServeHTTP), Options: transport.Options{TokenFile: tempFile(t, secret)}}), id)
	wantSays(t, errorOf(openIn(t, t.TempDir(), serveTLS(t, redirect)).Fetch(t.Context())), "plain HTTP")
}

func TestServerThatDemandsMultiACKOrSendsThinPacks(t *testing.T) {
	t.Parallel()
	for _, thin := range []bool{false, true} {
		remote := gittest.New(t)
		var posts atomic.Int64
		mirror := open(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPost {
				posts.Add(1)
				body, _ := io.ReadAll(r.Body)
				if !bytes.Contains(body, []byte("multi_ack")) {
					http.Error(w, "Clients must support multi-ack.", http.StatusBadRequest)
					return
				}
				if length, _ := strconv.ParseInt(string(body[:4]), 16, 32); thin {
					body = fmt.Appendf(nil, "%04x%s thin-pack\n%s", length+10, body[4:length-1], body[length:])
				}
				r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
			}
			remote.Handler().ServeHTTP(w, r)
		}))
		for n := range 3 {
			content := noise(0, 2000) + fmt.Sprint(n)
			id := remote.Push("Next", files{"a": content})
			wantTip(t, mirror, id)
			equal(t, read(t, mirror, id, "a"), content)
		}
		equal(t, posts.Load(), map[bool]int64{false: 3, true: 5}[thin])
	}
}

// wantGivesUp checks that a remote that stays silent costs one time-out, and does not delay a shutdown.
func wantGivesUp(t *testing.T, settings gitsync.Remote, stalled <-chan struct{}) (patient *gitsync.Mirror) {
	t.Helper()
	settings.Timeout = time.Hour
	patient = openIn(t, t.TempDir(), settings)
	ctx, shutDown := context.WithCancel(t.Context())
	go func() {
		<-stalled
		shutDown()
	}()
	wantIs(t, errorOf(patient.Fetch(ctx)), context.Canceled)

	settings.Timeout = 200 * time.Millisecond
	_, err := openIn(t, t.TempDir(), settings).Fetch(t.Context())
	wantIs(t, err, context.DeadlineExceeded)
	wantSays(t, err, "--git-timeout")
	return patient
}

func TestSilentHTTPRemoteTimesOut(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := remote.Push("First", nil)
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		var recovered atomic.Bool
		stalled := make(chan struct{}, 2)
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Method != method || recovered.Load() {
				remote.Handler().ServeHTTP(w, r)
				return
			}
			_, _ = io.Copy(io.Discard, r.Body)
			stalled <- struct{}{}
			<-r.Context().Done()
		})
		mirror := wantGivesUp(t, gitsync.Remote{URL: url}, stalled)
		recovered.Store(true)
		wantTip(t, mirror, id)
	}
}

func TestAnswersThatAreNotGitAreExplained(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	signIn := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>Sign in</html>") })
	wantSays(t, errorOf(open(t, signIn).Fetch(t.Context())), "not git's smart HTTP")
	wantSays(t, errorOf(open(t, serve(t, http.NotFound)).Fetch(t.Context())), "HTTP 404")

	endless := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/x-git-upload-pack-advertisement")
		ref := strings.Repeat("1", 40) + " refs/heads/" + strings.Repeat("a", 60_000)
		_, _ = fmt.Fprintf(w, "%04x%s\x00", len(ref)+5, ref)
		for range transport.MaxRefListSize/len(ref) + 1 {
			_, _ = fmt.Fprintf(w, "%04x%s", len(ref)+4, ref)
		}
	})
	wantSays(t, errorOf(open(t, endless).Fetch(t.Context())), "limit of 64 MiB")
}

func TestFiveRedirectsAreFollowedAndNoMore(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	id := remote.Push("First", nil)
	redirecting := func(times int32) *gitsync.Mirror {
		var asked atomic.Int32
		return open(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
			if asked.Add(1) <= times {
				http.Redirect(w, r, r.URL.RequestURI(), http.StatusFound)
				return
			}
			remote.Handler().ServeHTTP(w, r)
		}))
	}
	wantTip(t, redirecting(5), id)
	wantSays(t, errorOf(redirecting(6).Fetch(t.Context())), "302")
}
