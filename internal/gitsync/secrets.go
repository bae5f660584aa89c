package gitsync

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"

	"configsync/internal/diag"
	"configsync/internal/source"
)

const (
	// maxExcerpt is far above maxMessage, so that no secret is cut in two before it is looked for.
	maxExcerpt = 16 << 10
	maxMessage = 1000
	// shortestToken tells a token in the user's place, as in TOKEN:x-oauth-basic, from a name.
	shortestToken = 16
)

// readText reads a file that a flag names, however an editor saved it.
func readText(flag, path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", flag, err)
	}
	return decodeText(flag, path, data)
}

func decodeText(flag, path string, data []byte) (string, error) {
	file, _ := source.Decode(path, data) // its diagnostics may quote the content
	if file == nil {
		return "", fmt.Errorf("%s: %s is not a text file", flag, path)
	}
	return file.Text, nil
}

// excerpt keeps the start of what a remote says.
type excerpt struct {
	lock sync.Mutex
	text []byte
}

func (e *excerpt) Write(p []byte) (int, error) {
	e.lock.Lock()
	defer e.lock.Unlock()
	e.text = append(e.text, p[:min(len(p), maxExcerpt-len(e.text))]...)
	return len(p), nil
}

func (e *excerpt) String() string {
	e.lock.Lock()
	defer e.lock.Unlock()
	return string(e.text)
}

func (e *excerpt) addTo(err error) error {
	if said := strings.TrimSpace(e.String()); said != "" {
		return fmt.Errorf("%w; the remote says: %s", err, said)
	}
	return err
}

// cleanError is an error with a message that is safe to show. It answers errors.Is, but does not
// unwrap: the errors inside still hold the secrets.
type cleanError struct {
	message string
	cause   error
}

func (e cleanError) Error() string        { return e.message }
func (e cleanError) Is(target error) bool { return errors.Is(e.cause, target) }

// clean gives one short printable line without the credentials, which a server or proxy may echo.
func clean(err error, credentials ...*url.Userinfo) error {
	var secrets []string
	for _, user := range credentials {
		if user == nil {
			continue
		}
		password, _ := user.Password()
		secrets = append(secrets, basicCredentials(user), password, url.QueryEscape(password))
		if password == "" || len(user.Username()) >= shortestToken {
			secrets = append(secrets, user.Username(), url.QueryEscape(user.Username()))
		}
	}
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	message := err.Error()
	for _, secret := range secrets {
		if secret != "" {
			message = strings.ReplaceAll(message, secret, "***")
		}
	}
	if message = strings.Join(strings.Fields(message), " "); len(message) > maxMessage {
		message = message[:maxMessage] + "…"
	}
	return cleanError{diag.Printable(text(message)), err}
}

func basicCredentials(user *url.Userinfo) string {
	password, _ := user.Password()
	return base64.StdEncoding.EncodeToString([]byte(user.Username() + ":" + password))
}

func userOf(address *url.URL) *url.Userinfo {
	if address == nil {
		return nil
	}
	return address.User
}
