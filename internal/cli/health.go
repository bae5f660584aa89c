package cli

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const probeTimeout = 4 * time.Second

func healthcheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "healthcheck",
		Short: "Check that the server on this machine answers; exit 1 if not",
		Long: "Check that the server on this machine answers; exit 1 if not.\n\n" +
			"It finds the server by the same flags, variables and file as serve, and needs no token.",
		Args: cobra.NoArgs,
	}
	ready := cmd.Flags().Bool("ready", false, "also require that a revision is live and deciding")
	var given settings
	all := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	given.addFlags(all)
	for _, name := range []string{"config", "data-dir", "listen"} {
		cmd.Flags().AddFlag(all.Lookup(name))
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		path := "/healthz"
		if *ready {
			path = "/readyz"
		}
		err := given.complete(all)
		if err == nil {
			err = probeOwnServer(cmd.Context(), &given, path)
		}
		// Container engines reserve exit status 2, so every failure is a no.
		if err != nil {
			say(cmd, "unhealthy: %v", err)
			return errNo
		}
		say(cmd, "healthy")
		return nil
	}
	return cmd
}

func probeOwnServer(ctx context.Context, given *settings, path string) error {
	base, err := listenerURL(given)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, base+path, nil)
	if err != nil {
		return err
	}
	// The certificate is for the public name, not for this address, and the request carries no secret.
	// A bare transport uses no proxy and follows no redirect.
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return fmt.Errorf("%s: %w", request.URL, err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s; 'configsync status' says why", request.URL, response.Status)
	}
	return nil
}

// listenerURL gives the server's own address. With TLS the server may have announced its public name,
// behind which another replica could answer, so then the address comes from the settings.
func listenerURL(given *settings) (string, error) {
	announced, err := readValueFile(filepath.Join(given.database.DataDir, serverURLFile))
	if err != nil {
		return "", fmt.Errorf("no server is running on this data directory (%w)", err)
	}
	parsed, err := url.Parse(announced)
	if err != nil {
		return "", err
	}
	if _, err := netip.ParseAddrPort(parsed.Host); err == nil {
		return announced, nil
	}
	host, port, err := net.SplitHostPort(given.signIn.Listen)
	if err != nil {
		return "", fmt.Errorf("--listen: %w", err)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return "https://" + net.JoinHostPort(host, port), nil
}
