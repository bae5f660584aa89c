package authz

default allow := false

allow if {
	input.action.name == "managesf.membership:create"
	may_add_member
}

may_add_member if input.subject.id == "admin"

may_add_member if member_of("-ptl")

may_add_member if {
	input.resource.properties.group in {"core-group", "dev-group"}
	member_of("-core")
}

may_add_member if {
	input.resource.properties.group == "dev-group"
	member_of("-dev")
}

member_of(suffix) if concat("", [input.resource.properties.project, suffix]) in input.subject.properties.groups
