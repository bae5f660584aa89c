package managesf

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"configsync/internal/identity"
	"configsync/internal/refusal"
	"configsync/internal/store"
)

// Each kind of secret starts with its own mark, so that a scanner can find one that has leaked.
const (
	secretPrefix      = "cs_"
	tokenPrefix       = secretPrefix + "token_"
	apiPasswordPrefix = secretPrefix + "password_"
	sessionPrefix     = secretPrefix + "session_"
	codePrefix        = secretPrefix + "code_"
)

const credentialIDSize = 16

func notSignedIn() error {
	return refusal.New(refusal.Unauthenticated, "the credential is wrong, has expired or was revoked")
}

func (c *credential) expired(now time.Time) bool {
	return !c.Expires.IsZero() && !now.Before(c.Expires)
}

func (c *credential) actor(method identity.Method) identity.Actor {
	return identity.Actor{
		Name: cmp.Or(c.owner.Name, c.outside.Name), UserID: c.owner.ID, Email: c.outside.Email, OIDC: c.outside.OIDC,
		Credential: c.ID, Method: method, Expires: c.Expires,
	}
}

// credential gives the user's credential of a kind that they have at most one of, or nil.
func (u *user) credential(kind store.CredentialKind) *credential {
	for _, c := range u.credentials {
		if c.Kind == kind {
			return c
		}
	}
	return nil
}

// ByToken implements identity.Accounts.
func (s *Service) ByToken(ctx context.Context, token string) (identity.Actor, error) {
	return s.bySecret(ctx, token, identity.ByToken, store.Token)
}

// BySession implements identity.Accounts.
func (s *Service) BySession(ctx context.Context, cookie string) (identity.Actor, error) {
	return s.bySecret(ctx, cookie, identity.BySession, store.Session)
}

func (s *Service) bySecret(ctx context.Context, secret string, method identity.Method, kind store.CredentialKind) (identity.Actor, error) {
	actor, ok := s.holderOf(secret, method, kind)
	if !ok && s.lookAgain(ctx, secret) {
		actor, ok = s.holderOf(secret, method, kind)
	}
	if !ok {
		return actor, notSignedIn()
	}
	return actor, nil
}

func (s *Service) holderOf(secret string, method identity.Method, kind store.CredentialKind) (identity.Actor, bool) {
	hash := identity.HashSecret(secret)
	s.mu.RLock()
	defer s.mu.RUnlock()
	c := s.dir.bySecret[hash]
	if c == nil || c.Kind != kind || c.expired(s.now()) {
		return identity.Actor{}, false
	}
	return c.actor(method), true
}

// ByPassword implements identity.Accounts.
func (s *Service) ByPassword(ctx context.Context, username, password string) (identity.Actor, error) {
	actor, hash, proven := s.quickPassword(username, password)
	if !proven && s.lookAgain(ctx, password) {
		actor, hash, proven = s.quickPassword(username, password)
	}
	if proven {
		return actor, nil
	}
	right, err := identity.VerifyPassword(ctx, hash, password)
	if err != nil {
		return identity.Actor{}, err
	}
	if !right {
		return identity.Actor{}, notSignedIn()
	}
	return actor, nil
}

// quickPassword proves a token or an API password. For anything else it gives the slow hash
// that is still to be checked, with the actor that it would prove.
func (s *Service) quickPassword(username, password string) (actor identity.Actor, slowHash string, proven bool) {
	hash := identity.HashSecret(password)
	s.mu.RLock()
	defer s.mu.RUnlock()
	u := s.dir.userNamed(username)
	if u == nil {
		return actor, "", false
	}
	if c := s.dir.bySecret[hash]; c != nil && c.owner == u && !c.expired(s.now()) {
		switch c.Kind {
		case store.Token:
			return c.actor(identity.ByToken), "", true
		case store.APIPassword:
			return c.actor(identity.ByPassword), "", true
		}
	}
	if c := u.credential(store.Password); c != nil {
		return c.actor(identity.ByPassword), c.Hash, false
	}
	return actor, "", false
}

// ByName implements identity.Accounts.
func (s *Service) ByName(_ context.Context, username string) (identity.Actor, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if u := s.dir.userNamed(username); u != nil {
		return identity.Actor{Name: u.Name, UserID: u.ID}, nil
	}
	return identity.Actor{}, notSignedIn()
}

func (s *Service) newCredential(kind store.CredentialKind, hash string) store.Credential {
	return store.Credential{
		ID: strings.ToLower(rand.Text()[:credentialIDSize]), Kind: kind, Hash: hash,
		Created: s.now().UTC().Truncate(time.Microsecond),
	}
}

func hashOf(secret string) string {
	hash := identity.HashSecret(secret)
	return hex.EncodeToString(hash[:])
}

// end drops those of a user's credentials that match, with the sessions made from them.
// What has expired goes too, which keeps the table from growing.
func (d *draft) end(u *user, matches func(*credential) bool) {
	now := d.call.service.now()
	for id, c := range u.credentials {
		if parent := u.credentials[c.Parent]; c.expired(now) || matches(c) || (parent != nil && matches(parent)) {
			d.Drop.Credentials = append(d.Drop.Credentials, id)
		}
	}
	slices.Sort(d.Drop.Credentials)
	d.Drop.Credentials = slices.Compact(d.Drop.Credentials)
}

func (d *draft) endExpired(u *user) { d.end(u, func(*credential) bool { return false }) }

// localCaller gives the calling user, for an operation that makes a credential.
func (j judge) localCaller(making string) (*user, error) {
	u, err := j.caller(j.call.actor)
	switch {
	case err != nil || u != nil:
		return u, err
	case j.call.actor.Anonymous():
		return nil, refusal.New(refusal.Unauthenticated, "sign in to make %s", making)
	}
	return nil, refusal.New(refusal.Denied, "%q is no local user, and cannot make %s", j.call.actor.Name, making)
}

// requireLasting refuses a caller whose credential will end, since a password never does.
// A session is as good as what it was made from: sfmanager does everything through one.
func (j judge) requireLasting() error {
	expires := j.call.actor.Expires
	if c := j.credentials[j.call.actor.Credential]; c != nil && c.Kind == store.Session && c.Outside == "" {
		if parent := j.credentials[c.Parent]; parent != nil {
			expires = parent.Expires
		} else if c.Parent == "" { // made from the operator's sign-in link
			expires = time.Time{}
		}
	}
	if !expires.IsZero() {
		return refusal.New(refusal.Denied, "a credential that expires cannot set a password, which would outlast it")
	}
	return nil
}
