package gitsync_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/gitsync/signature"
	"configsync/internal/testenv"
)

// sign commits with a real signature, and pushes.
func sign(remote *gittest.Remote, settings ...string) string {
	var arguments []string
	for _, setting := range settings {
		arguments = append(arguments, "-c", setting)
	}
	remote.Git(append(arguments, "commit", "--quiet", "--allow-empty", "--amend", "--no-edit", "--gpg-sign")...)
	remote.ForcePush("HEAD", "main")
	return remote.Tip("main")
}

// rewrite stores a commit again with some text replaced.
func rewrite(remote *gittest.Remote, id, old, replacement string) string {
	raw := strings.Replace(remote.Bare("cat-file", "commit", id)+"\n", old, replacement, 1)
	return rawRepo{Remote: remote}.object("commit", raw)
}

func verifyWith(t *testing.T, remote *gittest.Remote, id, keys string) (string, error) {
	t.Helper()
	return open(t, remote.URL).Verify(id, must(signature.NewVerifier(tempFile(t, keys)))(t))
}

func TestSSHSignaturesOfEachKind(t *testing.T) {
	t.Parallel()
	remote := gittest.New(t)
	unsigned, stranger := remote.Push("Allow Bob", nil), publicKey(t, gittest.SSHKey(t, "ed25519"))
	wantIs(t, errorOf(verifyWith(t, remote, unsigned, stranger)), signature.ErrUntrusted)
	for _, kind := range []string{"ed25519", "ecdsa", "rsa"} {
		key := gittest.SSHKey(t, kind)
		id, public := sign(remote, "gpg.format=ssh", "user.signingkey="+key), publicKey(t, key)
		for _, keys := range []string{
			public, "\uFEFF# ours\r\n" + stranger + "\r\n" + public, "a@example.com,b@example.com " + public, `"A B" namespaces="file,g*" ` + public,
			`a valid-after="20200101",valid-before="29990101120000Z" ` + public,
		} {
			if signer := must(verifyWith(t, remote, id, keys))(t); !strings.HasPrefix(signer, "SSH key SHA256:") {
				t.Errorf("the signer is %q", signer)
			}
		}
		for _, keys := range []string{
			stranger, `a namespaces="file" ` + public, `a namespaces="*,!git" ` + public, `a valid-before="20200101" ` + public, `a valid-after="29990101" ` + public,
		} {
			wantIs(t, errorOf(verifyWith(t, remote, id, keys)), signature.ErrUntrusted)
		}
		for _, change := range [][2]string{{"Allow Bob", "Allow Eve"}, {"\nauthor", "\nparent " + unsigned + "\nauthor"}, {"\ngpgsig", "\nextra header\ngpgsig"}} {
			wantSays(t, errorOf(verifyWith(t, remote, rewrite(remote, id, change[0], change[1]), public)), "does not match")
		}
	}
}

func TestSSHSignatureMadeForSomethingElseIsRefused(t *testing.T) {
	t.Parallel()
	remote, key := gittest.New(t), gittest.SSHKey(t, "ed25519")
	id := remote.Push("First", nil)
	signedFor := func(namespace string) string {
		command := exec.Command("ssh-keygen", "-Y", "sign", "-n", namespace, "-f", key)
		command.Stdin = strings.NewReader(remote.Bare("cat-file", "commit", id) + "\n")
		armored := strings.TrimSpace(string(must(command.Output())(t)))
		return rewrite(remote, id, "\n\n", "\ngpgsig "+strings.ReplaceAll(armored, "\n", "\n ")+"\n\n")
	}
	must(verifyWith(t, remote, signedFor("git"), publicKey(t, key)))(t)
	wantSays(t, errorOf(verifyWith(t, remote, signedFor("file"), publicKey(t, key))), "not for git")
}

func TestKeyFilesAreReadAtEachUseAndNeverHalfUnderstood(t *testing.T) {
	t.Parallel()
	remote, key := gittest.New(t), gittest.SSHKey(t, "ed25519")
	remote.Commit("First", nil)
	id, public := sign(remote, "gpg.format=ssh", "user.signingkey="+key), publicKey(t, key)
	changing := tempFile(t, "")
	mirror, verifier := open(t, remote.URL), must(signature.NewVerifier(gittest.SSHKey(t, "ed25519")+".pub", changing))(t)
	wantIs(t, errorOf(mirror.Verify(id, verifier)), signature.ErrUntrusted)
	write(t, changing, public)
	must(mirror.Verify(id, verifier))(t)

	for _, keys := range []string{
		"nonsense", `"`, "a cert-authority " + public, "cert-authority " + public, `valid-before="20200101" ` + public, "@revoked " + public,
		`a valid-before="soon" ` + public, "-----BEGIN PGP PUBLIC KEY BLOCK-----", string(must(os.ReadFile(key))(t)),
	} {
		write(t, changing, public+keys)
		wantSays(t, errorOf(mirror.Verify(id, verifier)), "--trusted-keys: "+changing)
	}
	wantSays(t, errorOf(signature.NewVerifier(tempFile(t, "# none\n"))), "hold no key")
}

// keyring is a home folder for the real gpg.
type keyring struct {
	t             *testing.T
	home, program string
}

func newKeyring(t *testing.T) keyring {
	testenv.Long(t)
	gpg := testenv.Program(t, "gpg", "gnupg")
	home := must(os.MkdirTemp("", "gpg"))(t) // short, since it holds the agent's socket
	t.Cleanup(func() {
		_ = exec.Command("gpgconf", "--homedir", home, "--kill", "gpg-agent").Run()
		_ = os.RemoveAll(home)
	})
	program := writeScript(t, filepath.Join(home, "run"), "exec "+gpg+" --batch --homedir "+home+` "$@"`)
	return keyring{t, home, program}
}

func (k keyring) run(arguments ...string) string {
	k.t.Helper()
	return string(must(exec.Command("/bin/sh", append([]string{k.program}, arguments...)...).Output())(k.t))
}

func (k keyring) generate(name, kind, lifetime string) string {
	k.run("--passphrase", "", "--quick-generate-key", name, kind, "sign", lifetime)
	return k.run("--armor", "--export", name)
}

func (k keyring) sign(remote *gittest.Remote, name string) string {
	return sign(remote, "gpg.program="+k.program, "user.signingkey="+name)
}

func TestMergeSignedByTheForgeIsAcceptedIfItsKeyIsTrusted(t *testing.T) {
	t.Parallel()
	remote, gpg := gittest.New(t), newKeyring(t)
	alice, forge := gpg.generate("alice@example.com", "ed25519", "never"), gpg.generate("forge@example.com", "rsa2048", "never")
	diverge(remote, files{"a": "1"}, files{"b": "2"})
	remote.Git("merge", "--quiet", "--no-edit", "topic")
	id := gpg.sign(remote, "forge@example.com")

	for _, keys := range []string{forge, alice + forge, strings.ReplaceAll(forge, "\n", "\r\n"), gpg.run("--export")} {
		if signer := must(verifyWith(t, remote, id, keys))(t); !strings.HasSuffix(signer, "(forge@example.com)") {
			t.Errorf("the signer is %q", signer)
		}
	}
	wantIs(t, errorOf(verifyWith(t, remote, id, alice)), signature.ErrUntrusted)
	wantIs(t, errorOf(verifyWith(t, remote, rewrite(remote, id, "Alice", "Eve"), forge)), signature.ErrUntrusted)
	write(t, filepath.Join(gpg.home, "gpg.conf"), "digest-algo SHA1\n")
	wantSays(t, errorOf(verifyWith(t, remote, gpg.sign(remote, "forge@example.com"), forge)), "too weak")
}

func TestRevokedOrExpiredOpenPGPKeyIsRefused(t *testing.T) {
	t.Parallel()
	remote, gpg := gittest.New(t), newKeyring(t)
	remote.Commit("First", nil)
	valid := gpg.generate("alice@example.com", "ed25519", "never")
	id := gpg.sign(remote, "alice@example.com")
	must(verifyWith(t, remote, id, valid))(t)
	certificate := must(os.ReadFile(must(filepath.Glob(filepath.Join(gpg.home, "openpgp-revocs.d/*")))(t)[0]))(t)
	gpg.run("--import", tempFile(t, strings.Replace(string(certificate), ":-----BEGIN", "-----BEGIN", 1)))
	wantSays(t, errorOf(verifyWith(t, remote, id, valid+gpg.run("--armor", "--export"))), "revoked")

	write(t, filepath.Join(gpg.home, "gpg.conf"), "faked-system-time 20200101T000000!\n")
	expired := gpg.generate("bob@example.com", "ed25519", "1d")
	wantSays(t, errorOf(verifyWith(t, remote, gpg.sign(remote, "bob@example.com"), expired)), "expired")
}
