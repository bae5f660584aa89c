package branches

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/source"
)

// MaxRules is how many rules one file may hold.
const MaxRules = 200_000

// Each suggestion compares a name with every group, so only a file's first problems get one.
const maxSuggestions = 20

// Recognises reports whether a policy file has the shape of branch rules.
func Recognises(root *source.Node) bool {
	version, rules := root.Get("version"), root.Get("rules")
	return version.Is(source.Int) || version.Is(source.Float) ||
		rules.Is(source.List) && slices.ContainsFunc(rules.Items(), func(item *source.Node) bool { return item.Is(source.Mapping) })
}

type compiler struct {
	policy   *Policy
	problems diag.List
	ids      map[string]diag.Position
}

// Compile reads a file of branch rules. The policy is nil if any diagnostic is an error.
func Compile(root *source.Node) (*Policy, diag.List) {
	c := compiler{
		policy: &Policy{file: root.File, groups: map[string][]string{}, protected: map[string]bool{}},
		ids:    map[string]diag.Position{},
	}
	if !root.Expect(source.Mapping, "a file of branch rules", &c.problems) {
		return nil, c.problems
	}
	root.OnlyKeys(&c.problems, "version", "groups", "protected_branches", "rules")
	version := root.Require("version", "a file of branch rules", &c.problems)
	if version.Expect(source.Int, "version", &c.problems) && version.Text != "1" {
		c.problems.Errorf(version.Position, "version %s is not supported; write version: 1", version.Text)
	}
	for _, entry := range root.Get("groups").AsMapping("groups", &c.problems) {
		c.group(entry)
	}
	for _, branch := range root.Get("protected_branches").AsStrings("protected_branches", &c.problems) {
		c.protect(branch)
	}
	rules := root.Get("rules").AsList("rules", &c.problems)
	if len(rules) > MaxRules {
		c.problems.Errorf(rules[MaxRules].Position, "the file has more than the limit of %d rules", MaxRules)
		return nil, c.problems
	}
	for _, node := range rules {
		c.rule(node)
	}
	if c.problems.HasErrors() {
		return nil, c.problems
	}
	c.warnOfMixedLevels()
	c.policy.engine = newEngine(c.policy.groups, c.policy.rules)
	return c.policy, c.problems
}

// name refuses text that looks like another name than it is: "main " would leave main unprotected.
func (c *compiler) name(node *source.Node, what string) {
	switch text := node.Text; {
	case strings.TrimSpace(text) == "":
		c.problems.Errorf(node.Position, "%s must not be blank", what)
	case strings.Trim(text, " ‘’“”") != text || strings.ContainsFunc(text, isInvisible):
		c.problems.Errorf(node.Position, "%s %+q has a stray space, a curly quote or an invisible character; remove it", what, text)
	}
}

func isInvisible(r rune) bool { return !unicode.IsPrint(r) }

func (c *compiler) group(entry source.Entry) {
	c.name(entry.Key, "a group's name")
	var actors []string
	for _, actor := range entry.Value.AsStrings("a group", &c.problems) {
		c.name(actor, "an actor")
		actors = append(actors, actor.Text)
	}
	if isEmpty(entry.Value) {
		c.problems.Errorf(entry.Key.Position, "group %q must not be empty; list its actors or remove it", entry.Key.Text)
	}
	slices.Sort(actors)
	c.policy.groups[entry.Key.Text] = slices.Compact(actors)
}

func isEmpty(list *source.Node) bool {
	return list.Is(source.Null) || list.Is(source.List) && len(list.Items()) == 0
}

func (c *compiler) protect(branch *source.Node) {
	c.name(branch, "a protected branch")
	if strings.ContainsAny(branch.Text, "*?[") {
		c.problems.Errorf(branch.Position, "%q would protect nothing: protected_branches holds exact names, not patterns", branch.Text)
	}
	c.policy.protected[branch.Text] = true
}

