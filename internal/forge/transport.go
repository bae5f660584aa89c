package forge

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"configsync/internal/refusal"
	"configsync/internal/source"
)

const (
	callTimeout    = 30 * time.Second
	maxAnswerBytes = 16 << 20
	maxAttempts    = 3
	retryPause     = 200 * time.Millisecond
	// A longer Retry-After is not sat out, but passed to the caller.
	maxPatience = 3 * time.Second
)

// transport gives the three SDKs one behaviour: the token, retries, rate limits and bounds. It turns every answer
// but a success into an error, redirects too, which could carry the token elsewhere or turn a POST into a GET.
type transport struct {
	next      http.RoundTripper
	tokenFile string
	cache     *answerCache
	// quietUntil is when the forge allows the next call, in Unix nanoseconds. Calling earlier can get a token banned.
	quietUntil atomic.Int64
}

// answer is a response that has been read.
type answer struct {
	status int
	header http.Header
	body   []byte
}

// statusError is an answer that asking again will not change.
type statusError struct {
	status int
	text   string
}

func (e *statusError) Error() string { return e.text }

func isNotFound(err error) bool {
	failure, ok := errors.AsType[*statusError](err)
	return ok && failure.status == http.StatusNotFound
}

func newTransport(s Settings) (*transport, error) {
	next := &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute}
	if s.CAFile != "" {
		text, err := readText("--forge-ca-file", s.CAFile)
		if err != nil {
			return nil, err
		}
		next.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if !next.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(text)) {
			return nil, fmt.Errorf("--forge-ca-file: %s holds no PEM certificate", s.CAFile)
		}
	}
	t := &transport{next: next, tokenFile: s.TokenFile, cache: newAnswerCache()}
	_, err := t.token()
	return t, err
}

func (t *transport) token() (string, error) {
	token, err := readText("--forge-token-file", t.tokenFile)
	if err == nil && (token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' })) {
		return "", fmt.Errorf("--forge-token-file: %s must hold the token and nothing else", t.tokenFile)
	}
	return token, err
}

func readText(setting, path string) (string, error) {
	if path == "" {
		return "", fmt.Errorf("%s is not set", setting)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", setting, err)
	}
	// The diagnostics would quote the file, which may be a secret.
	file, problems := source.Decode(path, data)
	if problems.HasErrors() {
		return "", fmt.Errorf("%s: %s is not a text file", setting, path)
	}
	return strings.TrimSpace(file.Text), nil
}

func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	var body []byte
	if request.Body != nil {
		var err error
		body, err = io.ReadAll(request.Body)
		if err := errors.Join(err, request.Body.Close()); err != nil {
			return nil, err
		}
	}
	got, err := t.call(request, body)
	if err != nil {
		return nil, err
	}
	return &http.Response{
		StatusCode: got.status, Header: got.header.Clone(), Request: request,
		Body: io.NopCloser(bytes.NewReader(got.body)), ContentLength: int64(len(got.body)),
	}, nil
}

func (t *transport) call(request *http.Request, body []byte) (answer, error) {
	token, err := t.token()
	if err != nil {
		return answer{}, err
	}
	for attempt := 1; ; attempt++ {
		quiet := time.Until(time.Unix(0, t.quietUntil.Load()))
		if quiet > maxPatience {
			return answer{}, errRationed(quiet)
		}
		if err := pause(request.Context(), max(quiet, time.Duration(attempt-1)*retryPause)); err != nil {
			return answer{}, err
		}
		got, err := t.send(request, body, token)
		if err != nil {
			return answer{}, err
		}
		if got.status/100 == 2 {
			return got, nil
		}
		wait, rationed := got.rationedFor(time.Now())
		if rationed {
			t.quietUntil.Store(time.Now().Add(wait).UnixNano())
		}
		// After a server error, a POST may have taken effect.
		again := rationed || got.status >= http.StatusInternalServerError && request.Method != http.MethodPost
		switch {
		case again && attempt < maxAttempts:
		case rationed:
			return answer{}, errRationed(wait)
		default:
			return answer{}, got.failure(token)
		}
	}
}

func (t *transport) send(original *http.Request, body []byte, token string) (answer, error) {
	ctx, cancel := context.WithTimeout(original.Context(), callTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, original.Method, original.URL.String(), bytes.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	request.Header = original.Header.Clone()
	request.Header.Del("Private-Token") // GitLab's SDK sets it, empty
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("User-Agent", "configsync")
	cached, known := t.cache.get(request)
	if known {
		request.Header.Set("If-None-Match", cached.header.Get("Etag"))
	}
	response, err := t.next.RoundTrip(request)
	if err != nil {
		return answer{}, errUnreachable(original.Context(), ctx, err)
	}
	defer response.Body.Close()
	if known && response.StatusCode == http.StatusNotModified {
		return cached, nil
	}
	got := answer{status: response.StatusCode, header: response.Header}
	if got.body, err = io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1)); err != nil {
		return answer{}, errUnreachable(original.Context(), ctx, err)
	}
	if len(got.body) > maxAnswerBytes {
		return answer{}, fmt.Errorf("the forge's answer is larger than the limit of %d MiB", maxAnswerBytes>>20)
	}
	t.cache.put(request, got)
	return got, nil
}

func errUnreachable(caller, call context.Context, cause error) error {
	if caller.Err() != nil {
		return caller.Err()
	}
	if call.Err() != nil {
		return refusal.New(refusal.Unavailable, "the forge has not answered within the limit of %v", callTimeout)
	}
	return refusal.New(refusal.Unavailable, "the forge cannot be reached: %v", cause)
}

func pause(ctx context.Context, length time.Duration) error {
	select {
	case <-time.After(length):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
