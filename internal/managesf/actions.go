package managesf

// The actions that this package's operations require.
const (
	ActionConfigGet        = "managesf.config:get"
	ActionProjectList      = "managesf.project:get_all"
	ActionProjectGet       = "managesf.project:get_one"
	ActionProjectCreate    = "managesf.project:create"
	ActionProjectDelete    = "managesf.project:delete"
	ActionMembershipGet    = "managesf.membership:get"
	ActionMembershipCreate = "managesf.membership:create"
	ActionMembershipDelete = "managesf.membership:delete"
	ActionGroupGet         = "managesf.group:get"
	ActionGroupCreate      = "managesf.group:create"
	ActionGroupUpdate      = "managesf.group:update"
	ActionGroupDelete      = "managesf.group:delete"
	ActionLocalUserGet     = "managesf.localuser:get"
	ActionLocalUserSave    = "managesf.localuser:create_update"
	ActionLocalUserDelete  = "managesf.localuser:delete"
	ActionLocalUserBind    = "managesf.localuser:bind"
	ActionUserGet          = "managesf.user:get"
	ActionUserCreate       = "managesf.user:create"
	ActionUserUpdate       = "managesf.user:update"
	ActionUserDelete       = "managesf.user:delete"
	ActionAPIPasswordGet   = "managesf.htpasswd:get"
	ActionAPIPasswordSet   = "managesf.htpasswd:create_update"
	ActionAPIPasswordDrop  = "managesf.htpasswd:delete"
	ActionPagesGet         = "managesf.pages:get"
	ActionPagesCreate      = "managesf.pages:create"
	ActionPagesDelete      = "managesf.pages:delete"
	ActionBackupCreate     = "managesf.backup:create"
	ActionBackupGet        = "managesf.backup:get"
	ActionRoleGet          = "configsync.role:get"
	ActionRoleUpdate       = "configsync.role:update"
	ActionTokenManage      = "configsync.token:manage"
	ActionEmailSet         = "configsync.email:set"
	ActionNameClaim        = "configsync.name:claim"
)

// worksWhenUnavailable tells the actions by which an operator sees and ends an outage.
func worksWhenUnavailable(action string) bool {
	return action == "configsync.status:get" || action == "configsync.sync:run" || action == "configsync.revision:pin"
}
