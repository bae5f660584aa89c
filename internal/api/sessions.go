package api

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"configsync/internal/identity"
	"configsync/internal/managesf"
	"configsync/internal/refusal"
)

const (
	// SignInLinkPath takes ?code= from managesf.Service.NewSignInCode, and leads to the dashboard.
	SignInLinkPath = "/auth/link"
	// SignInPagePath is the dashboard's page for signing in. A browser whose sign-in was refused
	// is sent there, with LinkRefused or ProviderRefused as ?done=.
	SignInPagePath  = "/ui/sign-in"
	LinkRefused     = "link-refused"
	ProviderRefused = "provider-refused"
	// ReasonCookie tells that page why, URL-encoded. In the address, any link could put words on the page.
	ReasonCookie = "configsync_sign_in_reason"
	reasonLasts  = time.Minute

	passwordMethod = "Password"
	apiKeyMethod   = "APIKey"
	maxLoginBody   = 64 << 10
	// flowCookie carries a sign-in through an outside provider, from its start to the callback.
	flowCookie = "configsync_sign_in"
)

type authAboutAnswer struct {
	Service struct {
		AuthMethods []string `json:"auth_methods"`
		// Providers are those that /auth/oidc/login accepts.
		Providers []string `json:"providers,omitempty"`
	} `json:"service"`
}

type loginBody struct {
	Method string `json:"method"`
	Args   struct {
		Username string `json:"username"`
		Password string `json:"password"`
		APIKey   string `json:"api_key"`
	} `json:"args"`
}

type loginAnswer struct {
	Username string    `json:"username"`
	Expires  time.Time `json:"expires_at"`
}

// sessions serves /auth. Its routes ignore the request's own credentials, so that a session
// that has ended does not stand in the way of the next.
type sessions struct {
	directory *managesf.Service
	signIn    *identity.Authenticator
}

func authRoutes(directory *managesf.Service, signIn *identity.Authenticator) []route {
	s := sessions{directory, signIn}
	redirect := answers{http.StatusSeeOther: nil}
	return []route{{
		method: http.MethodGet, path: "/auth/about", action: public, signIn: asAnonymous,
		summary: "List the ways to start a session.", answers: answers{http.StatusOK: shape[authAboutAnswer]()},
		handle: func(x *exchange) error {
			var about authAboutAnswer
			about.Service.AuthMethods, about.Service.Providers = []string{passwordMethod, apiKeyMethod}, signIn.BrowserProviders()
			return x.JSON(http.StatusOK, about)
		},
	}, {
		method: http.MethodPost, path: "/auth/login", action: public, signIn: asAnonymous, maxBody: maxLoginBody,
		summary: "Start a session with a password or a token, and set the cookie auth_pubtkt.",
		details: `"method" is "Password", with {username, password} in "args"; or "APIKey", with {api_key}.`,
		body:    shape[loginBody](), answers: answers{http.StatusOK: shape[loginAnswer]()}, handle: withBody(s.login),
	}, {
		method: http.MethodPost, path: "/auth/logout", action: public, signIn: asAnonymous,
		summary: "End the session of the request's cookie.", answers: answers{http.StatusNoContent: nil}, handle: s.logout,
	}, {
		method: http.MethodGet, path: SignInLinkPath, action: public, signIn: asAnonymous,
		summary: "Start a session with the one-time link that the first start prints.",
		details: "It signs the admin in once, within an hour.",
		query:   []parameter{{"code", "The link's secret."}}, answers: redirect, handle: orSignInPage(LinkRefused, s.followLink),
	}, {
		method: http.MethodGet, path: "/auth/oidc/login", action: public, signIn: asAnonymous,
		summary: "Send a browser to an outside provider to sign in.",
		query:   []parameter{{"provider", "The provider's name."}, {"return", "The path on this server to come back to."}},
		answers: redirect, handle: orSignInPage(ProviderRefused, s.leaveForProvider),
	}, {
		method: http.MethodGet, path: identity.CallbackPath, action: public, signIn: asAnonymous,
		summary: "Start a session for a browser that an outside provider sends back.",
		answers: redirect, handle: orSignInPage(ProviderRefused, s.returnFromProvider),
	}}
}

