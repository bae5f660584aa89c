// Package authz says who is calling, and whether the live policy lets them.
// Every operation asks it, so no transport can skip the policy.
package authz

import (
	"context"
	"slices"

	"configsync/internal/authz/actions"
	"configsync/internal/directory"
	"configsync/internal/identity"
	"configsync/internal/membership"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/store"
)

// Recorder logs the decisions that guard operations.
type Recorder interface {
	// Record must not block, and may keep the request.
	Record(set string, request *policies.Request, decision policies.Decision)
	// Flush stores all that was recorded before the call.
	Flush(ctx context.Context) error
}

// View is the live revision. A reconcile.View converts to it.
type View struct {
	Snapshot *snapshot.Snapshot
	// Unavailable says why the snapshot must not decide. It is nil when it may.
	Unavailable error
}

// Guard starts calls.
type Guard struct {
	View      func() View
	Directory *directory.Index
	// Recorder is nil if decisions are not logged.
	Recorder Recorder
	// BootstrapAdmin is the name or e-mail address of whoever is admin of a project that has none.
	BootstrapAdmin string

	cache membership.Cache
}

// Call is one caller with the one revision that decides all of their request. It never changes.
type Call struct {
	guard *Guard
	actor identity.Actor
	live  View
}

// Begin starts a call. It loads the revision once, since a second load could straddle two commits.
func (g *Guard) Begin(actor identity.Actor) *Call { return &Call{g, actor, g.View()} }

// Memberships calls use with the directory held still, and a revision's files laid over it.
// It enforces no policy, and use must do no I/O.
func (g *Guard) Memberships(revision *snapshot.Snapshot, use func(membership.View)) {
	g.Directory.RLock()
	defer g.Directory.RUnlock()
	use(membership.View{Files: revision, Directory: g.Directory, BootstrapAdmin: g.BootstrapAdmin})
}

// Renew starts another call of the same caller, by the revision that is live now. It is for a request that waits.
func (c *Call) Renew() *Call { return c.guard.Begin(c.actor) }

// Actor gives the caller.
func (c *Call) Actor() identity.Actor { return c.actor }

// Snapshot gives the rules that decide the call.
func (c *Call) Snapshot() *snapshot.Snapshot { return c.live.Snapshot }

// Revision names the commit that decides the call. It is empty before the first one.
func (c *Call) Revision() string { return c.live.Snapshot.Revision() }

// Require refuses unless the root set lets the caller do the action to the target. The decision is recorded.
func (c *Call) Require(action string, target policies.Object) error {
	return c.Read(func(check Checker) error { return check.Require(action, target) })
}

// RequireQuietly is Require for what is asked again and again, where only a denial is worth recording.
func (c *Call) RequireQuietly(action string, target policies.Object) error {
	return c.Read(func(check Checker) error {
		check.Quiet = true
		return check.Require(action, target)
	})
}

// May reports whether Require would pass, and records nothing. It is for showing or hiding a button.
func (c *Call) May(action string, target policies.Object) bool {
	c.guard.Directory.RLock()
	defer c.guard.Directory.RUnlock()
	return c.checker().May(action, target)
}

// MayDespiteOutage is May by the last rules that this server had, even if they are stale.
// It only narrows what an operator is shown while ending an outage, and must never be the sole guard.
func (c *Call) MayDespiteOutage(action string, target policies.Object) bool {
	available := *c
	available.live.Unavailable = nil
	return available.May(action, target)
}

// namingPeople lists what it takes to be told of the directory's people. An answer that names them
// shows who exists, and who is in which group of any project.
func namingPeople() []string {
	return []string{actions.MembershipGet, actions.GroupGet, actions.RoleGet}
}

// MayNamePeople reports whether an answer may name the directory's people to the caller.
func (c *Call) MayNamePeople() bool {
	return !slices.ContainsFunc(namingPeople(), func(action string) bool { return !c.May(action, policies.Object{}) })
}

// RequireNamingPeople refuses a caller who may not, as RequireQuietly does, for the first right that they lack.
func (c *Call) RequireNamingPeople() error {
	for _, action := range namingPeople() {
		if err := c.RequireQuietly(action, policies.Object{}); err != nil {
			return err
		}
	}
	return nil
}

// Resolve fills in, from the directory, the subject's properties that a caller of the decision API left out.
func (c *Call) Resolve(set string, request *policies.Request) {
	c.guard.Directory.RLock()
	defer c.guard.Directory.RUnlock()
	c.checker().Resolve(set, request)
}

// Profile gives the caller's address and groups, unclaimed ones and their provider's included.
func (c *Call) Profile() (email string, groups []string) {
	c.guard.Directory.RLock()
	defer c.guard.Directory.RUnlock()
	known := c.checker().memberships(c.guard.Directory.UsersByID[c.actor.UserID], "")
	return known.Email, known.Names()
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
