package managesf

import (
	"context"
	"slices"
	"time"

	"configsync/internal/identity"
	"configsync/internal/refusal"
	"configsync/internal/store"
)

const (
	sessionLifetime = 12 * time.Hour
	codeLifetime    = time.Hour
	// sfmanager signs in for each command, so past this many the oldest session ends.
	maxSessionsPerUser = 100

	// Signing in and out is audited under these names, and needs no rule's consent.
	auditSignIn  = "configsync.session:start"
	auditSignOut = "configsync.session:end"
	auditCode    = "configsync.session:invite"
)

// Session is a new session. Its secret is the value of the cookie.
type Session struct {
	Secret  string
	Expires time.Time
}

// StartSession makes a session for an actor who has just shown a password or a token.
// It ends when that credential does, if not sooner.
func (s *Service) StartSession(ctx context.Context, actor identity.Actor) (Session, error) {
	return s.startSession(ctx, actor, func(shown *credential, _ *draft, session *store.Credential) error {
		if shown.Kind == store.Session || shown.Kind == store.SignInCode {
			return refusal.New(refusal.Invalid, "a session is made from a password or a token")
		}
		session.Parent, session.Expires = shown.ID, earliest(session.Expires, shown.Expires)
		return nil
	})
}

// RedeemSignInCode makes a session from a code, which then works no more.
func (s *Service) RedeemSignInCode(ctx context.Context, code string) (Session, error) {
	actor, err := s.bySecret(ctx, code, identity.BySession, store.SignInCode)
	if err != nil {
		return Session{}, refusal.New(refusal.Unauthenticated, "the sign-in link has been used or has expired; sign in with a token or a password")
	}
	return s.startSession(ctx, actor, func(shown *credential, d *draft, _ *store.Credential) error {
		d.end(shown.owner, func(c *credential) bool { return c == shown })
		return nil
	})
}

func (s *Service) startSession(ctx context.Context, actor identity.Actor, tie func(shown *credential, d *draft, session *store.Credential) error) (Session, error) {
	secret := identity.NewSecret(sessionPrefix)
	made := s.newCredential(store.Session, hashOf(secret))
	made.Expires = made.Created.Add(sessionLifetime)
	err := s.Begin(actor).write(ctx, func(d *draft) error {
		if actor.Credential == "" {
			return refusal.New(refusal.Denied, "only a local user's password or token can start a session")
		}
		shown := d.credentials[actor.Credential]
		if shown == nil {
			return notSignedIn()
		}
		if err := tie(shown, d, &made); err != nil {
			return err
		}
		u := shown.owner
		d.endExpired(u)
		if sessions := u.live(store.Session, s.now()); len(sessions) >= maxSessionsPerUser {
			oldest := slices.MinFunc(sessions, func(a, b *credential) int { return a.Created.Compare(b.Created) })
			d.end(u, func(c *credential) bool { return c == oldest })
		}
		made.User = u.key
		d.Put.Credentials = []store.Credential{made}
		d.audit(auditSignIn, userTarget(u.Name), "signed in with the %s %s", shown.Kind, shown.ID)
		return nil
	})
	if err != nil {
		return Session{}, err
	}
	return Session{Secret: secret, Expires: made.Expires}, nil
}

// EndSession signs out whoever holds the cookie. A cookie that proves nobody is no error.
func (s *Service) EndSession(ctx context.Context, cookie string) error {
	actor, err := s.BySession(ctx, cookie)
	if refusal.Is(err, refusal.Unauthenticated) {
		return nil
	}
	return s.Begin(actor).commit(ctx, func(d *draft) error {
		if session := d.credentials[actor.Credential]; session != nil {
			d.end(session.owner, func(c *credential) bool { return c == session })
			d.audit(auditSignOut, userTarget(actor.Name), "signed out")
		}
		return nil
	})
}

// NewSignInCode makes a code that signs a user in once, within the hour, and ends any code before it.
// It is for the link that the server prints to its operator, and enforces no policy.
func (s *Service) NewSignInCode(ctx context.Context, username string) (string, error) {
	secret := identity.NewSecret(codePrefix)
	made := s.newCredential(store.SignInCode, hashOf(secret))
	made.Expires = made.Created.Add(codeLifetime)
	err := s.operator(serverActor).commit(ctx, func(d *draft) error {
		u := d.userNamed(username)
		if u == nil {
			return notFound("user", username)
		}
		d.end(u, func(c *credential) bool { return c.Kind == store.SignInCode })
		made.User = u.key
		d.Put.Credentials = []store.Credential{made}
		d.audit(auditCode, userTarget(u.Name), "made the sign-in link %s", made.ID)
		return nil
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}