func (c *compiler) rule(node *source.Node) {
	if !node.Expect(source.Mapping, "a rule", &c.problems) {
		return
	}
	node.OnlyKeys(&c.problems, "id", "allow")
	r := &rule{at: node.Position, scope: Any}
	if id := node.Require("id", "a rule", &c.problems); id.Expect(source.String, "id", &c.problems) {
		c.name(id, "a rule's id")
		if first, taken := c.ids[id.Text]; taken {
			c.problems.Errorf(id.Position, "duplicate rule id %q: line %d has it too; rename one", id.Text, first.Line)
		}
		r.id, r.at, c.ids[id.Text] = id.Text, id.Position, id.Position
	}
	allow := node.Require("allow", "a rule", &c.problems)
	if !allow.Expect(source.Mapping, "allow", &c.problems) {
		return
	}
	allow.OnlyKeys(&c.problems, "actors", "actions", "branch_scope", "target_branch_scope")
	r.group = c.actors(allow.Require("actors", "allow", &c.problems))
	r.actions = c.actions(allow.Require("actions", "allow", &c.problems))
	c.scope(r, allow)
	c.policy.rules = append(c.policy.rules, r)
}

func (c *compiler) actors(node *source.Node) string {
	if !node.Expect(source.Mapping, "actors", &c.problems) {
		return ""
	}
	node.OnlyKeys(&c.problems, "group")
	group := node.Require("group", "actors", &c.problems)
	name, ok := group.AsString("group", &c.problems)
	if _, defined := c.policy.groups[name]; ok && !defined {
		hint := ""
		if len(c.problems) < maxSuggestions {
			hint = diag.DidYouMean(name, slices.Collect(maps.Keys(c.policy.groups)))
		}
		c.problems.Errorf(group.Position, "group %q is not defined%s", name, hint)
	}
	return name
}

func (c *compiler) actions(node *source.Node) (actions []string) {
	if isEmpty(node) {
		c.problems.Errorf(node.Position, "a rule needs at least one action")
	}
	known := actionNames()
	for _, action := range node.AsStrings("actions", &c.problems) {
		if !slices.Contains(known, action.Text) {
			hint := cmp.Or(diag.DidYouMean(action.Text, known), "; the actions are "+strings.Join(known, ", "))
			c.problems.Errorf(action.Position, "unknown action %q%s", action.Text, hint)
		} else if !slices.Contains(actions, action.Text) {
			actions = append(actions, action.Text)
		}
	}
	if len(actions) > 1 && slices.Contains(actions, serverAction) {
		c.problems.Errorf(node.Position, "%s is about the server and cannot share a rule with a graph's actions; split the rule", serverAction)
	}
	return actions
}

func (c *compiler) scope(r *rule, allow *source.Node) {
	scopes := []string{string(Any), string(Protected), string(Unprotected)}
	node, target := allow.Get("branch_scope"), allow.Get("target_branch_scope")
	switch {
	case node != nil && target != nil:
		c.problems.Errorf(target.Position, "a rule cannot have both branch_scope and target_branch_scope; split the rule")
		return
	case node != nil:
		r.property = policies.BranchKey
	case target != nil:
		node, r.property = target, policies.TargetBranchKey
	}
	key := r.property + "_scope"
	text, ok := node.AsString(key, &c.problems)
	if !ok {
		return
	}
	r.scope = Scope(text)
	if !slices.Contains(scopes, text) {
		c.problems.Errorf(node.Position, "%s must be any, protected or unprotected, but is %q%s", key, text, diag.DidYouMean(text, scopes))
	} else if r.scope != Any && len(c.policy.protected) == 0 {
		c.problems.Warnf(node.Position, "protected_branches is empty, so every branch is unprotected")
	}
	for _, action := range r.actions {
		switch fitting := branchProperty(action); fitting {
		case r.property:
		case "":
			c.problems.Errorf(node.Position, "%s does not fit the action %q, which takes no scope", key, action)
		default:
			c.problems.Errorf(node.Position, "%s does not fit the action %q; use %s_scope", key, action, fitting)
		}
	}
}

func (c *compiler) warnOfMixedLevels() {
	rules := c.policy.rules
	server := slices.IndexFunc(rules, func(r *rule) bool { return slices.Contains(r.actions, serverAction) })
	if server >= 0 && slices.ContainsFunc(rules, func(r *rule) bool { return !slices.Contains(r.actions, serverAction) }) {
		c.problems.Warnf(rules[server].at, "%s belongs in the server's policy, and this file has a graph's rules too; give each a service folder of its own", serverAction)
	}
}
