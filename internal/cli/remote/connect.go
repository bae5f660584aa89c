package remote

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/client"
	"configsync/internal/server"
	"configsync/internal/source"
)

// FindingHelp says how the commands that call a server find it.
const FindingHelp = `Finding the server:
  The address is CONFIGSYNC_URL, else that of the server running on the data directory, else that of the last 'configsync login'.
  The token is CONFIGSYNC_TOKEN, else that of your login there, else the admin's from the data directory.
  'configsync whoami' shows which are used, and 'configsync help connecting' says more.
`

const callsServer = "calls-server"

// AddDataDir gives a command and its subcommands --data-dir.
func AddDataDir(cmd *cobra.Command) {
	cmd.PersistentFlags().String("data-dir", server.DefaultDataDir, "the server's data `directory`, which CONFIGSYNC_DATA_DIR can also name")
	cmd.PersistentFlags().Lookup("data-dir").Annotations = map[string][]string{callsServer: nil}
}

// CallsServer reports whether a command may use Connect.
func CallsServer(cmd *cobra.Command) (calls bool) {
	if flag := cmd.Flag("data-dir"); flag != nil {
		_, calls = flag.Annotations[callsServer]
	}
	return calls
}

// namedDataDir gives the directory that the flag or the environment names, or "".
func namedDataDir(cmd *cobra.Command) string {
	if flag := cmd.Flag("data-dir"); flag != nil && flag.Changed {
		return cmp.Or(flag.Value.String(), ".")
	}
	if dir, set := os.LookupEnv("CONFIGSYNC_DATA_DIR"); set {
		return cmp.Or(dir, server.DefaultDataDir)
	}
	return ""
}

// target is a server and the token to show it. addressFrom and tokenFrom say where each was found.
type target struct {
	address, token, caFile string
	addressFrom, tokenFrom string
}

const fromLogin = "your login"

var errNoServer = errors.New("no server found")

// variable refuses one that is set but empty, as it is after a failed $(...). Going on would act as someone else, or on another server.
func variable(name string) (string, error) {
	value, set := os.LookupEnv(name)
	if value = strings.TrimSpace(value); set && value == "" {
		return "", fmt.Errorf("%s is set but empty; give it a value, or unset it", name)
	}
	return value, nil
}

func findTarget(cmd *cobra.Command) (t target, err error) {
	address, addressErr := variable("CONFIGSYNC_URL")
	token, tokenErr := variable("CONFIGSYNC_TOKEN")
	if err := errors.Join(addressErr, tokenErr); err != nil {
		return t, err
	}
	logins, err := client.LoadLogins()
	if err != nil {
		return t, err
	}
	dir := cmp.Or(namedDataDir(cmd), server.DefaultDataDir)
	urlFile, adminFile := filepath.Join(dir, server.URLFile), filepath.Join(dir, server.AdminTokenFile)
	localURL, localErr := source.ReadValue(urlFile)
	switch {
	case address != "":
		t.address, t.addressFrom = strings.TrimRight(address, "/"), "CONFIGSYNC_URL"
	case localURL != "":
		t.address, t.addressFrom = localURL, urlFile
	// A command that is meant for a data directory's server must not reach another while that one is down.
	case logins.Current != "" && namedDataDir(cmd) == "" && !exists(dir):
		t.address, t.addressFrom = logins.Current, fromLogin
	default:
		return t, fmt.Errorf("%w: run 'configsync login URL', set CONFIGSYNC_URL and CONFIGSYNC_TOKEN, or point --data-dir at a running server's data directory (%w)",
			errNoServer, cmp.Or(localErr, errors.New(urlFile+" is empty")))
	}
	login := logins.Servers[t.address]
	t.caFile = cmp.Or(os.Getenv("CONFIGSYNC_CA_FILE"), login.CAFile)
	switch {
	case token != "":
		t.token, t.tokenFrom = token, "CONFIGSYNC_TOKEN"
	case login.Token != "":
		t.token, t.tokenFrom = login.Token, fromLogin
	// The admin's token goes only to the server that wrote it.
	case t.address == localURL:
		if t.token, err = source.ReadValue(adminFile); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return t, err
		} else if t.tokenFrom = adminFile; t.token == "" {
			t.token, t.tokenFrom = os.Getenv("CONFIGSYNC_ADMIN_TOKEN"), "CONFIGSYNC_ADMIN_TOKEN"
		}
	}
	return t, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (t target) connect() (*client.Client, error) {
	c, err := client.New(t.address, t.token, t.caFile)
	if err == nil && t.tokenFrom == fromLogin {
		c.SignInHint = "run 'configsync login " + t.address + "' again"
	}
	return c, err
}

// Configured reports whether the environment, the data directory or a login names a server.
func Configured(cmd *cobra.Command) bool {
	_, err := findTarget(cmd)
	return !errors.Is(err, errNoServer)
}

// Connect finds the server as FindingHelp says. The command or its parent must have called AddDataDir.
func Connect(cmd *cobra.Command) (*client.Client, error) {
	t, err := findTarget(cmd)
	if err != nil {
		return nil, err
	}
	return t.connect()
}

// Ask calls the server that the command names, and decodes its answer.
func Ask[Answer any](cmd *cobra.Command, method, path string, body any) (answer Answer, err error) {
	c, err := Connect(cmd)
	if err != nil {
		return answer, err
	}
	return client.Call[Answer](cmd.Context(), c, method, path, body)
}
