package access

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/policies/celexpr"
	"configsync/internal/source"
)

// MaxRules is how many rules one file may hold.
const MaxRules = 200_000

type compiler struct {
	policy   *Policy
	document *document
	problems diag.List
	// pending holds each table's rules until all are counted, so that too many are refused quickly.
	pending    map[*ruleTable][]*source.Node
	compiled   map[string]compiledRule
	ownActions []string
}

type compiledRule struct {
	expression *celexpr.Expression
	problems   celexpr.Problems
}

// Compile reads an access.toml. rootSet says that it guards configsync's own API, whose actions are ownActions.
// The policy is nil if any diagnostic is an error.
func Compile(name string, data []byte, rootSet bool, ownActions ...string) (*Policy, diag.List) {
	file, problems := source.Decode(name, data)
	if file == nil {
		return nil, problems
	}
	c := &compiler{
		policy: &Policy{
			file: name, rootSet: rootSet,
			repositories: map[string]*ruleTable{}, users: map[string]bool{}, actions: map[actionTest]bool{},
		},
		problems: problems, pending: map[*ruleTable][]*source.Node{}, compiled: map[string]compiledRule{}, ownActions: ownActions,
	}
	if c.document = parseTOML(file, &c.problems); c.document != nil {
		c.findStrays(c.document.root, nil)
		c.tables(c.document.root)
		c.rules()
	}
	file.Quote(c.problems)
	if c.problems.HasErrors() {
		return nil, c.problems
	}
	return c.policy, c.problems
}

func (c *compiler) tables(root *source.Node) {
	p := c.policy
	if global := root.Get(globalKey); global.Expect(source.Mapping, globalKey, &c.problems) {
		p.global = c.table(global.Get(policyKey), globalKey)
	}
	for _, entry := range root.Get(repositoryKey).AsMapping(repositoryKey, &c.problems) {
		name := entry.Key
		if !entry.Value.Is(source.Mapping) {
			c.problems.Errorf(name.Position, "%q must be a repository's table, as in [repository.\"NAME\".access_policy]", name.Text)
		}
		if t := c.table(entry.Value.Get(policyKey), fmt.Sprintf("repository.%q", name.Text)); t != nil {
			c.repository(name, t)
		}
	}
	switch {
	case c.problems.HasErrors():
	case p.rootSet && p.global == nil:
		c.problems.Errorf(root.Position, "without [global.access_policy] this file would deny most of configsync's API; add that table with default_allow = true")
	case p.rootSet && !p.global.defaultAllow && len(c.pending[p.global]) == 0:
		c.problems.Warnf(p.global.at, "this table denies by default and has no rules, so nobody can use configsync's API")
	case len(p.tables) == 0:
		c.problems.Warnf(root.Position, "the file has no %s, so it denies every request", rightPlaces)
	}
}

func (c *compiler) repository(name *source.Node, t *ruleTable) {
	p, key := c.policy, name.Text
	odd := func(r rune) bool { return !unicode.IsPrint(r) || strings.ContainsRune(" *‘’“”", r) }
	if !isPlainNamespace(key) || strings.ContainsFunc(key, odd) {
		c.problems.Errorf(name.Position, "no namespace would match the repository %+q; write its name alone, which covers all below it, without a wildcard, a space or a stray \"/\"", key)
	}
	if p.rootSet {
		key = policies.Fold(key)
	}
	if earlier := p.repositories[key]; earlier != nil {
		c.problems.Errorf(name.Position, "project %q also has a policy on line %d, since project names ignore case; merge them", name.Text, earlier.at.Line)
	}
	p.repositories[key], p.longestName = t, max(p.longestName, len(key))
}

func (c *compiler) table(node *source.Node, owner string) *ruleTable {
	if !node.Expect(source.Mapping, policyKey, &c.problems) {
		return nil
	}
	node.OnlyKeys(&c.problems, "default_allow", "default", "on_error", "rules")
	t := &ruleTable{name: owner + "." + policyKey, at: node.Position}
	allow, given := node.Get("default_allow").AsBool("default_allow", &c.problems)
	if word := c.choice(node, "default", "allow", "deny"); word != "" {
		if given && word != verdict(allow) {
			c.problems.Errorf(node.Get("default").Position, "default and default_allow contradict each other; keep one")
		}
		allow = word == "allow"
	}
	// Skipping a rule that would have denied lets the request in, so that takes the author's word.
	onError := c.choice(node, "on_error", "skip", "deny")
	t.defaultAllow, t.skipFailures = allow, onError == "skip" || onError == "" && !allow
	c.pending[t] = node.Get("rules").AsStrings("rules", &c.problems)
	c.policy.tables = append(c.policy.tables, t)
	return t
}

