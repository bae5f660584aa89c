package managesf

import (
	"configsync/internal/identity"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/snapshot"
	"configsync/internal/store"
)

// Call is one caller with the one revision that decides all of their request. It never changes.
type Call struct {
	service     *Service
	actor       identity.Actor
	snapshot    *snapshot.Snapshot
	unavailable error
}

// Begin starts a call.
func (s *Service) Begin(actor identity.Actor) *Call {
	// Load once: a second load could straddle two commits.
	live := s.options.View()
	if s.blind.Load() {
		live.Unavailable = refusal.New(refusal.Unavailable, "this server cannot read changes to users and groups; its log says why")
	}
	return &Call{service: s, actor: actor, snapshot: live.Snapshot, unavailable: live.Unavailable}
}

// Unavailable gives the reason why a call would now be refused whatever the rules say, or nil.
func (s *Service) Unavailable() error { return s.Begin(identity.Actor{}).unavailable }

// Actor gives the caller.
func (c *Call) Actor() identity.Actor { return c.actor }

// Snapshot gives the rules that decide the call.
func (c *Call) Snapshot() *snapshot.Snapshot { return c.snapshot }

// Revision names the commit that decides the call. It is empty before the first one.
func (c *Call) Revision() string { return c.snapshot.Revision() }

// Require refuses unless the root set lets the caller do the action to the target. The decision is recorded.
func (c *Call) Require(action string, target policies.Object) error {
	return c.read(func(j judge) error { return j.require(action, target) })
}

// May reports whether Require would pass, and records nothing. It is for showing or hiding a button.
func (c *Call) May(action string, target policies.Object) bool {
	c.service.mu.RLock()
	defer c.service.mu.RUnlock()
	return c.judge().may(action, target)
}

// MayDespiteOutage is May by the last rules that this server had, even if they are stale.
// It only narrows what an operator is shown while ending an outage, and must never be the sole guard.
func (c *Call) MayDespiteOutage(action string, target policies.Object) bool {
	available := *c
	available.unavailable = nil
	return available.May(action, target)
}

// SignInProperties are what rules see of how the caller signed in.
func (c *Call) SignInProperties() policies.Object {
	fields := appendSignIn(nil, &c.actor)
	// A local user's address is the directory's to give.
	if c.actor.UserID == 0 && c.actor.Email != "" {
		fields = append(fields, policies.Field{Key: policies.EmailKey, Value: policies.String(c.actor.Email)})
	}
	return policies.NewObject(fields...)
}

// Audit makes the row that commits with a write. The detail must hold no secret.
func (c *Call) Audit(action string, target policies.Object, detail string) store.AuditEntry {
	return store.AuditEntry{Actor: c.actor.Name, Action: action, Target: target, Revision: c.Revision(), Detail: detail}
}

// judge decides for a call while the directory is held still, so that what is checked is what is used.
type judge struct {
	view
	call *Call
	// rehearsal is set when the same checks will be made again, so only a denial is worth recording.
	rehearsal bool
}

func (c *Call) judge() judge { return judge{view: c.service.view(c.snapshot), call: c} }

func (c *Call) read(use func(judge) error) error {
	c.service.mu.RLock()
	defer c.service.mu.RUnlock()
	return use(c.judge())
}

func (j judge) require(action string, target policies.Object) error {
	request, decision, err := j.decide(action, target)
	if err != nil {
		return err
	}
	if recorder := j.call.service.options.Recorder; recorder != nil && (!j.rehearsal || !decision.Allowed) {
		recorder.Record("", request, decision)
	}
	if decision.Allowed {
		return nil
	}
	kind := refusal.Denied
	if j.call.actor.Anonymous() {
		kind = refusal.Unauthenticated
	}
	return refusal.New(kind, "Failure to comply with policy %s", action)
}

func (j judge) may(action string, target policies.Object) bool {
	_, decision, err := j.decide(action, target)
	return err == nil && decision.Allowed
}

func (j judge) decide(action string, target policies.Object) (*policies.Request, policies.Decision, error) {
	if cause := j.call.unavailable; cause != nil && !worksWhenUnavailable(action) {
		if !refusal.Is(cause, refusal.Unavailable) {
			cause = refusal.New(refusal.Unavailable, "%v", cause)
		}
		return nil, policies.Decision{}, cause
	}
	caller, err := j.caller(j.call.actor)
	if err != nil {
		return nil, policies.Decision{}, err
	}
	// One allocation holds the request and the usual properties of its subject.
	check := new(struct {
		request policies.Request
		fields  [3]policies.Field
	})
	actor := &j.call.actor
	fields := appendSignIn(check.fields[:0], actor)
	known := j.standingOf(caller, actor.Email)
	project, _ := target.GetString(policies.ProjectKey)
	fields = j.withBootstrap(known, actor.Name, project).appendTo(fields)
	check.request = policies.Request{
		Subject:  policies.User(actor.Name, policies.NewObject(fields...)),
		Action:   policies.Action{Name: action},
		Resource: resourceOf(target),
	}
	return &check.request, j.snapshot.Root().Decide(&check.request), nil
}

// caller gives the local user behind an actor, or nil for anyone else. It refuses one
// whose account or credential has ended since they signed in.
func (d *directory) caller(actor identity.Actor) (*user, error) {
	u := d.usersByID[actor.UserID]
	if (actor.UserID != 0 && u == nil) || (actor.Credential != "" && d.credentials[actor.Credential] == nil) {
		return nil, notSignedIn()
	}
	return u, nil
}

// resourceOf names a target after the thing that it is most about, for the log.
func resourceOf(target policies.Object) policies.Resource {
	for _, key := range [...]string{policies.ProjectKey, policies.GroupKey, policies.UsernameKey, "service", "job"} {
		if id, ok := target.GetString(key); ok {
			return policies.Resource{Type: key, ID: id, Properties: target}
		}
	}
	return policies.Resource{Properties: target}
}

func appendSignIn(fields []policies.Field, actor *identity.Actor) []policies.Field {
	if actor.ClientIP != "" {
		fields = append(fields, policies.Field{Key: policies.ClientIPKey, Value: policies.String(actor.ClientIP)})
	}
	if certificate := actor.Certificate; certificate != nil {
		fields = append(fields, policies.Field{Key: policies.CertificateKey, Value: policies.Nested(policies.NewObject(
			policies.Field{Key: "common_names", Value: policies.Strings(certificate.CommonNames...)},
			policies.Field{Key: "organizations", Value: policies.Strings(certificate.Organizations...)},
		))})
	}
	if oidc := actor.OIDC; oidc != nil {
		fields = append(fields, policies.Field{Key: policies.OIDCKey, Value: policies.Nested(policies.NewObject(
			policies.Field{Key: "provider_name", Value: policies.String(oidc.ProviderName)},
			policies.Field{Key: "provider_type", Value: policies.String(oidc.ProviderType)},
			policies.Field{Key: "claims", Value: policies.Nested(oidc.Claims)},
		))})
	}
	return fields
}

func projectTarget(name string) policies.Object {
	return policies.StringObject(policies.ProjectKey, name)
}

func groupTarget(name string) policies.Object { return policies.StringObject(policies.GroupKey, name) }

func userTarget(name string) policies.Object {
	return policies.StringObject(policies.UsernameKey, name)
}
