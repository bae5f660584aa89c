# A change whose CI reports a failure does not merge. This waits for no check: to require one by
# name, also ask for a run of it whose status is "passed".
package gates.no_failed_check

failed contains run.check_name if {
	some run in input.check_runs
	run.status == "failed"
	run.check_name != "config-check" # It is a gate already.
}

default allow := false

allow if count(failed) == 0

reason := sprintf("these checks failed: %s", [concat(", ", failed)]) if not allow
