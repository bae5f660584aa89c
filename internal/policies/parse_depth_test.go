package policies

import (
	"fmt"
	"strings"
	"testing"
)

func TestAValueLiesWithinThirtyTwoListsOrObjectsAndNoMore(t *testing.T) {
	for opening, closing := range map[string]string{"[": "]", `{"a":`: "}"} {
		for levels, want := range map[int]string{32: "<nil>", 33: "nest deeper than 32 levels"} {
			_, err := ParseJSON([]byte(strings.Repeat(opening, levels) + "1" + strings.Repeat(closing, levels)))
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%d of %s: %v", levels, opening, err)
			}
		}
	}
}
