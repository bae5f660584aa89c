// Package branches reads branch rules in OmniGraph's format, and has Cedar decide them.
package branches

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go"

	"configsync/internal/diag"
	"configsync/internal/policies"
)

// Scope says which branches a rule is for.
type Scope string

// Any also matches a request that names no branch; the other two never do.
const (
	Any         Scope = "any"
	Protected   Scope = "protected"
	Unprotected Scope = "unprotected"
)

// serverAction is the one action that is about the server and not about a graph.
const serverAction = "graph_list"

func actionNames() []string {
	return []string{
		"read", "export", "change", "schema_apply", "branch_create", "branch_delete", "branch_merge",
		"admin", "invoke_query", serverAction,
	}
}

// branchProperty names the resource property that holds the branch an action is scoped by.
// It is empty for an action that takes no scope.
func branchProperty(action string) string {
	switch action {
	case "read", "export", "change":
		return policies.BranchKey
	case "schema_apply", "branch_create", "branch_delete", "branch_merge":
		return policies.TargetBranchKey
	}
	return ""
}

// Policy is a compiled file of branch rules.
type Policy struct {
	file      string
	groups    map[string][]string
	protected map[string]bool
	rules     []*rule
	engine
}

type rule struct {
	id      string
	at      diag.Position
	group   string
	actions []string
	scope   Scope
	// property is the branch that scope looks at.
	property string
	permit   *cedar.Policy
}

func (r *rule) String() string {
	text := fmt.Sprintf("group %s may %s", r.group, strings.Join(r.actions, ", "))
	if r.scope != Any {
		text += fmt.Sprintf(" when %s is %s", r.property, r.scope)
	}
	return text
}

// Rules lists the rules in the file's order.
func (p *Policy) Rules() []policies.Rule {
	rules := make([]policies.Rule, len(p.rules))
	for i, r := range p.rules {
		rules[i] = policies.Rule{Name: r.id, Text: r.String(), Origin: policies.Custom, Position: r.at}
	}
	return rules
}

// Covers reports whether the format knows the action. The list is closed, so none on it is a typo.
func (p *Policy) Covers(action string) bool { return slices.Contains(actionNames(), action) }

// Spelled lists the actors. The groups are the file's own, so nobody can take their names.
func (p *Policy) Spelled() policies.Names {
	return policies.Names{Users: slices.Sorted(maps.Keys(p.groupsOf))}
}

// Summary counts the rules, groups and actors.
func (p *Policy) Summary() string {
	return "branch rules: " + policies.Counted(len(p.rules), "rule") + ", " + policies.Counted(len(p.groups), "group") + ", " + policies.Counted(len(p.groupsOf), "actor")
}
