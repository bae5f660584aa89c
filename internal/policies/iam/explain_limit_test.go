package iam

import (
	"fmt"
	"strings"
	"testing"
)

func TestAnExplanationShowsTwentyBindingsOfTwentyMembers(t *testing.T) {
	for count, cut := range map[int]bool{20: false, 21: true} {
		var members []string
		for i := range count {
			members = append(members, fmt.Sprintf(`"user:u%d@example.com"`, i))
		}
		binding := "    - {role: roles/owner, members: [" + strings.Join(members, ", ") + "]}\n"
		policy := mustCompile(t, "projects:\n  shop:\n    bindings:\n"+strings.Repeat(binding, count))
		shown := fmt.Sprint(policy.Explain(request(ana, readSecret, "projects/shop")))
		if strings.Count(shown, "user:u") != 20*20 || strings.Contains(shown, "1 more binding") != cut || strings.Contains(shown, ", …") != cut {
			t.Errorf("%d bindings give %s", count, shown)
		}
	}
}
