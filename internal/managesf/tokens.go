package managesf

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"configsync/internal/identity"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/store"
)

const maxTokensPerUser = 1000

// Token describes a token. It holds no secret.
type Token struct {
	ID          string    `json:"id"`
	Username    string    `json:"username"`
	Description string    `json:"description"`
	Created     time.Time `json:"created_at"`
	// Expires is zero for never.
	Expires time.Time `json:"expires_at,omitzero"`
	// Notice tells whoever has just made the token that it ends sooner than they asked, and why.
	Notice string `json:"notice,omitempty"`
}

// TokenRequest asks for a token.
type TokenRequest struct {
	// Username is empty for the caller.
	Username    string
	Description string
	// Expires is zero for as late as the caller's own credential allows.
	Expires time.Time
}

func describeToken(username string, c store.Credential) Token {
	return Token{ID: c.ID, Username: username, Description: c.Description, Created: c.Created, Expires: c.Expires}
}

// earliest gives the earlier of two ends, where zero is never, as exactly as it will be stored.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		a = b
	}
	return a.UTC().Truncate(time.Microsecond)
}

// requireTokensOf checks the right to a user's tokens, or to the caller's if the name is empty.
func (j judge) requireTokensOf(name string) (*user, error) {
	if name == "" || name == j.call.actor.Name {
		if err := j.require(ActionTokenManage, userTarget(j.call.actor.Name)); err != nil {
			return nil, err
		}
		return j.localCaller("a token")
	}
	return j.requireUser(ActionTokenManage, UserChoice{Name: name})
}

// CreateToken makes a token. Its secret is given this once.
func (s *Service) CreateToken(ctx context.Context, call *Call, request TokenRequest) (token Token, secret string, err error) {
	secret = identity.NewSecret(tokenPrefix)
	made := s.newCredential(store.Token, hashOf(secret))
	made.Description, made.Expires = request.Description, earliest(request.Expires, call.actor.Expires)
	err = call.write(ctx, func(d *draft) error {
		u, err := d.requireTokensOf(request.Username)
		if err != nil {
			return err
		}
		if _, err := d.localCaller("a token"); err != nil {
			return err
		}
		if err := checkText("a token's description", made.Description, maxNameBytes); err != nil {
			return err
		}
		if !made.Expires.IsZero() && (!made.Expires.After(made.Created) || made.Expires.Year() > 9999) {
			return refusal.New(refusal.Invalid, "a token must expire in the future, and before the year 10000")
		}
		if len(u.live(store.Token, s.now())) >= maxTokensPerUser {
			return refusal.New(refusal.Conflict, "%s has %d tokens, which is the limit; revoke some", u.Name, maxTokensPerUser)
		}
		d.endExpired(u)
		made.User, token = u.key, describeToken(u.Name, made)
		d.Put.Credentials = []store.Credential{made}
		d.audit(ActionTokenManage, userTarget(u.Name), "made the token %s", made.ID)
		return nil
	})
	if err != nil {
		return Token{}, "", err
	}
	if !token.Expires.Equal(earliest(request.Expires, time.Time{})) {
		token.Notice = fmt.Sprintf("This token expires at %s, when the %s sign-in that made it does. "+
			"For a longer life, ask with a password (Basic credentials) or with a token that lasts longer.", token.Expires.Format(time.RFC3339), call.actor.Method)
	}
	return token, secret, nil
}

// live gives the user's credentials of a kind that have not expired.
func (u *user) live(kind store.CredentialKind, now time.Time) []*credential {
	var found []*credential
	for _, c := range u.credentials {
		if c.Kind == kind && !c.expired(now) {
			found = append(found, c)
		}
	}
	return found
}

// Tokens lists a user's tokens or, if the name is empty, all that the caller may manage. The newest is first.
func (s *Service) Tokens(call *Call, username string) ([]Token, error) {
	tokens := []Token{}
	err := call.read(func(j judge) error {
		list := func(u *user) {
			for _, c := range u.live(store.Token, s.now()) {
				tokens = append(tokens, describeToken(u.Name, c.Credential))
			}
		}
		if username != "" {
			u, err := j.requireUser(ActionTokenManage, UserChoice{Name: username})
			if err == nil {
				list(u)
			}
			return err
		}
		if err := j.require(ActionTokenManage, userTarget(call.actor.Name)); err != nil {
			return err
		}
		for _, u := range j.users {
			if u.credential(store.Token) != nil && j.may(ActionTokenManage, userTarget(u.Name)) {
				list(u)
			}
		}
		return nil
	})
	slices.SortFunc(tokens, func(a, b Token) int { return cmp.Or(b.Created.Compare(a.Created), strings.Compare(a.ID, b.ID)) })
	return tokens, err
}

// RevokeToken ends a token, and the sessions made from it.
func (s *Service) RevokeToken(ctx context.Context, call *Call, id string) error {
	return call.write(ctx, func(d *draft) error {
		token := d.credentials[id]
		if token == nil || token.Kind != store.Token {
			// The id is not repeated, in case it is the secret itself.
			return cmp.Or(d.require(ActionTokenManage, userTarget(call.actor.Name)), refusal.New(refusal.NotFound, "no token has that id"))
		}
		target := userTarget(token.owner.Name)
		if err := d.require(ActionTokenManage, target); err != nil {
			return err
		}
		d.end(token.owner, func(c *credential) bool { return c == token })
		d.audit(ActionTokenManage, target, "revoked the token %s", id)
		return nil
	})
}

// requireOwn checks an action on the caller's API password, and gives the caller.
func (j judge) requireOwn(action string) (*user, policies.Object, error) {
	target := userTarget(j.call.actor.Name)
	if err := j.require(action, target); err != nil {
		return nil, target, err
	}
	return j.usersByID[j.call.actor.UserID], target, nil
}

func isAPIPassword(c *credential) bool { return c.Kind == store.APIPassword }

// NewAPIPassword gives the caller a random password for programs, in place of any before it.
func (s *Service) NewAPIPassword(ctx context.Context, call *Call) (string, error) {
	secret := identity.NewSecret(apiPasswordPrefix)
	made := s.newCredential(store.APIPassword, hashOf(secret))
	err := call.write(ctx, func(d *draft) error {
		_, target, err := d.requireOwn(ActionAPIPasswordSet)
		if err != nil {
			return err
		}
		u, err := d.localCaller("an API password")
		if err = cmp.Or(err, d.requireLasting()); err != nil {
			return err
		}
		d.end(u, isAPIPassword)
		made.User = u.key
		d.Put.Credentials = []store.Credential{made}
		d.audit(ActionAPIPasswordSet, target, "made an API password")
		return nil
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// HasAPIPassword reports whether the caller has an API password.
func (s *Service) HasAPIPassword(call *Call) (has bool, err error) {
	err = call.read(func(j judge) error {
		u, _, err := j.requireOwn(ActionAPIPasswordGet)
		has = u != nil && u.credential(store.APIPassword) != nil
		return err
	})
	return has, err
}

// DeleteAPIPassword ends the caller's API password, if they have one.
func (s *Service) DeleteAPIPassword(ctx context.Context, call *Call) error {
	return call.write(ctx, func(d *draft) error {
		u, target, err := d.requireOwn(ActionAPIPasswordDrop)
		if u != nil && u.credential(store.APIPassword) != nil {
			d.end(u, isAPIPassword)
			d.audit(ActionAPIPasswordDrop, target, "deleted the API password")
		}
		return err
	})
}
