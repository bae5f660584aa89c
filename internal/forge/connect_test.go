package forge_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"configsync/internal/forge"
	"configsync/internal/forge/connect"
	"configsync/internal/forge/forgetest"
	"configsync/internal/testenv/assert"
)

func TestBadSettingsAreRefusedByName(t *testing.T) {
	for want, spoil := range map[string]func(*forge.Settings){
		"is unknown":    func(s *forge.Settings) { s.Kind = "sourcehut" },
		"url":           func(s *forge.Settings) { s.URL = "" },
		"credentials":   func(s *forge.Settings) { s.URL = "https://me:secret-1@git.example" },
		"OWNER/NAME":    func(s *forge.Settings) { s.Repository = "https://git.example/a/b" },
		"repository":    func(s *forge.Settings) { s.Repository = "../b" },
		"token-file is": func(s *forge.Settings) { s.TokenFile = "" },
		"nothing else": func(s *forge.Settings) {
			assert.NoError(t, os.WriteFile(s.TokenFile, []byte("token: secret-1"), 0o600))
		},
		"for --forge gerrit":    func(s *forge.Settings) { s.Label = "Policy" },
		"needs --forge-account": func(s *forge.Settings) { s.Kind = forge.Gerrit },
		"cannot be Code-Review": func(s *forge.Settings) { s.Kind, s.Label = forge.Gerrit, "code-review" },
		"no label's name":       func(s *forge.Settings) { s.Kind, s.Label = forge.Gerrit, "Verified+1" },
		"project's name":        func(s *forge.Settings) { s.Kind, s.Repository = forge.Gerrit, `a"OR"b` },
		"for --forge github":    func(s *forge.Settings) { s.AppID = "1" },
		"needs both":            func(s *forge.Settings) { s.Kind, s.AppID = forge.GitHub, "1" },
		"not both":              func(s *forge.Settings) { s.Kind, s.AppID, s.AppKeyFile = forge.GitHub, "1", s.TokenFile },
		"RSA private key": func(s *forge.Settings) {
			s.Kind, s.AppID, s.AppKeyFile, s.TokenFile = forge.GitHub, "1", s.TokenFile, ""
		},
		"no PEM": func(s *forge.Settings) { s.CAFile = s.TokenFile },
	} {
		settings := forgetest.New(t, forge.Gitea).Settings()
		spoil(&settings)
		if _, err := connect.New(settings); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(err.Error(), "secret-") {
			t.Errorf("%s: %v", want, err)
		}
	}
}
