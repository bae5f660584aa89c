package identity

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestAProviderThatFallsSilentIsGivenTenSeconds(t *testing.T) {
	for _, answer := range []string{"", "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{"} {
		synctest.Test(t, func(t *testing.T) {
			client, err := newProviderClient("")
			if err != nil {
				t.Fatal(err)
			}
			client.Transport.(providerTransport).next.(*http.Transport).DialContext = func(context.Context, string, string) (net.Conn, error) {
				ours, theirs := net.Pipe()
				go func() {
					if _, err := http.ReadRequest(bufio.NewReader(theirs)); err == nil {
						_, _ = io.WriteString(theirs, answer)
					}
				}()
				return ours, nil
			}
			began := time.Now()
			response, err := client.Get("http://127.0.0.1/keys")
			if err == nil {
				defer response.Body.Close()
				_, err = io.ReadAll(response.Body)
			}
			if took := time.Since(began); took != 10*time.Second || !os.IsTimeout(err) {
				t.Errorf("after %q and %v: %v", answer, took, err)
			}
		})
	}
}
