package accessdiff

import (
	"slices"

	"configsync/internal/policies"
	"configsync/internal/policies/logic"
	"configsync/internal/snapshot"
)

func (s *setComparison) warnOfAnonymous(opened []*action) {
	if len(opened) == 0 {
		return
	}
	var actions, names []string
	for _, a := range opened {
		switch actions = append(actions, a.Name); {
		case !a.others:
			names = append(names, a.Name)
		case logic.MadeUp(a.found.anonymous.Action.Name):
			names = append(names, "actions that no rule names")
		default:
			names = append(names, a.found.anonymous.Action.Name, "perhaps other actions")
		}
	}
	s.diff.Warnings = append(s.diff.Warnings, Warning{
		Kind: Anonymous, Set: s.name, Actions: firstOf(actions, MaxListed),
		Message: setPrefix(s.name) + "Anonymous callers gain " + listed(names) + ".",
	})
}

// vital gives the verb of an action without which a bad commit could not be undone.
func vital(action string) string {
	switch action {
	case "configsync.sync:run":
		return "sync"
	case "configsync.revision:pin":
		return "pin a revision"
	case "configsync.change:merge":
		return "merge a change"
	}
	return ""
}

type ability int

const (
	nobody ability = iota
	perhapsNobody
	somebody
)

func (s *setComparison) warnOfLockout(changed []*action) {
	for _, a := range changed {
		verb := vital(a.Name)
		if verb == "" || !a.Own || a.found.effect() == "" {
			continue
		}
		now := s.whoCan(s.to, s.after, *a)
		if now == somebody || now >= s.whoCan(s.from, s.before, *a) {
			continue
		}
		s.diff.Warnings = append(s.diff.Warnings, Warning{
			Kind: Lockout, Actions: []string{a.Name},
			Message: either(now == nobody, "Nobody", "It may be that nobody") + " could " + verb + " any more (" + a.Name + ").",
		})
	}
}

// whoCan looks for one request, as configsync itself would make it, that a snapshot allows.
func (s *setComparison) whoCan(in *snapshot.Snapshot, models []logic.Model, a action) ability {
	// This warning matters most when the change is large, so it has a budget of its own.
	defer func(steps int) { s.steps = steps }(s.steps)
	s.steps = 4 * MaxActionSteps
	var rule logic.Formula
	rule, a.guard = s.formulas(models, &a)
	found := s.ask(&question{action: &a, after: rule, proves: func(example *policies.Request, _ direction) bool {
		return allows(in, "", asTheServerWould(in, example, a.Project))
	}})
	switch gains := found.ways[gain]; {
	case len(gains.grants) > 0:
		return somebody
	case len(found.unknown) > 0, len(gains.doubts) == maxDoubts, len(gains.doubts) > 0 && a.guard != logic.True:
		return perhapsNobody
	}
	return nobody
}

// asTheServerWould strips an example of what no caller of configsync's API can have: another target,
// properties of their own, and a place in a group that resources/ declares to be empty.
func asTheServerWould(in *snapshot.Snapshot, example *policies.Request, project string) *policies.Request {
	request := &policies.Request{Subject: example.Subject, Action: example.Action}
	if project != "" {
		request.Resource.Properties = policies.StringObject(policies.ProjectKey, project)
	}
	var kept []policies.Field
	for _, field := range example.Subject.Properties.Fields() {
		switch field.Key {
		case policies.GroupsKey:
			field.Value = policies.Strings(slices.DeleteFunc(field.Value.Texts(), func(name string) bool {
				group, declared := in.Resources().Group(name)
				return declared && len(group.Members) == 0
			})...)
			fallthrough
		case policies.EmailKey, policies.ClientIPKey, policies.CertificateKey, policies.OIDCKey:
			kept = append(kept, field)
		}
	}
	request.Subject.Properties = policies.NewObject(kept...)
	return request
}
