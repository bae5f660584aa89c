package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"configsync/internal/diag"
	"configsync/internal/source"
)

const (
	globalKey     = "global"
	repositoryKey = "repository"
	policyKey     = "access_policy"

	rightPlaces = `[global.access_policy] or [repository."NAME".access_policy]`
)

// findStrays reports what looks like a policy and stands where none is read. A registry's other
// settings are ignored, and a restriction under a misspelt header must not be ignored with them.
func (c *compiler) findStrays(node *source.Node, path []string) {
	for _, item := range node.Items() {
		c.findStrays(item, path)
	}
	isOwner := slices.Equal(path, []string{globalKey}) || len(path) == 2 && path[0] == repositoryKey
	for _, entry := range node.Entries() {
		key, value := entry.Key, entry.Value
		inner := append(slices.Clip(path), key.Text)
		switch {
		case isOwner && key.Text == policyKey:
		case slices.Equal(path, []string{repositoryKey}) && value.Is(source.Mapping):
			// This key is a repository's name, and may be any word.
			c.findStrays(value, inner)
		case key.Text == policyKey || resemblesPolicy(entry):
			c.problems.Errorf(key.Position, "[%s] would be ignored%s", strings.Join(inner, "."), strayHint(inner))
		case isDefault(entry), key.Text == "rules" && (isOwner || len(path) == 0):
			c.problems.Errorf(key.Position, "%q would be ignored here; put it under %s", key.Text, rightPlaces)
		case key.Text == "rules" && !slices.Contains(path, "retention_policy") && slices.ContainsFunc(value.Items(), readsRequest):
			c.problems.Errorf(key.Position, "these look like access rules, and would be ignored in [%s]; put them under %s", strings.Join(path, "."), rightPlaces)
		default:
			c.findStrays(value, inner)
		}
	}
}

func resemblesPolicy(entry source.Entry) bool {
	if !slices.ContainsFunc(entry.Value.Entries(), func(e source.Entry) bool { return e.Key.Text == "rules" || isDefault(e) }) {
		return isSlipFor(entry.Key.Text, policyKey)
	}
	_, near := diag.Nearest(entry.Key.Text, []string{policyKey})
	return near || strings.Contains(strings.ToLower(entry.Key.Text), "access")
}

// isSlipFor reports whether word is name with one slip of the hand: in case, in one letter, or in their order.
func isSlipFor(word, name string) bool {
	if word == name || len(word) > len(name)+1 {
		return false
	}
	word = strings.ToLower(word)
	return levenshtein.ComputeDistance(word, name) <= 1 ||
		slices.Equal(slices.Sorted(slices.Values([]byte(word))), slices.Sorted(slices.Values([]byte(name))))
}

func isDefault(entry source.Entry) bool {
	return entry.Key.Text == "default_allow" || entry.Key.Text == "default" && (entry.Value.Text == "allow" || entry.Value.Text == "deny")
}

func readsRequest(rule *source.Node) bool {
	return strings.Contains(rule.Text, "identity.") || strings.Contains(rule.Text, "request.")
}

func strayHint(path []string) string {
	first, last := path[0], path[len(path)-1]
	hint := ""
	switch {
	case first == repositoryKey && len(path) > 3 && last == policyKey:
		return `; a repository's name with a dot needs quotes: [repository."` + strings.Join(path[1:len(path)-1], ".") + `".access_policy]`
	case first != globalKey && first != repositoryKey:
		hint = diag.DidYouMean(first, []string{globalKey, repositoryKey})
	case last != policyKey:
		hint = diag.DidYouMean(last, []string{policyKey})
	}
	return cmp.Or(hint, "; a policy stands in "+rightPlaces)
}
