package cli

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/source"
)

const (
	// A sync or a merge answers only when its job has ended.
	answerTimeout  = 15 * time.Minute
	maxErrorAnswer = 16 << 20
)

// client calls a running server.
type client struct {
	url, token string
	http       *http.Client
}

// answerError is an answer that is no success.
type answerError struct {
	status  int
	message string
	// body is the whole answer, for the routes that say more than a message.
	body []byte
}

func (e *answerError) Error() string { return fmt.Sprintf("%s (HTTP %d)", e.message, e.status) }

// isNo tells a server that considered the request and refused it from one that could not.
func (e *answerError) isNo() bool {
	return e.status == http.StatusBadRequest || e.status == http.StatusForbidden || e.status == http.StatusConflict
}

// connect finds the server through CONFIGSYNC_URL and CONFIGSYNC_TOKEN, or the data directory.
// The command or its parent must have called addDataDir.
func connect(cmd *cobra.Command) (*client, error) {
	dir := dataDir(cmd)
	localURL, localErr := readValueFile(filepath.Join(dir, serverURLFile))
	c := &client{
		url:   strings.TrimRight(cmp.Or(os.Getenv("CONFIGSYNC_URL"), localURL), "/"),
		token: strings.TrimSpace(os.Getenv("CONFIGSYNC_TOKEN")),
	}
	if c.url == "" {
		return nil, fmt.Errorf("no server found: set CONFIGSYNC_URL and CONFIGSYNC_TOKEN, or point --data-dir at a running server's data directory (%w)", localErr)
	}
	if parsed, err := url.Parse(c.url); err != nil || (parsed.Scheme != "http" && parsed.Scheme != "https") || parsed.User != nil {
		return nil, errors.New("CONFIGSYNC_URL must look like http://127.0.0.1:8080, with no credentials in it")
	}
	// The admin's token goes only to the server that wrote it.
	if c.token == "" && c.url == localURL {
		token, err := readValueFile(filepath.Join(dir, adminTokenFile))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		c.token = cmp.Or(token, os.Getenv("CONFIGSYNC_ADMIN_TOKEN"))
	}
	transport, err := clientTransport(os.Getenv("CONFIGSYNC_CA_FILE"))
	c.http = &http.Client{Transport: transport, CheckRedirect: refuseRedirect}
	return c, err
}

// refuseRedirect keeps a DELETE from being sent again as a GET, whose success would pass for its own.
func refuseRedirect(next *http.Request, _ []*http.Request) error {
	return fmt.Errorf("the request was redirected; if %s://%s is configsync, put that in CONFIGSYNC_URL", next.URL.Scheme, next.URL.Host)
}

func clientTransport(caFile string) (*http.Transport, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.ResponseHeaderTimeout = answerTimeout
	if caFile == "" {
		return transport, nil
	}
	certificates, err := readValueFile(caFile)
	if err != nil {
		return nil, fmt.Errorf("CONFIGSYNC_CA_FILE: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM([]byte(certificates)) {
		return nil, fmt.Errorf("CONFIGSYNC_CA_FILE: %s holds no PEM certificate", caFile)
	}
	transport.TLSClientConfig = &tls.Config{RootCAs: roots}
	return transport, nil
}

// readValueFile reads a file that holds one value, such as a token, however it was saved.
func readValueFile(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	file, problems := source.Decode(path, data)
	if file == nil {
		return "", errors.New(problems[0].String())
	}
	return strings.TrimSpace(file.Text), nil
}

// send makes a request, with body as JSON unless it is nil. Any answer but a success is an
// *answerError. The caller escapes the path and closes the result.
func (c *client) send(ctx context.Context, method, path string, body any) (io.ReadCloser, error) {
	var encoded bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&encoded).Encode(body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, &encoded)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("cannot reach the server: %w", err)
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	refused := &answerError{status: response.StatusCode, message: http.StatusText(response.StatusCode)}
	var answer struct{ Message string }
	if refused.body, err = io.ReadAll(io.LimitReader(response.Body, maxErrorAnswer)); err == nil && json.Unmarshal(refused.body, &answer) == nil {
		refused.message = cmp.Or(answer.Message, refused.message)
	}
	if refused.status == http.StatusUnauthorized && c.token == "" {
		refused.message += "; set CONFIGSYNC_TOKEN to sign in"
	}
	return nil, refused
}

// ask calls the server that the command names, and decodes its answer. An empty answer gives the zero value.
func ask[Answer any](cmd *cobra.Command, method, path string, body any) (answer Answer, err error) {
	server, err := connect(cmd)
	if err != nil {
		return answer, err
	}
	result, err := server.send(cmd.Context(), method, path, body)
	if err != nil {
		return answer, err
	}
	defer result.Close()
	if err := json.NewDecoder(result).Decode(&answer); err != nil && !errors.Is(err, io.EOF) {
		return answer, fmt.Errorf("%s does not answer like configsync: %w", server.url, err)
	}
	return answer, nil
}
