package access

import (
	"slices"
	"strings"
	"testing"
)

func TestAnExplanationShowsFiftyRulesAndTheOneThatDecides(t *testing.T) {
	for others, cut := range map[int]bool{50: false, 51: true} {
		rules := append(slices.Repeat([]string{"identity.username == 'bob'"}, others), "identity.username == 'ana'")
		shown := mustCompile(t, global(`default = "deny"`, rules...)).Explain(request(t, "ana", "read", "", "")).Children[0].Children
		if (shown[50].Check == "1 more rule") != cut || !strings.Contains(shown[49].Check, "bob") || !shown[len(shown)-1].Passed {
			t.Errorf("after %d rules: %+v", others, shown[49:])
		}
	}
}

func TestAnExplanationShowsTwoHundredCharactersOfAValue(t *testing.T) {
	policy := mustCompile(t, global(`default = "deny"`, "identity.username == 'bob'"))
	// The opening quote is the first.
	detail := policy.Explain(request(t, strings.Repeat("é", 200), "read", "", "")).Children[0].Children[0].Detail
	if strings.Count(detail, "é") != 199 {
		t.Error(detail)
	}
}
