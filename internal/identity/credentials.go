package identity

import (
	"context"
	"net/http"
	"strings"

	"configsync/internal/policies"
	"configsync/internal/refusal"
)

const (
	// SessionCookie is the cookie of the dashboard and of sfmanager.
	SessionCookie = "auth_pubtkt"
	// MaxCredentialBytes bounds a token or a JWT.
	MaxCredentialBytes = 32 << 10

	iapHeader = "X-Goog-Iap-Jwt-Assertion"
)

// Login checks a name and password that came in a request's body, under the limits on failed sign-ins.
// It ignores the request's other credentials, so that an expired session does not prevent a new one.
func (a *Authenticator) Login(r *http.Request, username, password string) (Actor, error) {
	clientIP := a.proxies.clientIP(r)
	actor, err := a.byPassword(r.Context(), clientIP, username, password)
	actor.ClientIP = clientIP
	return actor, err
}

// LoginWithToken is Login for whatever could be sent as a bearer token.
func (a *Authenticator) LoginWithToken(r *http.Request, token string) (Actor, error) {
	clientIP := a.proxies.clientIP(r)
	actor, err := a.byToken(r.Context(), strings.TrimSpace(token))
	actor.ClientIP = clientIP
	return actor, a.guessing.secret(clientIP, err)
}

func (a *Authenticator) byAuthorization(r *http.Request, clientIP string) (Actor, error) {
	values := r.Header["Authorization"]
	if len(values) == 0 {
		return Actor{}, nil
	}
	if len(values) > 1 {
		return Actor{}, errRepeated("Authorization header")
	}
	if scheme, token, _ := strings.Cut(values[0], " "); strings.EqualFold(scheme, "Bearer") {
		actor, err := a.byToken(r.Context(), strings.TrimSpace(token))
		return actor, a.guessing.secret(clientIP, err)
	}
	if username, password, ok := r.BasicAuth(); ok {
		return a.byPassword(r.Context(), clientIP, username, password)
	}
	return Actor{}, refusal.New(refusal.Unauthenticated, `the Authorization header must be "Bearer TOKEN" or Basic credentials`)
}

func (a *Authenticator) byToken(ctx context.Context, token string) (Actor, error) {
	if len(token) > MaxCredentialBytes {
		return Actor{}, errTooLong()
	}
	issuer := claimedIssuer(token)
	var refused error
	// Several providers may share an issuer, each with its own audience or required claims.
	for _, p := range a.providers {
		if p.Issuer != issuer || p.Audience == "" {
			continue
		}
		verified, err := p.verify(ctx, token, p.Audience)
		if err == nil {
			return a.resolve(ctx, verified)
		}
		// The next provider would give the caller another name, so only a clear "no" moves on.
		if refused = err; !refusal.Is(err, refusal.Unauthenticated) {
			break
		}
	}
	if refused != nil {
		return Actor{}, refused
	}
	return proven(a.accounts.ByToken(ctx, token))
}

func (a *Authenticator) byPassword(ctx context.Context, clientIP, username, password string) (Actor, error) {
	// A token may stand in for the password, and nobody's guessing may lock a token out.
	if actor, err := proven(a.accounts.ByToken(ctx, password)); err == nil && policies.Fold(actor.Name) == policies.Fold(username) {
		return actor, nil
	}
	return a.guessing.password(ctx, clientIP, username, func() (Actor, error) {
		return proven(a.accounts.ByPassword(ctx, username, password))
	})
}

// bySession reads the header itself: net/http drops a malformed cookie, which would make its sender anonymous.
func (a *Authenticator) bySession(r *http.Request, clientIP string) (Actor, error) {
	var session string
	for _, line := range r.Header["Cookie"] {
		for cookie := range strings.SplitSeq(line, ";") {
			value, ok := strings.CutPrefix(strings.TrimSpace(cookie), SessionCookie+"=")
			if value = strings.Trim(value, `"`); !ok || value == "" { // signing out may leave an empty one
				continue
			}
			if session != "" && session != value {
				return Actor{}, errRepeated(SessionCookie + " cookie")
			}
			session = value
		}
	}
	if session == "" {
		return Actor{}, nil
	}
	actor, err := proven(a.accounts.BySession(r.Context(), session))
	if err != nil {
		return Actor{}, a.guessing.secret(clientIP, err)
	}
	actor.Method = BySession
	return actor, nil
}

func (a *Authenticator) byIAP(r *http.Request, clientIP string) (Actor, error) {
	values := r.Header[iapHeader]
	if a.iap == nil || len(values) == 0 {
		return Actor{}, nil
	}
	if len(values) > 1 {
		return Actor{}, errRepeated("IAP assertion")
	}
	verified, err := a.iap.verify(r.Context(), values[0], a.iap.Audience)
	if err != nil {
		return Actor{}, a.guessing.secret(clientIP, err)
	}
	return a.resolve(r.Context(), verified)
}

// proven makes sure that a credential yields a caller or an error, never both or neither.
func proven(actor Actor, err error) (Actor, error) {
	if err != nil {
		return Actor{}, err
	}
	if actor.Anonymous() {
		return Actor{}, refusal.New(refusal.Unauthenticated, "the credential is not valid")
	}
	return actor, nil
}

func errRepeated(what string) error {
	return refusal.New(refusal.Unauthenticated, "the request has more than one %s", what)
}

func errTooLong() error {
	return refusal.New(refusal.Unauthenticated, "the token is longer than %d bytes", MaxCredentialBytes)
}
