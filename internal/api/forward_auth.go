package api

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"configsync/internal/identity"
	"configsync/internal/ops"
	"configsync/internal/refusal"
)

// routed stands in for the action of a route that the service's own routes and rules decide.
const routed = "service.yaml"

const (
	forwardAuthSegment    = "/forward-auth"
	forwardedMethodHeader = "X-Forwarded-Method"
	forwardedURIHeader    = "X-Forwarded-Uri"
)

func forwardAuthRoutes(service *ops.Service) []route {
	const answer = "It takes any method, and allows only with a 200, which has X-Auth-User, X-Auth-Email and X-Auth-Groups."
	handle := func(x *exchange) error { return forwardAuth(service, x) }
	return []route{{
		method: http.MethodGet, path: "/services/:service" + forwardAuthSegment, action: routed, signIn: asProxied,
		summary: "Decide, for nginx, Caddy or Traefik, the request in X-Forwarded-Method and X-Forwarded-Uri.",
		details: answer,
		answers: answers{http.StatusOK: nil}, handle: handle,
	}, {
		method: http.MethodGet, path: "/services/:service" + forwardAuthSegment + "/:path", action: routed, signIn: asProxied,
		summary: "Decide, for Envoy, a request with this method and the rest of this path.",
		details: answer,
		answers: answers{http.StatusOK: nil}, handle: handle,
	}}
}

func forwardAuth(service *ops.Service, x *exchange) error {
	caller, err := service.ForwardAuth(x.call, x.original.service, x.original.method, x.original.uri)
	if err != nil {
		return err
	}
	// An empty header is sent too, since some proxies would otherwise leave the client's own in place.
	values := [...]string{headerText(caller.Name), headerText(caller.Email), headerText(caller.Groups...), otherCookies(x.Request())}
	header := x.Response().Header()
	for i, name := range [...]string{"X-Auth-User", "X-Auth-Email", "X-Auth-Groups", "Cookie"} {
		header[name] = values[i : i+1 : i+1]
	}
	return x.NoContent(http.StatusOK)
}

// serveProxied is router.serve for a request that a proxy makes on behalf of another.
func (r *router) serveProxied(entry *route, c echo.Context) error {
	request := c.Request()
	original, err := originalOf(request)
	var actor identity.Actor
	if err == nil {
		actor, err = r.admitProxied(request, original.method)
	}
	x := &exchange{Context: c, call: r.begin(c, actor), original: original}
	if err == nil {
		err = entry.handle(x)
	}
	if refusal.Is(err, refusal.Unauthenticated) && isNavigation(request, original.method) {
		return offerSignIn(c, original.uri)
	}
	return err
}

func (r *router) admitProxied(request *http.Request, method string) (identity.Actor, error) {
	actor, err := r.signIn.Authenticate(request)
	if err != nil {
		return identity.Actor{}, err
	}
	// A browser sends the cookie by itself, also for a form on a neighbouring site.
	if actor.Method == identity.BySession {
		sent := *request
		sent.Method, sent.Host = method, cmp.Or(request.Header.Get("X-Forwarded-Host"), request.Host)
		if err := r.signIn.CheckOrigin(&sent); err != nil {
			return identity.Actor{}, err
		}
	}
	return actor, r.signIn.AdmitDecision(actor)
}

// originalRequest is what a client asked of the proxy, as it was sent, with the service that is to decide it.
type originalRequest struct{ service, method, uri string }

// originalOf reads one place only, chosen by the address: a proxy passes on the headers that it does not set.
func originalOf(request *http.Request) (originalRequest, error) {
	// The parsed URL has lost a final "/", and perhaps an escape, and echo gives no parameters for an unlisted method.
	_, address, _ := strings.Cut(request.RequestURI, "/services/")
	name, afterName, _ := strings.Cut(address, "/")
	// net/http has refused any path with a broken escape.
	service, _ := url.PathUnescape(name)
	rest, found := strings.CutPrefix("/"+afterName, forwardAuthSegment)
	if found && strings.HasPrefix(rest, "/") {
		return originalRequest{service, request.Method, rest}, nil
	}
	method, uri := request.Header[forwardedMethodHeader], request.Header[forwardedURIHeader]
	if !found || rest != "" && rest[0] != '?' || len(method) != 1 || len(uri) != 1 {
		return originalRequest{}, refusal.New(refusal.Denied, "the proxy must send %s and %s, once each", forwardedMethodHeader, forwardedURIHeader)
	}
	return originalRequest{service, method[0], uri[0]}, nil
}
