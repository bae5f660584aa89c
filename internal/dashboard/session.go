package dashboard

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"time"

	"configsync/internal/api"
	"configsync/internal/identity"
	"configsync/internal/managesf"
)

const (
	signInPath  = api.SignInPagePath
	signInTitle = "Sign in"
	themeCookie = "configsync_theme"
	themeLasts  = 365 * 24 * time.Hour
)

type signInPage struct {
	Providers []string
	Return    string
}

func showSignIn(v *visit) error {
	if cookie, err := v.r.Cookie(api.ReasonCookie); err == nil && v.query("done") == api.ProviderRefused {
		// One that cannot be read is left out.
		v.problem, _ = url.QueryUnescape(cookie.Value)
		http.SetCookie(v.w, &http.Cookie{Name: api.ReasonCookie, Path: signInPath, MaxAge: -1})
	}
	page := signInPage{v.SignIn.BrowserProviders(), ownPage(cmp.Or(v.field("return"), v.query("return")))}
	return show(v, "sign-in", heading{Title: signInTitle}, page)
}

func signIn(v *visit) (next string, err error) {
	var actor identity.Actor
	if v.r.PostForm.Has("token") {
		actor, err = v.SignIn.LoginWithToken(v.r, v.field("token"))
	} else {
		actor, err = v.SignIn.Login(v.r, v.field("username"), v.r.PostForm.Get("password"))
	}
	if err == nil {
		err = v.SignIn.Admit(actor)
	}
	if err != nil {
		return "", err
	}
	session, err := v.Ops.Directory.StartSession(v.ctx(), actor)
	if err != nil {
		return "", err
	}
	http.SetCookie(v.w, session.Cookie(v.r))
	return ownPage(v.field("return")), nil
}

func signOut(v *visit) (string, error) {
	if cookies := v.r.CookiesNamed(identity.SessionCookie); len(cookies) > 0 {
		if err := v.Ops.Directory.EndSession(v.ctx(), cookies[0].Value); err != nil {
			return "", err
		}
	}
	http.SetCookie(v.w, managesf.Session{}.Cookie(v.r))
	return link(signInPath, "done", "signed-out"), nil
}

// ownPage gives the address if it is plainly one of the dashboard's, and otherwise the overview's.
func ownPage(address string) string {
	path, _, _ := strings.Cut(address, "?")
	if !Serves(path) || strings.ContainsAny(path, `.\%#`) || strings.ContainsFunc(address, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "/"
	}
	return address
}

func themeOf(r *http.Request) string {
	if cookie, err := r.Cookie(themeCookie); err == nil && isTheme(cookie.Value) {
		return cookie.Value
	}
	return "auto"
}

func isTheme(name string) bool { return name == "light" || name == "dark" }

func chooseTheme(v *visit) (string, error) {
	cookie := &http.Cookie{Name: themeCookie, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode, MaxAge: -1}
	if theme := v.field("theme"); isTheme(theme) {
		cookie.Value, cookie.MaxAge = theme, int(themeLasts.Seconds())
	}
	http.SetCookie(v.w, cookie)
	return ownPage(v.field("return")), nil
}
