package diff

import (
	"context"
	"slices"
	"strings"
	"testing"

	"configsync/internal/analysis"
	"configsync/internal/gates"
	"configsync/internal/snapshot"
	"configsync/internal/testenv"
)

func TestNoGainHidesBehindDefaultsThatAreNotShown(t *testing.T) {
	testenv.Long(t)
	g := newDeploymentMaker(3)
	var services []deployment
	var diffs []*Diff
	for range *osloPairs {
		before := g.deployment()
		before.Questions = g.questions(t)
		after := g.edited(before, false)
		from, to := before.repo(t), after.repo(t)
		diffs, services = append(diffs, Compare(context.Background(), build(t, from), build(t, to))), append(services, before, after)
	}
	answers := askOslo(t, services)
	gains, narrower := 0, 0
	for i, diff := range diffs {
		flagged := slices.ContainsFunc(diff.AccessChanges(), func(c gates.AccessChange) bool { return c.Effect != string(Narrower) })
		if !flagged && len(diff.Changes) > 0 {
			narrower++
		}
		for j, question := range services[2*i].Questions {
			for k, action := range question.Actions {
				if answers[2*i][j][k] || !answers[2*i+1][j][k] {
					continue
				}
				if gains++; !flagged {
					t.Fatalf("%s is gained by %s, but the diff says:\n%s\n%s", action, asJSON(t, question), brief(diff), pair(t, services[2*i:]))
				}
			}
		}
	}
	if gains == 0 || narrower == 0 {
		t.Errorf("%d gains and %d narrower diffs show too little", gains, narrower)
	}
}

func pair(t *testing.T, services []deployment) string {
	before, after := services[0], services[1]
	before.Questions, after.Questions = nil, nil
	return "before " + asJSON(t, before) + "\nafter  " + asJSON(t, after)
}

func TestDecisionsAndDiffsOverDefaultsMatchTheRealOsloPolicy(t *testing.T) {
	testenv.Long(t)
	g := newDeploymentMaker(5)
	var services []deployment
	var snapshots []*snapshot.Snapshot
	var diffs []*Diff
	// ways holds the direction of each example, which follow a service's random questions.
	var ways [][]analysis.Direction
	for range *osloPairs {
		before := g.deployment()
		after := g.edited(before, true)
		from := build(t, before.repo(t).with(shopFolder+"defaults.yaml", asJSON(t, before.Defaults)))
		to := build(t, after.repo(t).with(shopFolder+"defaults.yaml", asJSON(t, after.Defaults)))
		diff, questions := Compare(context.Background(), from, to), g.questions(t)
		var directions []analysis.Direction
		for _, change := range diff.Changes {
			for way, grants := range [...][]analysis.Grant{analysis.Gain: change.Gains, analysis.Loss: change.Losses} {
				for _, grant := range grants {
					example := grant.Example
					questions = append(questions, osloQuestion{example.Subject.Properties, example.Resource.Properties, []string{example.Action.Name}})
					directions = append(directions, analysis.Direction(way))
				}
			}
		}
		before.Questions, after.Questions = questions, questions
		services, snapshots, diffs, ways = append(services, before, after), append(snapshots, from, to), append(diffs, diff), append(ways, directions)
	}
	answers := askOslo(t, services)
	checkDecisions(t, services, snapshots, answers)
	flips, changes, unknown := 0, 0, 0
	for i, diff := range diffs {
		was, is, questions := answers[2*i], answers[2*i+1], services[2*i].Questions
		for j, way := range ways[i] {
			if j += len(questions) - len(ways[i]); was[j][0] != (way == analysis.Loss) || is[j][0] != (way == analysis.Gain) {
				t.Fatalf("the example %s does not flip in oslo.policy\n%s", asJSON(t, questions[j]), pair(t, services[2*i:]))
			}
		}
		for j, question := range questions {
			for k, action := range question.Actions {
				if was[j][k] == is[j][k] {
					continue
				}
				if flips++; !admits(diff, action, is[j][k]) {
					t.Fatalf("%s becomes %v for %s, but the diff says:\n%s\n%s", action, is[j][k], asJSON(t, question), brief(diff), pair(t, services[2*i:]))
				}
			}
		}
		for _, change := range diff.Changes {
			if changes++; change.Effect == Unknown {
				unknown++
				t.Logf("%s: %v\n%s", change.Action, change.Doubts, pair(t, services[2*i:]))
			}
		}
	}
	if flips == 0 || unknown*20 > changes {
		t.Errorf("%d flips, and %d of %d changes unknown, show too little", flips, unknown, changes)
	}
}

func checkDecisions(t *testing.T, services []deployment, snapshots []*snapshot.Snapshot, answers [][][]bool) {
	t.Helper()
	for i, each := range services {
		set, _ := snapshots[i].Set(service)
		for j, question := range each.Questions {
			for k, action := range question.Actions {
				request := question.request(action)
				set.Callers().Complete(&request)
				if want := answers[i][j][k]; set.Decide(&request).Allowed != want || set.Explain(&request).Passed != want {
					t.Fatalf("oslo.policy says %v for %s to %s\n%s", want, action, asJSON(t, question), pair(t, services[i&^1:]))
				}
			}
		}
	}
}

// admits reports whether the diff has an entry for the action that allows for such a flip.
func admits(diff *Diff, action string, gained bool) bool {
	change, listed := changeOf(diff, service, action)
	if !listed {
		change, listed = changeOf(diff, service, analysis.OtherActions)
	}
	// A helper that comes or goes has a note in place of an entry.
	if !listed && strings.Contains(strings.Join(diff.Notes, ""), "others are built from") && !strings.Contains(action, ":") {
		return true
	}
	return listed && (gained && change.Effect != Narrower || !gained && change.Effect != Wider)
}
