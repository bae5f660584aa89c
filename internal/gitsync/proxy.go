package gitsync

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"

	"golang.org/x/net/proxy"
)

// dial connects to an SSH host, through a proxy if there is one.
func dial(ctx context.Context, remote Remote, through *url.URL, host string) (net.Conn, error) {
	var direct net.Dialer
	if through == nil {
		return direct.DialContext(ctx, "tcp", host)
	}
	if through.Scheme == "http" || through.Scheme == "https" {
		return tunnel(ctx, remote, through, host)
	}
	socks, err := proxy.FromURL(through, &direct)
	if err != nil {
		return nil, err
	}
	return socks.(proxy.ContextDialer).DialContext(ctx, "tcp", host)
}

func dialProxy(ctx context.Context, remote Remote, through *url.URL) (net.Conn, error) {
	if through.Scheme == "http" {
		return new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(through.Hostname(), cmp.Or(through.Port(), "80")))
	}
	authorities, err := remote.authorities()
	if err != nil {
		return nil, err
	}
	trust, err := remote.tlsConfig(authorities)
	if err != nil {
		return nil, err
	}
	return (&tls.Dialer{Config: trust}).DialContext(ctx, "tcp", net.JoinHostPort(through.Hostname(), cmp.Or(through.Port(), "443")))
}

func tunnel(ctx context.Context, remote Remote, through *url.URL, host string) (net.Conn, error) {
	connection, err := dialProxy(ctx, remote, through)
	if err != nil {
		return nil, fmt.Errorf("--git-proxy: %w", err)
	}
	defer context.AfterFunc(ctx, func() { _ = connection.Close() })()
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: host}, Host: host, Header: http.Header{}}
	if through.User != nil {
		request.Header.Set("Proxy-Authorization", "Basic "+basicCredentials(through.User))
	}
	buffered := bufferedConn{connection, bufio.NewReader(connection)}
	var response *http.Response
	if err = request.Write(connection); err == nil {
		response, err = http.ReadResponse(buffered.reader, request) //nolint:bodyclose // the body is the tunnel
	}
	if err == nil && response.StatusCode != http.StatusOK {
		err = errors.New(response.Status)
	}
	if err != nil {
		_ = connection.Close()
		return nil, fmt.Errorf("--git-proxy: %w", err)
	}
	return buffered, nil
}

// bufferedConn keeps an SSH banner that arrived together with the proxy's answer.
type bufferedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c bufferedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }
