package identity

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
)

// NewSecret returns 256 random bits after the prefix, fit for a header, a cookie or a URL.
// It never holds a dot of its own, which is how a token is told from a JWT.
func NewSecret(prefix string) string {
	return prefix + base64.RawURLEncoding.EncodeToString(randomBytes(32))
}

// HashSecret is the form in which a secret is stored and looked up. A fast hash is enough,
// since the secret is random. Passwords take HashPassword.
func HashSecret(secret string) [32]byte {
	return sha256.Sum256([]byte(secret))
}

func randomBytes(count int) []byte {
	random := make([]byte, count)
	_, _ = rand.Read(random) // never fails: it ends the process instead
	return random
}
