# One approval does not outvote an objection. The reviewer lifts it by approving or by dismissing
# their review, and it lapses when the author pushes again.
package gates.no_rejection

objectors contains review.reviewer if {
	some review in input.reviews
	review.status == "rejected"
}

default allow := false

allow if count(objectors) == 0

reason := sprintf("rejected by %s", [concat(", ", objectors)]) if not allow
