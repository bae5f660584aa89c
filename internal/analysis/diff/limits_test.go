package diff

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"configsync/internal/analysis"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

func joined(count int, separator, format string) string {
	parts := make([]string, count)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i, i+1)
	}
	return strings.Join(parts, separator)
}

func TestTwoHundredAlternativesStayWithinTheBudget(t *testing.T) {
	testenv.Long(t)
	for _, alternative := range []string{
		"username:u%[1]d", "(group:a%[1]d and group:b%[1]d)", "(group:a%[1]d and user:u%[1]d)", "(group:a%[1]d and 'p%[1]d':%%(project)s)",
		"(group:a%[1]d and ('x':%%(k%[1]d)s or 'y':%%(k%[1]d)s))",
	} {
		many := func(count int) files { return files{serviceFile: rules("x:y", joined(count, " or ", alternative))} }
		for want, diff := range map[Effect]*Diff{Wider: compare(t, many(200), many(201)), Narrower: compare(t, many(201), many(200))} {
			change := diff.Changes[0]
			if grants := append(change.Gains, change.Losses...); change.Effect != want || len(grants) > 2 || !strings.Contains(grants[0].Who, "200") || len(grants[0].Who) > 60 {
				t.Errorf("%s:\n%s", alternative, diff.Text())
			}
		}
		if change := compare(t, nil, many(200)).Changes[0]; change.Effect != Wider || len(change.Gains) > analysis.MaxGrants || !change.MoreGains {
			t.Errorf("%s: %s with %d gains; %v", alternative, change.Effect, len(change.Gains), change.Doubts)
		}
	}
}

func TestPastTheBudgetTheAnswerIsUnknown(t *testing.T) {
	testenv.Long(t)
	// Each side lists one kind of group before pairing it with the other, which defeats every ordering.
	hard := "(" + joined(40, " or ", "group:a%[1]d") + ") and (" + joined(40, " or ", "(group:a%[1]d and group:b%[1]d)") + ")"
	diff := compare(t, files{serviceFile: rules("x:y", hard, "x:z", "!")}, files{serviceFile: rules("x:y", hard+" or role:a", "x:z", "role:a")})
	if expect(t, diff, "x:y unknown", "x:z wider +callers with the role a"); !slices.Contains(diff.Changes[0].Doubts, overBudget) {
		t.Error(diff.Text())
	}
}

func TestCancelledComparisonLeavesNothingOut(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	before := files{groupsFile: groups("ops", "")}
	diff := Compare(ctx, build(t, before), build(t, files{rootFile: rules("managesf.job:run", "@"), groupsFile: groups("ops", "a@x.example")}))
	for _, action := range []string{"managesf.job:run", "managesf.group:update"} {
		if change, _ := changeOf(diff, "", action); change.Effect != Unknown {
			t.Errorf("%s is %q", action, change.Effect)
		}
	}
}

func TestLongChainsAndDoublingRulesAreCompared(t *testing.T) {
	testenv.Long(t)
	for length, link := range map[int]string{100_000: "r%d: 'rule:r%d or group:g'\n", 200: "r%d: 'rule:r%d and (rule:r%[2]d or group:g%[1]d)'\n"} {
		chain := "managesf.job:run: rule:r0\n" + joined(length, "", link)
		end := func(rule string) files { return files{rootFile: chain + rules(fmt.Sprint("r", length), rule)} }
		expect(t, compare(t, end("username:a"), end("username:a or username:b")), "managesf.job:run wider +the user b")
	}
}

func TestOneBindingAmongThousandsIsCompared(t *testing.T) {
	testenv.Long(t)
	policy := func(extra string) files {
		return files{serviceFile: "roles: {roles/custom.reader: {permissions: [a.b.get]}}\ngroups: {all: {members: [" + joined(3000, ", ", `"user:u%[1]d@x.example"`) + extra + "]}}\nprojects:\n" +
			joined(1000, "", `  p%[1]d: {bindings: [{role: roles/custom.reader, members: ["group:all", "user:own%[1]d@y.example"]}]}`+"\n")}
	}
	after := policy("")
	after[serviceFile] = strings.Replace(after[serviceFile], "own7@", "new@", 1)
	expect(t, compare(t, policy(""), after), "a.b.get mixed +user:new@y.example on projects/p7 -user:own7@y.example on projects/p7")
	if change := compare(t, policy(""), policy(`, "user:new@x.example"`)).Changes[0]; change.Effect != Wider || !change.MoreGains {
		t.Errorf("%s: %v", change.Effect, change.Doubts)
	}
}

