package actions

import (
	"strings"

	"configsync/internal/policies"
)

// TargetKeys lists the keys that an action's target may have, for those who write its rule.
// An operation on no particular thing, such as a list, leaves them out.
func TargetKeys(action string) []string {
	switch action {
	case ProjectList, MembershipGet:
		return nil
	case MembershipCreate, MembershipDelete:
		return []string{policies.ProjectKey, "user", policies.GroupKey}
	case NameClaim:
		return []string{policies.GroupKey, policies.ProjectKey, policies.UsernameKey}
	case DecisionEvaluate, PolicyFetch:
		return []string{"service"}
	}
	switch kind, _, _ := strings.Cut(action, ":"); kind {
	case "configsync.change", "configsync.role", "managesf.pages", "managesf.project":
		return []string{policies.ProjectKey}
	case "configsync.email", "configsync.token", "managesf.htpasswd", "managesf.localuser", "managesf.user":
		return []string{policies.UsernameKey}
	case "managesf.group":
		return []string{policies.GroupKey}
	case "managesf.job":
		return []string{"job"}
	}
	return nil
}
