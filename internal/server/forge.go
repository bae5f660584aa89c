package server

import (
	"context"
	"errors"

	"github.com/spf13/pflag"

	"configsync/internal/forge"
	"configsync/internal/forge/connect"
	"configsync/internal/policies"
	"configsync/internal/reconcile"
	"configsync/internal/review"
	"configsync/internal/review/requests"
	"configsync/internal/snapshot"
)

const forgeUsersKey = "forge-users"

// forgeSettings name the config repo on its forge, if its merge requests are to pass the gates.
type forgeSettings struct {
	forge.Settings
	users map[string]string
}

func (f *forgeSettings) addFlags(flags *pflag.FlagSet) {
	flags.StringVar((*string)(&f.Kind), "forge", "", "Run the gates on the merge requests of this `kind` of forge: "+forge.Kinds+". It needs --repo, for the same repository.")
	flags.StringVar(&f.URL, "forge-url", "", "The forge's `URL`, as in a browser. (default: github.com or gitlab.com)")
	flags.StringVar(&f.Repository, "forge-repository", "", "The config repo's `OWNER/NAME`, on GitLab with any subgroups between. On Gerrit, the project's name.")
	flags.StringVar(&f.TokenFile, "forge-token-file", "", "A `file` with the token for the forge's API. On Gerrit, the account's HTTP password.")
	flags.StringVar(&f.AppID, "forge-app-id", "", "Sign in as the GitHub App with this client `ID`, in place of a token.")
	flags.StringVar(&f.AppKeyFile, "forge-app-key-file", "", "A PEM `file` with the GitHub App's private key.")
	flags.StringVar(&f.Label, "forge-label", "", "The `label` to vote on in Gerrit. (default: "+forge.DefaultLabel+")")
	flags.StringVar(&f.CAFile, "forge-ca-file", "", "A PEM `file` of the only authorities to trust for the forge's certificate. A new one needs a restart.")
	flags.StringVar(&f.Account, "forge-account", "", "The token's `login`. Gerrit needs it. So does a token file that holds a GitHub App's token: NAME[bot].")
}

// check refuses bad settings before anything is made in the data directory.
func (f *forgeSettings) check(repo string) error {
	switch {
	case f.Kind == "" && (f.Settings != forge.Settings{} || len(f.users) > 0):
		return errors.New("the forge's settings need --forge: " + forge.Kinds)
	case f.Kind == "":
		return nil
	case repo == "":
		return errors.New("--forge needs --repo: the URL to fetch the same repository from")
	}
	_, err := connect.New(f.Settings)
	return err
}

// openForge comes before the repo is opened, since git may sign in as the forge's client does.
func (s *server) openForge(context.Context) (err error) {
	if s.settings.forge.Kind == "" {
		return nil
	}
	if s.forge, err = connect.New(s.settings.forge.Settings); err == nil {
		s.settings.remote.DefaultCredentials = s.forge.GitCredentials(s.settings.remote.URL)
	}
	return err
}

// addForgeReviewer lets the forge, if there is one, vouch for commits beside the reviewer that options has.
func (s *server) addForgeReviewer(options *reconcile.Options) {
	if s.forge == nil {
		return
	}
	s.requests = requests.New(requests.Options{
		Forge: s.forge, Store: s.Store, Mirror: s.mirror, Users: s.settings.forge.users, LocalUser: s.Directory.Person,
		Own: options.Reviewer, RequireReview: s.required.Review, PublicURL: s.settings.signIn.PublicURL, Log: s.log,
		RoleOf: func(rules *snapshot.Snapshot, email string) policies.Role {
			return review.RoleOfAddress(s.Directory, rules, email)
		},
	})
	options.Reviewer = s.requests
}
