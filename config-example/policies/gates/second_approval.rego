# Letting somebody in takes two approvals. So does a change whose effect configsync cannot prove.
# Taking access away needs only the owners. A team of two can delete this gate.
package gates.second_approval

risky contains change.action if {
	some change in input.access_changes
	change.effect != "narrower"
}

approvers contains review.reviewer if {
	some review in input.reviews
	review.status == "approved"
}

default allow := false

allow if count(risky) == 0

allow if count(approvers) >= 2

reason := sprintf("this may widen access, so it needs 2 approvals and has %d", [count(approvers)]) if not allow
