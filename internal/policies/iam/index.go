package iam

import (
	"maps"
	"slices"

	"configsync/internal/policies"
)

// index finds the bindings of a request without looking at the others. It multiplies nothing out:
// its size is that of the file, however large the groups and roles are.
type index struct {
	members map[Member]*holder
	scopes  map[string]*scope
	// rolesWith holds the bound roles that have each permission. Every permission of every role is a key.
	rolesWith map[string][]*role
	held      map[placement][]*role
	granted   map[holding][]*binding
}

// holder is a member, with the groups that list it.
type holder struct {
	Member
	parents []*holder
}

// scope is a resource that has bindings.
type scope struct{ bindings []*binding }

type placement struct {
	scope  *scope
	holder *holder
}

type holding struct {
	placement
	role *role
}

func newIndex(p *Policy) index {
	x := index{
		members: map[Member]*holder{}, scopes: map[string]*scope{}, rolesWith: map[string][]*role{},
		held: map[placement][]*role{}, granted: map[holding][]*binding{},
	}
	for _, name := range slices.Sorted(maps.Keys(p.groups)) {
		parent := x.holder(Member{localGroup, name})
		for _, member := range p.groups[name].members {
			inner := x.holder(member.Member)
			inner.parents = append(inner.parents, parent)
		}
	}
	type alike struct {
		holding
		condition *condition
	}
	seen, bound := map[alike]bool{}, map[*role]bool{}
	for _, b := range p.bindings {
		if x.scopes[b.scope] == nil {
			x.scopes[b.scope] = &scope{}
		}
		at := x.scopes[b.scope]
		at.bindings, bound[b.role] = append(at.bindings, b), true
		for _, member := range b.members {
			key := holding{placement{at, x.holder(member)}, b.role}
			if seen[alike{key, b.condition}] || seen[alike{key, nil}] {
				continue
			}
			seen[alike{key, b.condition}] = true
			if x.granted[key] == nil {
				x.held[key.placement] = append(x.held[key.placement], b.role)
			}
			if b.condition == nil {
				x.granted[key] = nil
			}
			x.granted[key] = append(x.granted[key], b)
		}
	}
	for _, r := range p.roles {
		for permission := range r.permissions {
			roles := x.rolesWith[permission]
			if bound[r] {
				roles = append(roles, r)
			}
			x.rolesWith[permission] = roles
		}
	}
	return x
}

func (x *index) holder(member Member) *holder {
	if x.members[member] == nil {
		x.members[member] = &holder{Member: member}
	}
	return x.members[member]
}

// Up to this many holders, a scan finds a repeat faster than a map.
const scanLimit = 32

// holdersOf appends each member of the file that matches the subject, through any depth of groups.
func (x *index) holdersOf(holders []*holder, subject *policies.Subject) []*holder {
	var seen map[*holder]bool
	add := func(h *holder) {
		if seen == nil && len(holders) >= scanLimit {
			seen = map[*holder]bool{}
			for _, earlier := range holders {
				seen[earlier] = true
			}
		}
		if seen == nil && slices.Contains(holders, h) || seen[h] {
			return
		}
		if holders = append(holders, h); seen != nil {
			seen[h] = true
		}
	}
	for _, member := range directMembers(make([]Member, 0, 16), subject) {
		if h := x.members[member]; h != nil {
			add(h)
		}
	}
	for i := 0; i < len(holders); i++ {
		for _, parent := range holders[i].parents {
			add(parent)
		}
	}
	return holders
}

// scopesOf appends the scopes at and above a resource, outermost first.
func (x *index) scopesOf(scopes []*scope, name string) []*scope {
	for end := range len(name) + 1 {
		if end == len(name) || name[end] == '/' {
			if found := x.scopes[name[:end]]; found != nil {
				scopes = append(scopes, found)
			}
		}
	}
	return scopes
}

// candidates appends the bindings that grant the request if their conditions hold.
func (x *index) candidates(found []*binding, request *policies.Request) []*binding {
	permission := request.Action.Name
	able := x.rolesWith[permission]
	if len(able) == 0 || !isPlainName(request.Resource.ID) {
		return found
	}
	holders := x.holdersOf(make([]*holder, 0, scanLimit), &request.Subject)
	for _, at := range x.scopesOf(make([]*scope, 0, 8), request.Resource.ID) {
		for _, h := range holders {
			// Either list holds every role that matters, so take the shorter.
			roles := x.held[placement{at, h}]
			if len(able) < len(roles) {
				roles = able
			}
			for _, r := range roles {
				if r.permissions[permission] {
					found = append(found, x.granted[holding{placement{at, h}, r}]...)
				}
			}
		}
	}
	return found
}