// choice reads a key that holds one of two words. It is empty if the key is absent or wrong.
func (c *compiler) choice(table *source.Node, key, one, other string) string {
	node := table.Get(key)
	if node == nil || node.Kind == source.Invalid {
		return ""
	}
	if node.Text != one && node.Text != other {
		c.problems.Errorf(node.Position, "%s must be %q or %q%s", key, one, other, diag.DidYouMean(node.Text, []string{one, other}))
		return ""
	}
	return node.Text
}

func (c *compiler) rules() {
	total := 0
	for _, t := range c.policy.tables {
		if total += len(c.pending[t]); total > MaxRules {
			c.problems.Errorf(t.at, "the file has more than the limit of %d rules", MaxRules)
			return
		}
	}
	for _, t := range c.policy.tables {
		for i, node := range c.pending[t] {
			compiled, seen := c.compiled[node.Text]
			if !seen {
				compiled = c.expression(node.Text)
				c.compiled[node.Text] = compiled
			}
			compiled.problems.Report(&c.problems, func(offset, length int) diag.Position { return c.document.within(node, offset, length) })
			t.rules = append(t.rules, rule{fmt.Sprintf("%s rule %d", t.name, i+1), node.Position, compiled.expression})
		}
	}
}

// expression compiles a rule, notes the names that it spells, and reports what is valid CEL and yet never meant.
func (c *compiler) expression(text string) compiledRule {
	expression, outline, problems := language().Compile(text)
	for _, read := range outline.Reads {
		property, onRequest := strings.CutPrefix(read.Path, "request.")
		switch {
		case read.Whole && !read.Presence && read.Path == "identity.oidc":
			problems.Errorf(read.Span, "the expression must give a boolean, true or false; write identity.oidc != null")
		case read.Presence && strings.HasPrefix(read.Path, "identity.") && strings.Count(read.Path, ".") == 1:
			problems.Warnf(read.Span, "has(%s) is always true, for an anonymous caller too; write %[1]s != null", read.Path)
		case onRequest:
			for _, known := range []string{"action", namespaceKey} {
				if isSlipFor(property, known) {
					problems.Warnf(read.Span, "%s is read from the resource's properties; did you mean request.%s?", read.Path, known)
				}
			}
		}
	}
	for _, comparison := range outline.Comparisons {
		isName := comparison.Method == "" && (comparison.Path == "identity.username" || comparison.Path == "identity.id")
		switch {
		case isName && comparison.Literal == "":
			problems.Warnf(comparison.Span, "%s is null for an anonymous caller and never empty; compare it with null", comparison.Path)
		case isName:
			c.policy.users[comparison.Literal] = true
		case comparison.Path == "request.action":
			test := actionTest{comparison.Method, comparison.Literal}
			if c.policy.actions[test] = true; c.missesOwnActions(test) {
				problems.Warnf(comparison.Span, "%q fits no action of configsync%s", test.literal, diag.DidYouMean(test.literal, c.ownActions))
			}
		}
	}
	return compiledRule{expression, problems}
}

// missesOwnActions reports whether a test seems meant for configsync's actions and fits none, so that
// a rule which denies by it would deny nothing. Callers of the decision API may have other actions.
func (c *compiler) missesOwnActions(test actionTest) bool {
	if !c.policy.rootSet || test.method == "matches" || slices.ContainsFunc(c.ownActions, test.fits) {
		return false
	}
	meant := func(action string) bool {
		space, rest, _ := strings.Cut(action, ".")
		return strings.HasPrefix(test.literal, space) || test.literal == rest || isSlipFor(test.literal, action)
	}
	return slices.ContainsFunc(c.ownActions, meant)
}
