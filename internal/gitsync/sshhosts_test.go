package gitsync_test

import (
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
	"configsync/internal/testenv"
)

func startSSH(t *testing.T) (*gittest.Remote, *gittest.SSHServer, gitsync.Remote) {
	remote, server := gittest.New(t), gittest.StartSSH(t)
	remote.Push("First", nil)
	return remote, server, overSSH(server, remote.URL)
}

func contentOf(t *testing.T, path string) string { return string(must(os.ReadFile(path))(t)) }

// gitReaches reports whether git and ssh take the same settings.
func gitReaches(t *testing.T, remote *gittest.Remote, settings gitsync.Remote) bool {
	ssh := testenv.Program(t, "ssh", "openssh-client") + " -F /dev/null -o BatchMode=yes -o IdentityAgent=none -o StrictHostKeyChecking=yes -o UpdateHostKeys=no" +
		" -o KexAlgorithms=curve25519-sha256 -o GlobalKnownHostsFile=/dev/null -o UserKnownHostsFile=" + settings.KnownHostsFile + " -i " + settings.SSHKeyFile
	return remote.Command("-c", "core.sshCommand="+ssh, "-c", "ssh.variant=ssh", "ls-remote", settings.URL).Run() == nil
}

func TestHardenedSSHHostIsReachedOrItsAlgorithmIsNamed(t *testing.T) {
	t.Parallel()
	_, server, settings := startSSH(t)
	for _, exchange := range []string{"curve25519-sha256@libssh.org", "diffie-hellman-group-exchange-sha256", "diffie-hellman-group16-sha512", "diffie-hellman-group14-sha1"} {
		server.Configure("KexAlgorithms "+exchange, "Ciphers aes256-ctr", "MACs hmac-sha2-512-etm@openssh.com")
		check(t, fetchError(t, settings))
	}
	for setting, algorithm := range map[string]string{"KexAlgorithms": "diffie-hellman-group18-sha512", "Ciphers aes256-ctr\nMACs": "umac-128-etm@openssh.com"} {
		server.Configure(setting + " " + algorithm)
		wantSays(t, fetchError(t, settings), "the host offers only "+algorithm+", which is not supported; allow one of ")
	}
	server.Configure("HostKeyAlgorithms ecdsa-sha2-nistp256")
	wantSays(t, fetchError(t, settings), "--git-known-hosts has only ssh-ed25519")
	server.Configure("PubkeyAuthentication no", "PasswordAuthentication yes")
	wantSays(t, fetchError(t, settings), "such as passwords, are not supported")
}

func TestSSHUserCertificateSignsInAndCanBeRenewed(t *testing.T) {
	t.Parallel()
	remote, server, settings := startSSH(t)
	authority, user := gittest.SSHKey(t, "ed25519"), must(url.Parse(settings.URL))(t).User.Username()
	server.Configure("TrustedUserCAKeys " + authority + ".pub")
	for _, kind := range []string{"rsa", "ed25519"} {
		settings.SSHKeyFile = gittest.SSHKey(t, kind)
		gittest.Certify(t, authority, settings.SSHKeyFile, "-n", user)
		check(t, fetchError(t, settings))
	}
	mirror := openIn(t, t.TempDir(), settings)
	for want, options := range map[string][]string{
		"expired at 2020-":        {"-n", user, "-V", "20200101:20200202"},
		"is for stranger":         {"-n", "stranger"},
		"no SSH user certificate": {"-h"},
	} {
		gittest.Certify(t, authority, settings.SSHKeyFile, options...)
		wantSays(t, errorOf(mirror.Fetch(t.Context())), want)
	}
	beside := gittest.Certify(t, authority, settings.SSHKeyFile, "-n", user)
	wantTip(t, mirror, remote.Tip("main"))

	settings.SSHCertFile = filepath.Join(t.TempDir(), "certificate")
	check(t, os.Rename(beside, settings.SSHCertFile))
	check(t, fetchError(t, settings))
	settings.SSHKeyFile = server.UserKey
	wantSays(t, fetchError(t, settings), "is for another key")

	// An authorized key still works beside a certificate that is refused.
	settings.SSHCertFile = gittest.Certify(t, authority, server.UserKey, "-n", "stranger")
	check(t, fetchError(t, settings))
}

