package dashboard_test

import (
	"fmt"
	"strings"
	"testing"

	"configsync/internal/gitsync/gittest"
)

// BenchmarkPages loads pages over loopback from a server with 10,000 rules and 1,000 groups of 20.
func BenchmarkPages(b *testing.B) {
	var rules, groups strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&rules, "'thing%d:get': 'rule:admin_api or group:team%d'\n", i, i%1000)
	}
	rules.WriteString("'managesf.project:create': 'rule:admin_api or rule:thing1:get'\n")
	groups.WriteString("resources:\n  groups:\n")
	for i := range 1000 {
		fmt.Fprintf(&groups, "    team%d:\n      members:\n", i)
		for j := range 20 {
			fmt.Fprintf(&groups, "        - person%d@example.com\n", (i*7+j)%5000)
		}
	}
	s := newSite(b)
	huge := s.goLive("Grow", gittest.Files{policyFile: rules.String(), "resources/teams.yaml": groups.String()})
	small := s.goLive("Edit", gittest.Files{policyFile: strings.Replace(rules.String(), "group:team1'", "group:team2'", 1)})
	change, _ := s.propose("edit", "Edit again", gittest.Files{policyFile: rules.String()})
	for _, page := range [][2]string{
		{"overview", "/ui/live"}, {"rules", "/ui/policy?page=50"}, {"search", "/ui/policy?q=TEAM99"}, {"rule", "/ui/rule?name=admin_api"},
		{"grid", "/ui/grid"}, {"explain", "/ui/explain?who=person7@example.com&action=managesf.project:create"},
		{"groups", "/ui/groups"}, {"audit", "/ui/audit"}, {"small-revision", "/ui/revisions/" + small}, {"huge-revision", "/ui/revisions/" + huge},
		{"pin", "/ui/pin/" + huge}, {"change", change},
	} {
		b.Run(page[0], func(b *testing.B) {
			size := len(get(s.admin, page[1]).Body)
			for b.Loop() {
				get(s.admin, page[1])
			}
			b.ReportMetric(float64(size)/1024, "KiB/page")
		})
	}
}
