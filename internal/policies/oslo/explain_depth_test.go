package oslo

import (
	"strings"
	"testing"
)

func TestChecksBelowFortyEightLevelsAreEvaluatedButNotShown(t *testing.T) {
	// The check is one level below the last reference.
	for references, cut := range map[int]bool{47: false, 48: true} {
		policy := ladder(t, references, "NEXT")
		for actor, want := range map[string]bool{"ana": true, "bob": false} {
			trace := policy.Explain(ask(t, "r0", actor, ``, ``))
			checkTrace(t, trace, want)
			levels := outline(trace, "")[1:]
			if last := levels[len(levels)-1]; len(levels) != 48 || strings.Contains(last, "left out") != cut {
				t.Errorf("%d references give %d levels, ending in %s", references, len(levels), last)
			}
		}
	}
}