func TestRotatedSSHKeyAndKnownHostsAreUsedByTheNextFetch(t *testing.T) {
	t.Parallel()
	remote, server, settings := startSSH(t)
	settings.SSHKeyFile = tempFile(t, contentOf(t, server.UserKey))
	mirror := openIn(t, t.TempDir(), settings)
	wantTip(t, mirror, remote.Tip("main"))

	userKey, hostKey := gittest.SSHKey(t, "ecdsa"), gittest.SSHKey(t, "ed25519")
	write(t, server.UserKey+".pub", publicKey(t, userKey))
	write(t, server.Ed25519Host, contentOf(t, hostKey))
	write(t, server.Ed25519Host+".pub", publicKey(t, hostKey))
	wantSays(t, errorOf(mirror.Fetch(t.Context())), "is not the one in")
	write(t, settings.KnownHostsFile, contentOf(t, server.KnownHosts(hostKey)))
	wantSays(t, errorOf(mirror.Fetch(t.Context())), "the key in "+settings.SSHKeyFile+" is SHA256:")
	write(t, settings.SSHKeyFile, contentOf(t, userKey))
	wantTip(t, mirror, remote.Tip("main"))
}

func TestEveryDefaultSSHKeyIsTried(t *testing.T) {
	_, server, settings := startSSH(t)
	home := t.TempDir()
	t.Setenv("HOME", home)
	check(t, os.Mkdir(filepath.Join(home, ".ssh"), 0o700))
	for name, file := range map[string]string{"id_ed25519": server.UserKey + ".pub", "id_ecdsa": server.ECDSAHost, "id_rsa": server.UserKey, "known_hosts": settings.KnownHostsFile} {
		write(t, filepath.Join(home, ".ssh", name), contentOf(t, file))
	}
	check(t, fetchError(t, gitsync.Remote{URL: settings.URL}))
}

func TestSSHHostIsTrustedWhenSSHTrustsIt(t *testing.T) {
	t.Parallel()
	remote, server, settings := startSSH(t)
	address, authority := must(url.Parse(settings.URL))(t), gittest.SSHKey(t, "ecdsa")
	server.Configure("HostCertificate " + gittest.Certify(t, authority, server.Ed25519Host, "-h", "-n", "localhost"))
	settings.URL = "git+" + strings.Replace(settings.URL, "127.0.0.1", "LocalHost", 1)
	entry, key, other := "[localhost]:"+address.Port()+" ", publicKey(t, server.Ed25519Host), publicKey(t, server.UserKey)
	hashed := tempFile(t, entry+key)
	check(t, exec.Command("ssh-keygen", "-q", "-H", "-f", hashed).Run())
	// Stricter than ssh, which for a host with a certificate falls back on the entry without a port.
	settings.KnownHostsFile = tempFile(t, "localhost "+key+entry+other)
	wantSays(t, fetchError(t, settings), "is not the one in")
	for _, c := range []struct {
		name, lines string
		trusted     bool
	}{
		{"capitals", strings.ToUpper(entry) + key, true},
		{"hashed, after a line that is none", "nonsense\n" + contentOf(t, hashed), true},
		{"no port", "localhost " + key, true},
		{"another port", "[localhost]:1 " + key, false},
		{"an authority of another kind", "@cert-authority * " + publicKey(t, authority), true},
		{"another authority", "@cert-authority * " + other, false},
		{"another authority, and the key", "@cert-authority " + entry + other + entry + key, true},
		{"revoked", entry + key + "@revoked * " + key, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			settings := settings
			settings.KnownHostsFile = write(t, filepath.Join(filepath.Dir(hashed), strings.NewReplacer(" ", "-", ",", "").Replace(c.name)), c.lines)
			if err := fetchError(t, settings); (err == nil) != c.trusted {
				t.Errorf("got %v", err)
			}
			equal(t, gitReaches(t, remote, settings), c.trusted)
		})
	}
}

func TestPlainKnownHostsNeedsNoTemporaryFolder(t *testing.T) {
	_, _, settings := startSSH(t)
	mirror := openIn(t, t.TempDir(), settings)
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "absent"))
	check(t, errorOf(mirror.Refs(t.Context())))
}

func TestKnownHostsIsReadHoweverItWasSaved(t *testing.T) {
	t.Parallel()
	_, _, settings := startSSH(t)
	text := strings.ReplaceAll(contentOf(t, settings.KnownHostsFile), "\n", "\r\n")
	for _, saved := range []string{text, "\uFEFF" + text, must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text))(t)} {
		write(t, settings.KnownHostsFile, saved)
		check(t, fetchError(t, settings))
	}
}
