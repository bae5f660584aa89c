package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/client"
	"configsync/internal/diag"
)

const discardTimeout = 10 * time.Second

// LoginCommands gives the commands that keep and show who the user is.
func LoginCommands() []*cobra.Command {
	return []*cobra.Command{loginCommand(), logoutCommand(), whoamiCommand()}
}

type loginFlags struct{ username, expires, caFile string }

func loginCommand() *cobra.Command {
	var flags loginFlags
	cmd := &cobra.Command{
		Use: "login URL", Short: "Keep a token for a server, so that commands work from any folder", Args: cobra.ExactArgs(1),
		Example: "  configsync login https://configsync.example.com --username ana\n  configsync login https://configsync.example.com < my.token",
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.login(cmd, strings.TrimRight(args[0], "/"))
		},
	}
	cmd.Flags().StringVar(&flags.username, "username", "", "sign in with this `user`'s password")
	cmd.Flags().StringVar(&flags.expires, "expires", "30d", "the `time` for which the token made with a password works")
	cmd.Flags().StringVar(&flags.caFile, "ca-file", "", "a PEM `file` of the only authorities to trust for this server, which is remembered (also CONFIGSYNC_CA_FILE)")
	return cmd
}

func (f loginFlags) login(cmd *cobra.Command, address string) error {
	if cmd.Flag("expires").Changed && f.username == "" {
		return errors.New("--expires needs --username: a token that you give keeps its own end")
	}
	path, pathErr := client.LoginsFile()
	logins, err := client.LoadLogins()
	if err = errors.Join(pathErr, err); err != nil {
		return err
	}
	login, maker, err := f.newLogin(cmd, address)
	if err != nil {
		return err
	}
	who, err := whoIs(cmd, target{address: address, token: login.Token, caFile: login.CAFile})
	if err == nil && !who.Authenticated {
		err = fmt.Errorf("%s did not see the token; a proxy in front must pass the Authorization header on", address)
	}
	earlier := logins.Servers[address]
	if err == nil {
		logins.Current, logins.Servers[address] = address, login
		err = logins.Save()
	}
	if err != nil {
		return errors.Join(err, discard(cmd, maker, login))
	}
	output.Say(cmd, "Logged in to %s as %s. The token is kept in %s.", address, who.Username, path)
	if earlier.Token != login.Token {
		if err := revoke(cmd, address, earlier); err != nil {
			warn(cmd, "%v", err)
		}
	}
	if used, err := findTarget(cmd); err == nil && used.address != address {
		warn(cmd, "commands here still call %s, which %s names", used.address, used.addressFrom)
	} else if err == nil && used.tokenFrom != fromLogin {
		warn(cmd, "commands here still use the token in %s", used.tokenFrom)
	}
	return nil
}

// newLogin also gives the client that made the token, if one was made.
func (f loginFlags) newLogin(cmd *cobra.Command, address string) (login client.Login, c *client.Client, err error) {
	if caFile := cmp.Or(f.caFile, os.Getenv("CONFIGSYNC_CA_FILE")); caFile != "" {
		if login.CAFile, err = filepath.Abs(caFile); err != nil {
			return login, c, err
		}
	}
	lifetime, err := lifetimeSeconds(f.expires)
	if err != nil {
		return login, c, err
	}
	c, err = client.New(address, "", login.CAFile)
	if err != nil {
		return login, c, err
	}
	if crossesNetworkInClear(address) {
		warn(cmd, "%s is not https, so others on the network can read what you send", address)
	}
	if f.username == "" {
		login.Token, err = readSecret(cmd, "token", "Token: ")
		login.Token = strings.TrimSpace(login.Token)
		return login, c, err
	}
	password, err := readSecret(cmd, "password", "Password: ")
	if err != nil {
		return login, c, err
	}
	c.UsePassword(f.username, password)
	made, err := client.Call[newToken](cmd.Context(), c, http.MethodPost, "/api/v1/tokens", struct {
		Description string `json:"description"`
		ExpiresIn   int64  `json:"expires_in"`
	}{"configsync login", lifetime})
	login.Token, login.TokenID = made.Secret, made.ID
	return login, c, err
}

func crossesNetworkInClear(address string) bool {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "http" {
		return false
	}
	ip, _ := netip.ParseAddr(parsed.Hostname())
	return !ip.IsLoopback() && parsed.Hostname() != "localhost"
}

func warn(cmd *cobra.Command, format string, args ...any) {
	cmd.PrintErrln("configsync: warning:", diag.Printable(fmt.Sprintf(format, args...)))
}

// revoke ends a token that logging in made. One that the user gave may be in use elsewhere, and stays.
func revoke(cmd *cobra.Command, address string, login client.Login) error {
	if login.TokenID == "" {
		return nil
	}
	c, err := client.New(address, login.Token, login.CAFile)
	if err == nil {
		err = deleteToken(cmd.Context(), c, login.TokenID)
	}
	if answer, ok := errors.AsType[*client.Error](err); err == nil || ok && answer.Status == http.StatusUnauthorized {
		return nil
	}
	return errStillWorks(login.TokenID, err)
}

// discard ends the token of a login that failed, even if an interrupt made it fail.
// It signs in with the password, since the token may be what does not get through.
func discard(cmd *cobra.Command, maker *client.Client, login client.Login) error {
	if login.TokenID == "" {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(cmd.Context()), discardTimeout)
	defer cancel()
	if err := deleteToken(ctx, maker, login.TokenID); err != nil {
		return errStillWorks(login.TokenID, err)
	}
	return nil
}

func deleteToken(ctx context.Context, c *client.Client, id string) error {
	_, err := client.Call[struct{}](ctx, c, http.MethodDelete, "/api/v1/tokens/"+pathPart(id), nil)
	return err
}

func errStillWorks(id string, cause error) error {
	return fmt.Errorf("the token %s may still work, so run 'configsync token revoke %[1]s' later: %w", id, cause)
}

func logoutCommand() *cobra.Command {
	return &cobra.Command{
		Use: "logout [URL]", Short: "Forget a login, and revoke the token that it made", Args: cobra.MaximumNArgs(1),
		Example: "  configsync logout",
		RunE: func(cmd *cobra.Command, args []string) error {
			logins, err := client.LoadLogins()
			if err != nil {
				return err
			}
			address := strings.TrimRight(cmp.Or(strings.Join(args, ""), logins.Current), "/")
			login, known := logins.Servers[address]
			if !known {
				return errNotLoggedIn(logins)
			}
			if delete(logins.Servers, address); logins.Current == address {
				logins.Current = ""
			}
			if err := logins.Save(); err != nil {
				return err
			}
			output.Say(cmd, "Logged out of %s.", address)
			if login.TokenID == "" {
				output.Say(cmd, "The token that you gave still works; 'configsync token revoke' ends it.")
			}
			return revoke(cmd, address, login)
		},
	}
}

func errNotLoggedIn(logins client.Logins) error {
	if len(logins.Servers) == 0 {
		return fmt.Errorf("you are not logged in: %w", output.ErrNo)
	}
	return fmt.Errorf("give the URL of one of your logins, %s: %w", strings.Join(slices.Sorted(maps.Keys(logins.Servers)), " or "), output.ErrNo)
}
