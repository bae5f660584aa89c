package gitsync

import (
	"strings"
	"testing"
)

func TestSSHAddressesAreReadAsGitReadsThem(t *testing.T) {
	for text, want := range map[string]string{
		"git@example.com:team/config.git":        "git example.com:22 git-upload-pack 'team/config.git'",
		"example.com:/srv/config":                "git example.com:22 git-upload-pack '/srv/config'",
		"ssh://bot@example.com:29418/config":     "bot example.com:29418 git-upload-pack '/config'",
		"ssh://bot@[::1]/~bot/config":            "bot [::1]:22 git-upload-pack '~bot/config'",
		"git@example.com:--option":               "git example.com:22 git-upload-pack './--option'",
		"ssh://git@example.com/a%20b/it%27s.git": `git example.com:22 git-upload-pack '/a b/it'\''s.git'`,
	} {
		address, err := parseAddress(text)
		if err != nil {
			t.Fatal(err)
		}
		transport := sshTransport{address: address}
		if got := transport.remote.username(address) + " " + transport.host() + " " + transport.command(uploadPack); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func FuzzPasswordIsNeverShown(f *testing.F) {
	for _, seed := range []string{"", "/", "@", "#", "?", "%", ":", "1/", "@x/"} {
		f.Add(seed, seed)
	}
	f.Fuzz(func(t *testing.T, before, after string) {
		const password = "hunter2"
		remote := Remote{URL: "https://bot:" + before + password + after + "@example.com/config.git"}
		shown := remote.Redacted()
		if _, err := parseAddress(remote.URL); err != nil {
			shown += err.Error()
		}
		if strings.Contains(shown, password) {
			t.Errorf("%q is shown as %q", remote.URL, shown)
		}
	})
}

func FuzzSSHKeysAndSignatures(f *testing.F) {
	const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
	f.Add(key, "U1NIU0lHAAAAAQ==")
	f.Add(`"a b" namespaces="git",valid-after="20200101Z" `+key, "")
	f.Fuzz(func(t *testing.T, line, signature string) {
		signer, err := parseSSHSigner("a" + line)
		if err != nil {
			return
		}
		armored := "-----BEGIN SSH SIGNATURE-----\n" + signature + "\n-----END SSH SIGNATURE-----\n"
		if _, err := verifySSH([]sshSigner{signer}, []byte("payload"), armored); err == nil {
			t.Error("a made-up signature was accepted")
		}
	})
}
