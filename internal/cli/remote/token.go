package remote

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/diag"
	"configsync/internal/managesf"
)

type tokenList struct {
	Tokens []managesf.Token `json:"tokens"`
}

type newToken struct {
	managesf.Token
	Secret string `json:"token"`
}

func tokenCommand() *cobra.Command {
	listPath := func(args []string) string {
		return "/api/v1/tokens?username=" + url.QueryEscape(strings.Join(args, ""))
	}
	return parentCommand("token", "Make, list and revoke tokens",
		createTokenCommand(),
		lookupCommand("list [USER]", "List a user's tokens, or all that you may manage", cobra.MaximumNArgs(1), listPath, func(list tokenList) [][]string {
			rows := [][]string{{"ID", "USER", "MADE", "EXPIRES", "DESCRIPTION"}}
			for _, token := range list.Tokens {
				rows = append(rows, []string{token.ID, token.Username, token.Created.Format(time.RFC3339), tokenExpiry(token), token.Description})
			}
			return rows
		}),
		namedWrite("revoke ID", "Revoke a token, and end the sessions made from it", http.MethodDelete, "/api/v1/tokens/%s", "Revoked the token %s."),
	)
}

func tokenExpiry(token managesf.Token) string {
	if token.Expires.IsZero() {
		return "never"
	}
	return token.Expires.Format(time.RFC3339)
}

func createTokenCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "create [USER]", Short: "Make a token for a user, or for yourself, and print it this once", Args: cobra.MaximumNArgs(1),
		Example: "  TOKEN=$(configsync token create SF_SERVICE_USER --expires 90d --description nova)",
	}
	chosen := output.AddFormat(command)
	description := command.Flags().String("description", "", "a `TEXT` that says what the token is for")
	expires := command.Flags().String("expires", "", "the `TIME` for which it works, such as 12h or 90d (default: until revoked)")
	command.RunE = func(cmd *cobra.Command, args []string) error {
		// An unset variable in a script must not quietly give it the admin's own token.
		if len(args) == 1 && args[0] == "" {
			return errors.New("the user's name is empty")
		}
		body := struct {
			Username    string `json:"username"`
			Description string `json:"description"`
			ExpiresIn   int64  `json:"expires_in,omitempty"`
		}{Username: strings.Join(args, ""), Description: *description}
		var err error
		if cmd.Flag("expires").Changed {
			if body.ExpiresIn, err = lifetimeSeconds(*expires); err != nil {
				return err
			}
		}
		made, err := Ask[newToken](cmd, http.MethodPost, "/api/v1/tokens", body)
		if err != nil {
			return err
		}
		return output.Report(cmd, chosen, made, func(out *strings.Builder) {
			// The token alone goes to standard output, for scripts.
			cmd.PrintErrln(diag.Printable(fmt.Sprintf("Made the token %s for %s; it expires: %s.", made.ID, made.Username, tokenExpiry(made.Token))))
			if made.Notice != "" {
				cmd.PrintErrln(diag.Printable(made.Notice))
			}
			output.Line(out, "%s", made.Secret)
		})
	}
	return command
}

// lifetimeSeconds reads a Go duration, or a number of days such as "90d".
func lifetimeSeconds(text string) (int64, error) {
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		if days, err := strconv.ParseInt(number, 10, 32); err == nil && days > 0 {
			return days * 24 * 60 * 60, nil
		}
	} else if lifetime, err := time.ParseDuration(text); err == nil && lifetime >= time.Second {
		return int64(lifetime / time.Second), nil
	}
	return 0, fmt.Errorf("--expires takes a time such as 30m, 12h or 90d, not %q", text)
}
