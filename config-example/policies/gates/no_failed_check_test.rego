package gates.no_failed_check_test

import data.gates.no_failed_check

test_change_without_checks_passes if {
	no_failed_check.allow with input as {"check_runs": []}
}

test_failed_check_blocks if {
	change := {"check_runs": [
		{"check_name": "ci/build", "status": "passed"},
		{"check_name": "ci/lint", "status": "failed"},
	]}
	not no_failed_check.allow with input as change
	no_failed_check.reason == "these checks failed: ci/lint" with input as change
}

test_config_check_is_not_reported_twice if {
	no_failed_check.allow with input as {"check_runs": [{"check_name": "config-check", "status": "failed"}]}
}
