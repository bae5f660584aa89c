package branches

import (
	"fmt"
	"strings"
	"testing"
)

func TestAnExplanationShowsTwentyRulesOfOtherGroupsAndTheCallersOwn(t *testing.T) {
	const rule = "  - {id: %s, allow: {actors: {group: %s}, actions: [read]}}\n"
	for others, cut := range map[int]bool{20: false, 21: true} {
		text := "version: 1\ngroups: {team: [ana], rest: [bob]}\nrules:\n"
		for i := range others {
			text += fmt.Sprintf(rule, fmt.Sprint("foreign-", i), "rest")
		}
		shown := fmt.Sprint(mustCompile(t, text+fmt.Sprintf(rule, "hers", "team")).Explain(request("ana", "read")).Children)
		if strings.Count(shown, "foreign-") != 20 || !strings.Contains(shown, "hers") || strings.Contains(shown, "1 more rule") != cut {
			t.Errorf("%d rules give %s", others, shown)
		}
	}
}
