// Package access reads access.toml: global and per-repository CEL rules in the format of the Angos registry.
package access

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/policies/celexpr"
)

// Policy is a compiled access.toml.
type Policy struct {
	file    string
	rootSet bool
	// tables holds the global table first, if there is one.
	tables       []*ruleTable
	global       *ruleTable
	repositories map[string]*ruleTable
	longestName  int
	users        map[string]bool
	// actions holds the rules' tests of request.action.
	actions map[actionTest]bool
}

// ruleTable is one access_policy table.
type ruleTable struct {
	name         string
	at           diag.Position
	defaultAllow bool
	// skipFailures lets the next rule decide when one fails. Without it a failure denies.
	skipFailures bool
	rules        []rule
}

type rule struct {
	name       string
	at         diag.Position
	expression *celexpr.Expression
}

type actionTest struct{ method, literal string }

func verdict(allow bool) string {
	if allow {
		return "allow"
	}
	return "deny"
}

// Rules lists each table with its default, followed by its rules. Two files with equal names and texts decide alike.
func (p *Policy) Rules() (rules []policies.Rule) {
	for _, t := range p.tables {
		text := verdict(t.defaultAllow) + " by default"
		if t.skipFailures {
			text += "; a rule that fails is skipped"
		} else {
			text += "; a rule that fails denies"
		}
		rules = append(rules, policies.Rule{Name: t.name, Text: text, Origin: policies.Custom, Position: t.at})
		for _, r := range t.rules {
			text := verdict(!t.defaultAllow) + " if " + strings.TrimSpace(r.expression.Text)
			rules = append(rules, policies.Rule{Name: r.name, Text: text, Origin: policies.Custom, Position: r.at})
		}
	}
	return rules
}

// Covers reports whether a rule's test of request.action fits the action. In a service's set a
// registry's own actions count too, since rules about the caller alone decide them without naming them.
func (p *Policy) Covers(action string) bool {
	if p.actions[actionTest{"", action}] || !p.rootSet && isRegistryAction(action) {
		return true
	}
	for test := range p.actions {
		if test.fits(action) {
			return true
		}
	}
	return false
}

func (t actionTest) fits(action string) bool {
	switch t.method {
	case "startsWith":
		return strings.HasPrefix(action, t.literal)
	case "endsWith":
		return strings.HasSuffix(action, t.literal)
	case "contains":
		return strings.Contains(action, t.literal)
	case "matches":
		matched, err := regexp.MatchString(t.literal, action)
		return err == nil && matched
	}
	return action == t.literal
}

func isRegistryAction(action string) bool {
	switch action {
	case "healthz", "metrics", "get-api-version", "start-upload", "update-upload", "complete-upload", "get-upload", "cancel-upload",
		"get-blob", "delete-blob", "put-manifest", "get-manifest", "delete-manifest", "get-referrers", "list-catalog", "list-tags", "unknown":
		return true
	}
	return false
}

// Spelled lists the names that rules compare with identity.username or identity.id.
func (p *Policy) Spelled() policies.Names {
	return policies.Names{Users: slices.Sorted(maps.Keys(p.users))}
}

// Summary counts the tables and their rules.
func (p *Policy) Summary() string {
	rules := 0
	for _, t := range p.tables {
		rules += len(t.rules)
	}
	return "CEL access policy: " + policies.Counted(rules, "rule") + " in " + policies.Counted(len(p.tables), "table")
}
