package gitsync

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-git/go-git/v5/plumbing"
)

const (
	// DefaultTimeout bounds one exchange with the remote, unless Remote.Timeout is set.
	DefaultTimeout = 2 * time.Minute
	// MaxRefLength is the most bytes in a ref's name.
	MaxRefLength = 1024

	branchPrefix = "refs/heads/"
	headRef      = "HEAD"
)

// Remote says which repository to follow and how to reach it. Its files are read at each use.
type Remote struct {
	// URL is a local path, or a file, http, https or ssh URL, or user@host:path. It may hold a secret: show Redacted.
	URL string
	// Branch is empty for the remote's HEAD.
	Branch string
	// Path is the config folder, empty for the repository's root.
	Path string

	// Username is for HTTP and SSH. It defaults to the URL's, then to "git".
	Username  string
	TokenFile string
	// CAFile adds PEM certificates to the system's.
	CAFile string
	// SSHKeyFile and KnownHostsFile default to the usual files in ~/.ssh.
	SSHKeyFile     string
	KnownHostsFile string
	// Proxy is an http, https or socks5 URL. If it is empty, HTTP remotes follow HTTPS_PROXY, HTTP_PROXY and NO_PROXY.
	Proxy   string
	Timeout time.Duration
}

// Redacted gives the URL without credentials.
func (r Remote) Redacted() string {
	address, err := parseAddress(r.URL)
	switch {
	case err != nil:
		return "(invalid URL)"
	case address.Scheme == "file" || !strings.Contains(r.URL, "://"):
		return r.URL
	case address.Scheme != "ssh":
		address.User = nil // the user name is often the token
	}
	return address.String()
}

// String keeps the URL's secret out of anything that prints a Remote.
func (r Remote) String() string { return r.Redacted() }

// parseAddress never quotes the text in an error, since it may hold a secret.
func parseAddress(text string) (*url.URL, error) {
	scheme, rest, isURL := strings.Cut(text, "://")
	host, location, hasColon := strings.Cut(text, ":")
	switch {
	case text == "":
		return nil, errors.New("the repository's URL is empty")
	case !isURL && (!hasColon || strings.Contains(host, "/")):
		absolute, err := filepath.Abs(text)
		return &url.URL{Scheme: "file", Path: absolute}, err
	case !isURL:
		return parseSCP(host, location)
	}
	address, err := url.Parse(text)
	_, afterHost, _ := strings.Cut(rest, "/")
	if strings.EqualFold(scheme, "file") {
		afterHost = ""
	}
	if err != nil || strings.ContainsAny(rest, "?#") || strings.Contains(afterHost, "@") {
		return nil, errors.New("the repository's URL is malformed; percent-encode any @, /, ?, # or % in its credentials and path")
	}
	return address, checkAddress(address)
}

func parseSCP(host, location string) (*url.URL, error) {
	address := &url.URL{Scheme: "ssh", Host: host, Path: location}
	if user, name, found := strings.Cut(host, "@"); found {
		address.User, address.Host = url.User(user), name
	}
	if address.Host == "" || location == "" || strings.Contains(location, "@") || strings.ContainsAny(address.Host, "@[ ") {
		return nil, errors.New("the repository's URL is malformed; write https://host/path, ssh://user@host/path or user@host:path")
	}
	return address, nil
}

func checkAddress(address *url.URL) error {
	_, hasPassword := address.User.Password()
	switch address.Scheme {
	case "file":
		if address.User != nil || address.Host != "" && address.Host != "localhost" || address.Path == "" {
			return errors.New("a file URL needs an absolute path, as in file:///srv/config.git")
		}
	case "http", "https", "ssh":
		if address.Hostname() == "" {
			return errors.New("the repository's URL names no host")
		}
		if address.Scheme == "ssh" && hasPassword {
			return errors.New("an SSH URL takes no password; use --git-ssh-key-file")
		}
	default:
		return errors.New("the repository's URL must start with https://, http://, ssh:// or file://")
	}
	return nil
}

func (r Remote) proxy() (*url.URL, error) {
	if r.Proxy == "" {
		return nil, nil
	}
	address, err := url.Parse(r.Proxy)
	if err == nil && address.Hostname() != "" && strings.Trim(address.Path, "/")+address.RawQuery+address.Fragment == "" {
		switch address.Scheme {
		case "http", "https", "socks5", "socks5h":
			return address, nil
		}
	}
	return nil, errors.New("--git-proxy must be an http, https or socks5 URL, such as http://proxy:3128")
}

func (r Remote) username(address *url.URL) string {
	return cmp.Or(r.Username, address.User.Username(), "git")
}

// cleanFolder gives the config folder without outer slashes, and "" for the root.
func cleanFolder(folder string) (string, error) {
	cleaned := path.Clean(strings.Trim(filepath.ToSlash(folder), "/"))
	if !fs.ValidPath(cleaned) {
		return "", fmt.Errorf("the path %q is not a folder inside the repository", folder)
	}
	if cleaned == "." {
		return "", nil
	}
	return cleaned, nil
}

// FullRef checks a branch name, or a name that starts with refs/, and gives its full form.
func FullRef(name string) (string, error) {
	if len(name) > MaxRefLength {
		return "", fmt.Errorf("%w: longer than the limit of %d bytes", ErrInvalidRef, MaxRefLength)
	}
	full := name
	if !strings.HasPrefix(name, "refs/") {
		full = branchPrefix + name
	}
	if name == headRef || plumbing.ReferenceName(full).Validate() != nil {
		return "", fmt.Errorf("%w: %q", ErrInvalidRef, name)
	}
	return full, nil
}