// orSignInPage sends a refused browser to the sign-in page. Other clients get the refusal.
func orSignInPage(notice string, handle func(*exchange) error) func(*exchange) error {
	return func(x *exchange) error {
		err := handle(x)
		refused, ok := errors.AsType[*refusal.Error](err)
		if !ok || !strings.Contains(x.Request().Header.Get("Accept"), "text/html") {
			return err
		}
		// The refusal of an unknown provider quotes the address.
		if notice == ProviderRefused && refused.Kind != refusal.NotFound {
			cookie := managesf.Session{Secret: url.QueryEscape(refused.Message), Expires: time.Now().Add(reasonLasts)}.Cookie(x.Request())
			cookie.Name, cookie.Path = ReasonCookie, SignInPagePath
			x.SetCookie(cookie)
		}
		return x.Redirect(http.StatusSeeOther, SignInPagePath+"?done="+notice)
	}
}

func (s sessions) login(x *exchange, body loginBody) (err error) {
	var actor identity.Actor
	switch body.Method {
	case passwordMethod:
		actor, err = s.signIn.Login(x.Request(), body.Args.Username, body.Args.Password)
	case apiKeyMethod:
		actor, err = s.signIn.LoginWithToken(x.Request(), body.Args.APIKey)
	default:
		err = refusal.New(refusal.Invalid, `"method" must be %q or %q`, passwordMethod, apiKeyMethod)
	}
	if err != nil {
		return err
	}
	session, err := s.start(x, actor)
	return x.answerUnless(err, http.StatusOK, loginAnswer{actor.Name, session.Expires})
}

func (s sessions) start(x *exchange, actor identity.Actor) (managesf.Session, error) {
	if err := s.signIn.Admit(actor); err != nil {
		return managesf.Session{}, err
	}
	session, err := s.directory.StartSession(x.ctx(), actor)
	if err == nil {
		x.SetCookie(session.Cookie(x.Request()))
	}
	return session, err
}

func (s sessions) logout(x *exchange) error {
	if cookies := x.Request().CookiesNamed(identity.SessionCookie); len(cookies) > 0 {
		if err := s.directory.EndSession(x.ctx(), cookies[0].Value); err != nil {
			return err
		}
	}
	x.SetCookie(managesf.Session{}.Cookie(x.Request()))
	return x.NoContent(http.StatusNoContent)
}

func (s sessions) followLink(x *exchange) error {
	session, err := s.directory.RedeemSignInCode(x.ctx(), x.QueryParam("code"))
	if err != nil {
		return err
	}
	x.SetCookie(session.Cookie(x.Request()))
	return x.Redirect(http.StatusSeeOther, "/")
}

// setFlow sets the cookie of a sign-in through a provider, or deletes it if the value is empty.
func setFlow(x *exchange, value string) {
	cookie := managesf.Session{Secret: value, Expires: time.Now().Add(identity.SignInTimeout)}.Cookie(x.Request())
	cookie.Name, cookie.Path = flowCookie, identity.CallbackPath
	x.SetCookie(cookie)
}

func (s sessions) leaveForProvider(x *exchange) error {
	address, flow, err := s.signIn.BeginSignIn(x.ctx(), x.QueryParam("provider"), x.QueryParam("return"))
	if err != nil {
		return err
	}
	setFlow(x, flow)
	return x.Redirect(http.StatusSeeOther, address)
}

func (s sessions) returnFromProvider(x *exchange) error {
	flow := ""
	if cookie, err := x.Cookie(flowCookie); err == nil {
		flow = cookie.Value
	}
	setFlow(x, "")
	actor, returnTo, err := s.signIn.FinishSignIn(x.Request(), flow)
	if err != nil {
		return err
	}
	if _, err := s.start(x, actor); err != nil {
		return err
	}
	return x.Redirect(http.StatusSeeOther, returnTo)
}
