package forge

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Kind is the software that a forge runs.
type Kind string

// The kinds of forge.
const (
	GitHub  Kind = "github"
	GitLab  Kind = "gitlab"
	Gitea   Kind = "gitea"
	Forgejo Kind = "forgejo"
)

// Settings name the config repo on its forge.
type Settings struct {
	Kind Kind
	// URL is the forge's address as in a browser. It defaults to github.com and gitlab.com.
	URL string
	// Repository is OWNER/NAME, on GitLab with any subgroups between.
	Repository string
	// TokenFile is read for every call, so the token can be rotated.
	TokenFile string
	// CAFile replaces the system's roots.
	CAFile string
	// Account is the token's login. It is needed only where the forge will not say: "NAME[bot]" for a GitHub App.
	Account string
}

// New checks the settings and the token file. It does not contact the forge.
func New(s Settings) (*Forge, error) {
	made, err := newAdapter(s)
	if err != nil {
		return nil, err
	}
	return &Forge{adapter: made, account: s.Account}, nil
}

func newAdapter(s Settings) (adapter, error) {
	if !slices.Contains([]Kind{GitHub, GitLab, Gitea, Forgejo}, s.Kind) {
		return nil, fmt.Errorf("--forge %q is unknown; use github, gitlab, gitea or forgejo", s.Kind)
	}
	base, err := url.Parse(cmp.Or(strings.TrimRight(s.URL, "/"), map[Kind]string{GitHub: "https://github.com", GitLab: "https://gitlab.com"}[s.Kind]))
	if err != nil || base.Scheme != "https" && base.Scheme != "http" || base.Host == "" || base.User != nil || base.RawQuery != "" {
		return nil, errors.New("--forge-url must be the forge's address, such as https://git.example.com, without credentials")
	}
	repository := strings.TrimSuffix(s.Repository, ".git")
	parts := strings.Split(repository, "/")
	if len(parts) < 2 || len(parts) > 2 && s.Kind != GitLab || slices.ContainsFunc(parts, isBadName) {
		return nil, errors.New("--forge-repository must be OWNER/NAME, not a URL")
	}
	transport, err := newTransport(s)
	if err != nil {
		return nil, err
	}
	client := &http.Client{Transport: transport}
	switch s.Kind {
	case GitHub:
		return newGitHub(client, base, parts[0], parts[1])
	case GitLab:
		return newGitLab(client, base, repository)
	default:
		return &giteaAdapter{http: client, base: strings.TrimSuffix(base.String(), "/api/v1"), owner: parts[0], name: parts[1]}, nil
	}
}

func isBadName(name string) bool {
	return strings.Trim(name, ".") == "" || strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || strings.ContainsRune(`:@?#%\`, r) })
}