func TestActionsPastTheLimitAreCountedAsUnknown(t *testing.T) {
	testenv.Long(t)
	diff := Compare(context.Background(), build(t, nil), build(t, files{serviceFile: joined(MaxChanges+1, "", "x:%[1]d: role:a\n")}))
	last := diff.Changes[len(diff.Changes)-1]
	if len(diff.Changes) != MaxChanges+1 || diff.Changes[0].Effect != Wider || last.Action != analysis.OtherActions || last.Effect != Unknown || !strings.Contains(last.Doubts[0], "1 more action") {
		t.Errorf("%d changes, ending in %+v", len(diff.Changes), last)
	}
	const limit = 100_000
	encoded, err := diff.JSONWithin(limit)
	var stored Diff
	if err != nil || len(encoded) > limit || json.Unmarshal(encoded, &stored) != nil || len(stored.Changes) < 100 || stored.Changes[len(stored.Changes)-1].Effect != Unknown {
		t.Errorf("%d bytes, %d changes, %v", len(encoded), len(stored.Changes), err)
	}
	if text := diff.MarkdownWithin(CommentSize); len(text) > CommentSize || !strings.Contains(text, "callers with the role a") || !strings.Contains(text, "cut short") {
		t.Errorf("%d bytes", len(text))
	}
}

// BenchmarkOneLineAmongTenThousandRules reports how long the diff takes for each unit of time that
// compiling both sides takes. It should stay below 1.
func BenchmarkOneLineAmongTenThousandRules(b *testing.B) {
	policy := rules("leads", "group:leads") +
		joined(9_900, "", "service%[1]d.thing:get: rule:admin_api or (group:team-%[1]d and not username:user%[1]d) or group:%%(project)s-core\n") +
		joined(100, "", "service%[1]d.thing:set: rule:admin_api or rule:leads or group:team-%[1]d\n")
	for _, c := range [][3]string{
		{"one action", "group:team-5000 ", "group:other "},
		{"100 actions", "group:leads", "group:leads or group:other"},
		{"every action", "\n", "\nis_admin: username:admin or username:other\n"},
	} {
		b.Run(c[0], func(b *testing.B) {
			before, after := files{rootFile: policy}, files{rootFile: strings.Replace(policy, c[1], c[2], 1)}
			var from, to *snapshot.Snapshot
			var compiling, comparing float64
			for b.Loop() {
				start := b.Elapsed()
				from, to = build(b, before), build(b, after)
				compiled := b.Elapsed()
				if diff := Compare(context.Background(), from, to); len(diff.Changes) == 0 || diff.Changes[0].Effect == Unknown {
					b.Fatal(diff.summary())
				}
				compiling, comparing = compiling+float64(compiled-start), comparing+float64(b.Elapsed()-compiled)
			}
			b.ReportMetric(comparing/compiling, "diff/compile")
		})
	}
}

func TestListsOfPeopleGroupsAndOwnersSayWhenTheyAreCut(t *testing.T) {
	testenv.Long(t)
	noted := func(diff *Diff, want string) bool {
		return slices.ContainsFunc(diff.Notes, func(note string) bool { return strings.Contains(note, want) })
	}
	opsRun := files{rootFile: rules("managesf.job:run", "group:ops")}
	joining := compare(t, opsRun.with(groupsFile, groups("ops", "")), opsRun.with(groupsFile, groups("ops", joined(analysis.MaxGrantPeople+1, ", ", "p%[1]d@x.example"))))
	if change, _ := changeOf(joining, "", "managesf.job:run"); len(change.Gains) != 1 || len(change.Gains[0].People) != analysis.MaxGrantPeople || change.Gains[0].MorePeople != 1 {
		t.Errorf("people: %+v", change.Gains)
	}

	manyGroups := files{groupsFile: groups() + joined(MaxListed+1, "", "    g%[1]d: {members: [ana@x.example]}\n")}
	if diff := compare(t, nil, manyGroups); len(diff.Groups) != MaxListed || !noted(diff, "1 more group") {
		t.Errorf("%d groups, notes %q", len(diff.Groups), diff.Notes)
	}

	if diff := compare(t, nil, files{"OWNERS": joined(MaxListed+1, "", "u%[1]d\n")}); len(diff.Owners[0].Added) != MaxListed || !noted(diff, "cut short") {
		t.Errorf("%d owners, notes %q", len(diff.Owners[0].Added), diff.Notes)
	}
	folders := files{}
	for i := range MaxListed + 1 {
		folders[fmt.Sprint("d", i, "/OWNERS")] = "ana\n"
	}
	if diff := compare(t, nil, folders); len(diff.Owners) != MaxListed+1 || !diff.Owners[MaxListed].Unknown || !noted(diff, "1 more path") {
		t.Errorf("%d paths, notes %q", len(diff.Owners), diff.Notes)
	}
}
