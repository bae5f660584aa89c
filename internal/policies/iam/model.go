// Package iam reads policies in the style of Google Cloud IAM: roles, groups, and bindings with CEL conditions.
package iam

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/policies/celexpr"
)

// Policy is a compiled IAM file.
type Policy struct {
	file string
	// roles holds the built-in roles too.
	roles    map[string]*role
	groups   map[string]*group
	bindings []*binding
	projects int
	index
}

type role struct {
	name        string
	permissions map[string]bool
	origin      policies.Origin
	at          diag.Position
}

type group struct {
	name    string
	at      diag.Position
	members []reference
}

// reference is a member where the file names it.
type reference struct {
	Member
	at diag.Position
}

// binding gives a role to members on a resource and all below it.
type binding struct {
	// name tells bindings apart for people: "roles/viewer on projects/shop".
	name    string
	order   int
	at      diag.Position
	scope   string
	role    *role
	members []Member
	// condition is nil for a binding that always holds.
	condition   *condition
	title       string
	conditionAt diag.Position
}

// Grant is one permission that a binding gives to one principal, or to one class of them.
type Grant struct {
	// Principal is never a group of the file: those are replaced by their members.
	Principal  Member
	Permission string
	// Scope is the resource name at and below which the grant holds.
	Scope string
	// Condition is the CEL text, or empty.
	Condition string
}

// Grants lists all that the policy allows, in the file's order and with repeats.
// There are as many as principals times permissions, so a caller should be ready to stop.
func (p *Policy) Grants() iter.Seq[Grant] {
	return func(yield func(Grant) bool) {
		for _, b := range p.bindings {
			grant := Grant{Scope: b.scope}
			if b.condition != nil {
				if b.condition.expression == nil {
					continue
				}
				grant.Condition = b.condition.text
			}
			permissions := slices.Sorted(maps.Keys(b.role.permissions))
			for _, grant.Principal = range p.flatten(b.members) {
				for _, grant.Permission = range permissions {
					if !yield(grant) {
						return
					}
				}
			}
		}
	}
}

// flatten replaces groups by their members, visiting each once.
func (p *Policy) flatten(members []Member) (principals []Member) {
	queue, seen := slices.Clone(members), map[Member]bool{}
	for i := 0; i < len(queue); i++ {
		switch member := queue[i]; {
		case seen[member] || member.Kind == deleted:
		case member.Kind == localGroup:
			for _, inner := range p.groups[member.Name].members {
				queue = append(queue, inner.Member)
			}
		default:
			principals = append(principals, member)
		}
		seen[queue[i]] = true
	}
	return principals
}

// Rules lists the bindings, then the roles that are defined or bound, then the groups.
func (p *Policy) Rules() []policies.Rule {
	var rules []policies.Rule
	bound := map[*role]bool{}
	for _, b := range p.bindings {
		rule := policies.Rule{Name: b.name, Text: joinMembers(b.members), Origin: policies.Custom, Position: b.at, References: groupsAmong(b.members)}
		if b.condition != nil {
			rule.Text += " if " + celexpr.OneLine(b.condition.text)
		}
		if p.roles[b.role.name] != nil {
			rule.References = append(rule.References, b.role.name)
		}
		rules, bound[b.role] = append(rules, rule), true
	}
	for _, name := range slices.Sorted(maps.Keys(p.roles)) {
		if r := p.roles[name]; bound[r] || r.origin != policies.Default {
			text := strings.Join(slices.Sorted(maps.Keys(r.permissions)), ", ")
			rules = append(rules, policies.Rule{Name: name, Text: text, Origin: r.origin, Position: r.at})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.groups)) {
		g := p.groups[name]
		members := make([]Member, len(g.members))
		for i, member := range g.members {
			members[i] = member.Member
		}
		rules = append(rules, policies.Rule{Name: "group:" + name, Text: joinMembers(members), Origin: policies.Custom, Position: g.at, References: groupsAmong(members)})
	}
	return rules
}

func joinMembers(members []Member) string {
	texts := make([]string, len(members))
	for i, member := range members {
		texts[i] = member.String()
	}
	return strings.Join(texts, ", ")
}

func groupsAmong(members []Member) (names []string) {
	for _, member := range members {
		if member.Kind == localGroup {
			names = append(names, member.String())
		}
	}
	return names
}

// Covers reports whether some role, built in or defined, holds the permission.
func (p *Policy) Covers(action string) bool {
	_, known := p.rolesWith[action]
	return known
}

// Spelled lists the users, and the groups that are looked up in the subject. The file's own
// groups are not among them: a group of the same name elsewhere gains nothing.
func (p *Policy) Spelled() policies.Names {
	var names policies.Names
	for member := range p.members {
		switch member.Kind {
		case User:
			names.Users = append(names.Users, member.Name)
		case Group:
			names.Groups = append(names.Groups, member.Name)
		}
	}
	slices.Sort(names.Users)
	slices.Sort(names.Groups)
	return names
}

// Summary counts the roles, groups and projects that the file and its packs define.
func (p *Policy) Summary() string {
	defined := 0
	for _, r := range p.roles {
		if r.origin != policies.Default {
			defined++
		}
	}
	return "IAM: " + count(defined, "role") + ", " + count(len(p.groups), "group") + ", " + count(p.projects, "project")
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
