package identity

import (
	"context"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"

	"golang.org/x/crypto/argon2"

	"configsync/internal/refusal"
)

// MaxPasswordBytes is the longest password that can be set.
const MaxPasswordBytes = 1024

const (
	// The cost is OWASP's advice for argon2id. Each hash records its own, so it can be raised later.
	hashMemoryKiB = 19 * 1024
	hashPasses    = 2
	// A stored hash may come from a backup, so the cost that it asks for is bounded too.
	maxHashMemoryKiB = 64 * 1024
	maxHashPasses    = 10

	saltBytes  = 16
	keyBytes   = 32
	costFormat = "m=%d,t=%d,p=1"

	maxHashesRunning = 2
	maxHashesWaiting = 256
)

// These bound the whole process, since it is the process's memory and cores that hashing spends.
var (
	hashesRunning = make(chan struct{}, maxHashesRunning)
	hashesWaiting = make(chan struct{}, maxHashesWaiting)
)

var errDamagedHash = errors.New("the stored password hash is damaged, or is not argon2id of a supported cost")

type passwordHash struct {
	memoryKiB, passes uint32
	salt, key         []byte
}

// HashPassword returns a salted argon2id hash in the PHC string format.
func HashPassword(ctx context.Context, password string) (string, error) {
	if len(password) > MaxPasswordBytes {
		return "", refusal.New(refusal.Invalid, "a password can be at most %d bytes long", MaxPasswordBytes)
	}
	hash := newPasswordHash()
	key, err := hash.derive(ctx, password)
	if err != nil {
		return "", err
	}
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$"+costFormat+"$%s$%s", hash.memoryKiB, hash.passes, encode(hash.salt), encode(key)), nil
}

// VerifyPassword reports whether hash was made from password. An empty hash matches nothing
// but takes as long as any other, so that the time does not tell which users exist.
func VerifyPassword(ctx context.Context, hash, password string) (bool, error) {
	if len(password) > MaxPasswordBytes {
		return false, nil
	}
	stored := newPasswordHash()
	if hash != "" {
		var err error
		if stored, err = parsePasswordHash(hash); err != nil {
			return false, err
		}
	}
	key, err := stored.derive(ctx, password)
	if err != nil {
		return false, err
	}
	return subtle.ConstantTimeCompare(key, stored.key) == 1, nil
}

func newPasswordHash() passwordHash {
	return passwordHash{memoryKiB: hashMemoryKiB, passes: hashPasses, salt: randomBytes(saltBytes)}
}

func parsePasswordHash(text string) (passwordHash, error) {
	var hash passwordHash
	rest, ok := strings.CutPrefix(text, "$argon2id$v=19$")
	fields := strings.Split(rest, "$")
	if !ok || len(fields) != 3 {
		return hash, errDamagedHash
	}
	var costErr, saltErr, keyErr error
	_, costErr = fmt.Sscanf(fields[0], costFormat, &hash.memoryKiB, &hash.passes)
	hash.salt, saltErr = base64.RawStdEncoding.DecodeString(fields[1])
	hash.key, keyErr = base64.RawStdEncoding.DecodeString(fields[2])
	if errors.Join(costErr, saltErr, keyErr) != nil || len(hash.key) != keyBytes ||
		fields[0] != fmt.Sprintf(costFormat, hash.memoryKiB, hash.passes) ||
		hash.memoryKiB > maxHashMemoryKiB || hash.passes < 1 || hash.passes > maxHashPasses {
		return hash, errDamagedHash
	}
	return hash, nil
}

func (h passwordHash) derive(ctx context.Context, password string) ([]byte, error) {
	select {
	case hashesWaiting <- struct{}{}:
		defer func() { <-hashesWaiting }()
	default:
		return nil, &refusal.Error{Kind: refusal.Unavailable, Message: "too many passwords are being checked; try again, or use a token", RetryAfter: time.Second}
	}
	select {
	case hashesRunning <- struct{}{}:
		defer func() { <-hashesRunning }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	return argon2.IDKey([]byte(password), h.salt, h.passes, h.memoryKiB, 1, keyBytes), nil
}
