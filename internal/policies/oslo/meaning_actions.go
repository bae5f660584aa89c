package oslo

import (
	"strings"

	"configsync/internal/policies/logic"
)

// AdminProbe is a rule that OpenStack's services ask for, however they name their actions.
const AdminProbe = "context_is_admin"

// Actions tells actions from the rules that they are built from. configsync's own building blocks are
// left out. A service may ask for any rule, so there a helper is passed over only where it comes or goes,
// as in a rename, and both versions show all of the service's rules, and that its actions have a colon.
func (m *model) Actions() []logic.Action {
	p := m.policy
	root := len(p.rules) > 0 && p.rules[0].builtIn
	colons := !root && m.other != nil && !p.partial && !m.other.partial && p.actionsHaveColons() && m.other.actionsHaveColons()
	actions := make([]logic.Action, 0, len(p.rules))
	for i := range p.rules {
		rule := &p.rules[i]
		action := logic.Action{Name: rule.Name, Own: rule.builtIn, Helper: rule.isHelper()}
		action.Operation = len(rule.documentation().Operations) > 0
		alone := action.Helper && m.other != nil && !m.other.Covers(rule.Name)
		if rule.note || rule == p.fallback && rule.scopes == anyScope || root && action.Helper && (action.Own || alone) {
			continue
		}
		action.Block = root && action.Helper || colons && alone && rule.Name != AdminProbe
		if rule.builtIn {
			action.Project = p.builtIns[i].Project
		}
		actions = append(actions, action)
	}
	return actions
}

func (r *Rule) isHelper() bool {
	return (r.referenced || r.builtIn) && !strings.Contains(r.Name, ":") && (r.registered == nil || len(r.registered.Operations) == 0)
}

// actionsHaveColons reports whether there are rules that no other uses, and each has a colon in its name.
func (p *Policy) actionsHaveColons() (found bool) {
	for i := range p.rules {
		switch rule := &p.rules[i]; {
		case strings.Contains(rule.Name, ":"):
			found = true
		case !rule.referenced && !rule.note && rule != p.fallback && rule.Name != AdminProbe:
			return false
		}
	}
	return found
}
