package e2e

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"testing"

	"configsync/internal/authz/actions"
	"configsync/internal/servertest"
	"configsync/internal/testenv"
)

// docs/reference/default-rules.md tells those who write a rule what its target holds.
func TestTargetsHoldTheKeysThatTheReferenceNames(t *testing.T) {
	testenv.Long(t)
	w := newRouteWorld(t)
	for _, c := range routeCases() {
		w.send("admin", w.prepare(c, "admin"), http.Header{})
	}
	// Making a user of this name always takes a claim.
	w.server.Admin().Do("POST", "/manage/user/None", "{}").Expect(http.StatusCreated)
	type entry struct {
		Action, Caller string
		Request        struct {
			Resource struct{ Properties map[string]string }
		}
	}
	type page struct {
		Entries []entry
		Next    int64
	}
	seen := map[string][]string{}
	for before, more := int64(0), true; more; more = before != 0 {
		path := fmt.Sprintf("/api/v1/audit?kind=decision&service=.&limit=500&before=%d", before)
		found := servertest.Decode[page](w.server.Admin().Do("GET", path, "").Expect(http.StatusOK))
		for _, each := range found.Entries {
			// A caller of the decision API chooses the target.
			if each.Caller == "" {
				seen[each.Action] = slices.AppendSeq(seen[each.Action], maps.Keys(each.Request.Resource.Properties))
			}
		}
		before = found.Next
	}
	for _, action := range actions.Names() {
		got, want := slices.Compact(slices.Sorted(slices.Values(seen[action]))), slices.Sorted(slices.Values(actions.TargetKeys(action)))
		if !slices.Equal(got, want) {
			t.Errorf("the targets of %s have the keys %v, and actions.TargetKeys says %v", action, got, want)
		}
	}
}
