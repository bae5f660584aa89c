package oslo

import "strings"

// changeActions starts the names of the actions on changes, whose target is always the config repo's project.
const changeActions = "configsync.change:"

// builtIn is a rule of the root set that no file has to define.
type builtIn struct{ name, text string }

// defaultBlocks gives the rules that other rules are built from.
func defaultBlocks() []builtIn {
	return []builtIn{
		{"is_admin", "username:admin"},
		{"is_service", "username:SF_SERVICE_USER"},
		{"admin_api", "rule:is_admin"},
		{"admin_or_service", "rule:is_admin or rule:is_service"},
		{"is_owner", "username:%(username)s"},
		{"owner_api", "rule:is_owner"},
		{"admin_or_owner", "rule:is_admin or rule:is_owner"},
		{"is_ptl", "group:%(project)s-ptl"},
		{"is_core", "group:%(project)s-core"},
		{"is_dev", "group:%(project)s-dev"},
		{"ptl_api", "rule:is_ptl"},
		{"core_api", "rule:is_core"},
		{"dev_api", "rule:is_dev"},
		{"contributor_api", "rule:ptl_api or rule:core_api or rule:dev_api"},
		{"authenticated_api", "is_authenticated:True"},
		{"any", "@"},
		{"none", "!"},
	}
}

// defaultActions gives the rule of every action that configsync asks about.
func defaultActions() []builtIn {
	const (
		anyone         = "rule:any"
		authenticated  = "rule:authenticated_api"
		admin          = "rule:admin_api"
		adminOrService = "rule:admin_or_service"
		adminOrOwner   = "rule:admin_or_owner"
		adminOrPTL     = admin + " or rule:ptl_api"
		adminOrMember  = admin + " or group:%(group)s"
		membership     = adminOrPTL +
			" or (rule:core_api and (target.group:core-group or target.group:dev-group))" +
			" or (rule:dev_api and target.group:dev-group)"
	)
	return []builtIn{
		{"configsync.audit:get", admin},
		{"configsync.change:check", adminOrService},
		{"configsync.change:comment", admin + " or role:writer"},
		{"configsync.change:get", admin + " or role:reader"},
		{"configsync.change:merge", admin + " or role:maintainer"},
		{"configsync.change:open", admin + " or role:writer"},
		{"configsync.change:review", admin + " or role:writer"},
		{"configsync.decision:evaluate", adminOrService},
		{"configsync.email:set", admin},
		{"configsync.metrics:get", adminOrService},
		{"configsync.name:claim", admin},
		{"configsync.policy:get", authenticated},
		{"configsync.revision:pin", admin},
		{"configsync.role:get", admin + " or role:admin"},
		{"configsync.role:update", admin + " or role:admin"},
		{"configsync.status:get", authenticated},
		{"configsync.sync:run", adminOrService},
		{"configsync.token:manage", adminOrOwner},
		{"managesf.backup:create", admin},
		{"managesf.backup:get", admin},
		{"managesf.config:get", authenticated},
		{"managesf.group:create", authenticated},
		{"managesf.group:delete", adminOrMember},
		{"managesf.group:get", authenticated},
		{"managesf.group:update", adminOrMember},
		{"managesf.hooks:trigger", adminOrService},
		{"managesf.htpasswd:create_update", authenticated},
		{"managesf.htpasswd:delete", authenticated},
		{"managesf.htpasswd:get", authenticated},
		{"managesf.job:get", authenticated},
		{"managesf.job:run", adminOrService},
		{"managesf.job:stop", adminOrService},
		{"managesf.localuser:bind", anyone},
		{"managesf.localuser:create_update", adminOrOwner},
		{"managesf.localuser:delete", adminOrOwner},
		{"managesf.localuser:get", authenticated},
		{"managesf.membership:create", membership},
		{"managesf.membership:delete", membership},
		{"managesf.membership:get", authenticated},
		{"managesf.pages:create", adminOrPTL},
		{"managesf.pages:delete", adminOrPTL},
		{"managesf.pages:get", adminOrPTL},
		{"managesf.project:create", admin},
		{"managesf.project:delete", adminOrPTL},
		{"managesf.project:get_all", anyone},
		{"managesf.project:get_one", anyone},
		{"managesf.resources:apply", adminOrService},
		{"managesf.resources:get", authenticated},
		{"managesf.resources:validate", adminOrService},
		{"managesf.user:create", adminOrOwner},
		{"managesf.user:delete", admin},
		{"managesf.user:get", authenticated},
		{"managesf.user:update", adminOrOwner},
	}
}

// Actions lists the root set's actions, sorted. Each has a default rule.
func Actions() []string { return namesOf(defaultActions()) }

func namesOf(rules []builtIn) []string {
	names := make([]string, len(rules))
	for i, rule := range rules {
		names[i] = rule.name
	}
	return names
}

// routeless reports whether the action is one of managesf's that configsync has no route for.
// Software Factory's own policy file has rules for them.
func routeless(action string) bool {
	return strings.HasPrefix(action, "managesf.node:") || action == "managesf.tests:add" || action == "managesf.restore:restore"
}

// SuggestsRoot reports whether a file with a rule of that name is most likely meant for the root set.
// Names such as admin_api do not count, since OpenStack's services have them too.
func SuggestsRoot(name string) bool {
	switch name {
	case "is_ptl", "is_core", "is_dev", "ptl_api", "core_api", "dev_api", "contributor_api":
		return true
	}
	return strings.HasPrefix(name, "managesf.") || strings.HasPrefix(name, "configsync.")
}
