package gates.no_rejection_test

import data.gates.no_rejection

test_approval_passes if {
	no_rejection.allow with input as {"reviews": [{"reviewer": "ana", "status": "approved"}]}
}

test_rejection_blocks_despite_an_approval if {
	change := {"reviews": [
		{"reviewer": "ana", "status": "approved"},
		{"reviewer": "bob", "status": "rejected"},
	]}
	not no_rejection.allow with input as change
	no_rejection.reason == "rejected by bob" with input as change
}
