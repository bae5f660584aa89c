package api

import (
	"fmt"
	"reflect"
)

// public stands in for the action of a route that the policy does not guard.
const public = "public"

// route is one entry of the route table, which gives both the router and the OpenAPI document.
type route struct {
	method string
	// path is in echo's form, "/manage/project/:project". A final "/" in a request is ignored.
	path string
	// action is what the route's operation requires, or public. The operation enforces it itself.
	action  string
	summary string
	// details are plain paragraphs, as in a command's help. One that is indented is a table of two columns.
	details string
	// query lists the query parameters.
	query []parameter
	// body is the type that the request's JSON decodes into. It is nil if there is none.
	body reflect.Type
	// answers are those that are not the common error.
	answers answers
	// maxBody is zero for defaultMaxBody.
	maxBody int64
	// signIn says how the caller is found. The zero value checks the request's credentials.
	signIn signIn
	// probe also answers HEAD, which some load balancers send.
	probe  bool
	handle func(*exchange) error
}

// routeGroup is a tag of the OpenAPI document. about holds what its routes share.
type routeGroup struct {
	title, about string
	routes       []route
}

// signIn's zero value refuses a wrong credential, and counts the request against the actor's rate limit.
type signIn uint8

const (
	// asDecisionCaller is the same under the decision API's own rate limit.
	asDecisionCaller signIn = iota + 1
	// asAnonymous ignores credentials, for probes and for routes that check a secret of their own.
	asAnonymous
	// asProxied is for a proxy that asks about another request, with that request's credentials. It takes any method.
	asProxied
)

type parameter struct{ name, description string }

// answers maps a status to the type of its JSON, to a raw type below, or to nil for no body.
type answers map[int]reflect.Type

// The bodies that are not JSON.
type (
	plainText   struct{}
	gzipArchive struct{}
)

// either describes a body that has one of two shapes.
type either[A, B any] struct{}

// shape names a type for the route table.
func shape[T any]() reflect.Type { return reflect.TypeFor[T]() }

func (r route) validate() error {
	switch {
	case r.action == "":
		return fmt.Errorf("route %s %s names no action", r.method, r.path)
	case r.action != public && r.signIn == asAnonymous:
		return fmt.Errorf("route %s %s is guarded but ignores credentials", r.method, r.path)
	case r.summary == "" || len(r.answers) == 0:
		return fmt.Errorf("route %s %s is not described", r.method, r.path)
	}
	return nil
}
