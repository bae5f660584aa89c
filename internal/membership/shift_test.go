package membership_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"configsync/internal/directory"
	"configsync/internal/membership"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

var (
	shiftGroups = []string{"ops", "qa", "nova-ptl", "nova-dev", "swift-ptl"}
	shiftPeople = []string{"ana", "bob", "root"}
)

func drawDeclaration(r *rand.Rand, i int) string {
	switch {
	case r.IntN(2) == 0:
		return ""
	case i >= len(shiftGroups):
		return fmt.Sprintf("resources: {projects: {%s: {description: x}}}", []string{"nova", "swift"}[i-len(shiftGroups)])
	}
	return fmt.Sprintf("resources: {groups: {%s: {members: [%s]}}}", shiftGroups[i], []string{"", "ana@x.example", "bob@x.example, root@x.example"}[r.IntN(3)])
}

func drawDirectory(r *rand.Rand) *directory.Index {
	var put directory.Records
	maybe := func(group string, kind directory.MemberKind, key string) {
		if r.IntN(4) == 0 {
			put.Memberships = append(put.Memberships, directory.Membership{Group: group, Member: directory.Member{Kind: kind, Key: key}})
		}
	}
	for i, name := range shiftPeople {
		put.Users = append(put.Users, directory.User{ID: int64(i + 1), Name: name, Email: name + "@x.example"})
		for _, group := range shiftGroups {
			maybe(group, directory.UserMember, name)
		}
	}
	for _, name := range shiftGroups[:2] {
		put.Groups = append(put.Groups, directory.Group{Name: name, Claimed: r.IntN(2) == 0})
		for _, group := range shiftGroups[2:] {
			maybe(group, directory.GroupMember, name)
			maybe(group, directory.DeclaredMember, name)
		}
	}
	for _, name := range []string{"nova", "swift"} {
		kind := r.IntN(3)
		put.Projects = append(put.Projects, directory.Project{Name: name, Claimed: kind > 0, FromGit: kind == 2})
	}
	return directory.NewIndex(directory.Edit{Put: put})
}

func TestShiftsCoverEveryMoveThatTheFilesDoNotList(t *testing.T) {
	testenv.Long(t)
	seen := map[membership.Reason]int{}
	for seed := range uint64(testenv.Count(400, 80)) {
		r := rand.New(rand.NewPCG(seed, 14))
		files := map[string][]byte{}
		redraw := func(places []int) *snapshot.Snapshot {
			for _, i := range places {
				name := fmt.Sprintf("resources/%d.yaml", i)
				if files[name] = []byte(drawDeclaration(r, i)); len(files[name]) == 0 {
					delete(files, name)
				}
			}
			built, problems := new(snapshot.Builder).Restore(files)
			if built == nil {
				t.Fatal(problems)
			}
			return built
		}
		places := r.Perm(len(shiftGroups) + 2)
		from := redraw(places)
		to := redraw(places[:1+r.IntN(2)])
		shifts := membership.Shifts(from, to)
		// A shift that leaves is one that joins, on the way back.
		for joins, sides := range map[bool][2]*snapshot.Snapshot{true: {from, to}, false: {to, from}} {
			for range 10 {
				stored := drawDirectory(r)
				for _, name := range shiftPeople {
					for _, project := range []string{"nova", "swift"} {
						groups := func(in *snapshot.Snapshot) []string {
							return membership.View{Files: in, Directory: stored, BootstrapAdmin: "root"}.Of(name, "", project).Names()
						}
						for _, group := range groups(sides[1]) {
							if slices.Contains(groups(sides[0]), group) || slices.Contains(sides[1].Resources().GroupsOf(name+"@x.example"), group) {
								continue
							}
							at := slices.IndexFunc(shifts, func(s membership.Shift) bool { return s.Joins == joins && s.Reaches(sides[1], group) })
							if at < 0 {
								t.Fatalf("seed %d: %s moves in %s (joins: %v), beyond %+v", seed, name, group, joins, shifts)
							}
							seen[shifts[at].Reason]++
						}
					}
				}
			}
		}
	}
	if len(seen) != int(membership.NoAdmin)+1 {
		t.Errorf("the reasons met: %v", seen)
	}
}

func TestAShiftReachesNoGroupThatTheFilesSettle(t *testing.T) {
	build := func(text string) *snapshot.Snapshot {
		built, _ := new(snapshot.Builder).Restore(map[string][]byte{"resources/r.yaml": []byte(text)})
		return built
	}
	const before = "resources: {groups: {ops: {members: [a@x.example]}, nova-dev: {members: []}}}"
	to := build(strings.Replace(before, "a@", "b@x.example, a@", 1))
	shifts := membership.Shifts(build(before), to)
	if len(shifts) != 1 || !shifts[0].Reaches(to, policies.Admin.Group("nova")) || shifts[0].Reaches(to, "nova-dev") || shifts[0].Reaches(to, "qa") {
		t.Errorf("%+v", shifts)
	}
}
