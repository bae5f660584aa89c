// Package analysis works out what a policy set means, from the formulas that its formats give
// (policies/logic). That no request meets a formula is proved with decision diagrams. That one does
// is proved by an example, which the real rules decide.
package analysis

import (
	"slices"

	"configsync/internal/analysis/diagram"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
	"configsync/internal/snapshot"
)

// OtherActions is the name of the action that stands for all that no rule names.
const OtherActions = "*"

// Set is a policy set as formulas, in one snapshot or in several. It is for one goroutine.
type Set struct {
	*logic.Builder
	*Budget
	Name string
	// Actions lists what any of the snapshots names, and ends with OtherActions.
	Actions []Action

	snapshots []*snapshot.Snapshot
	models    map[*snapshot.Snapshot][]logic.Model
	named     map[string]int
	table     diagram.Table
	hints     map[*logic.Fact][]func(*logic.Draft)
}

// Action is one that a rule names or, with Others, all the rest.
type Action struct {
	logic.Action
	Others bool
}

// NewSet reports false if one of the set's formats has no formulas. A set that is absent denies everything.
func NewSet(budget *Budget, name string, snapshots ...*snapshot.Snapshot) (*Set, bool) {
	s := &Set{
		Builder: logic.NewBuilder(), Budget: budget, Name: name, snapshots: snapshots,
		models: map[*snapshot.Snapshot][]logic.Model{}, hints: map[*logic.Fact][]func(*logic.Draft){},
	}
	for i, in := range snapshots {
		var others []policies.Policy
		for _, other := range slices.Concat(snapshots[:i], snapshots[i+1:]) {
			others = append(others, Policies(other, name)...)
		}
		s.models[in] = nil
		for _, policy := range Policies(in, name) {
			modeller, ok := policy.(logic.Modeller)
			if !ok {
				return nil, false
			}
			model := modeller.Model(s.Builder, others)
			s.models[in] = append(s.models[in], model)
			s.addActions(model.Actions())
		}
	}
	for _, in := range snapshots {
		s.markRouted(in)
	}
	s.Actions = append(s.Actions, Action{logic.Action{Name: OtherActions}, true})
	s.Reserve(len(s.Actions))
	return s, true
}

func (s *Set) addActions(actions []logic.Action) {
	if s.named == nil {
		s.named, s.Actions = make(map[string]int, len(actions)), make([]Action, 0, len(actions)+1)
	}
	for _, each := range actions {
		if i, known := s.named[each.Name]; known {
			a := &s.Actions[i]
			a.Helper, a.Block = a.Helper && each.Helper, a.Block && each.Block
		} else {
			s.named[each.Name], s.Actions = len(s.Actions), append(s.Actions, Action{Action: each})
		}
	}
}

// markRouted makes an action of each rule that a route asks for, even if other rules are built from it.
func (s *Set) markRouted(in *snapshot.Snapshot) {
	set, ok := in.Set(s.Name)
	if !ok {
		return
	}
	for _, route := range set.Settings().Routes {
		if i, named := s.named[route.Action]; named {
			s.Actions[i].Helper, s.Actions[i].Block = false, false
		}
	}
}

// Allows tells when the set's first policy allows an action in one of its snapshots, and when the others all do.
func (s *Set) Allows(in *snapshot.Snapshot, a Action) (rule, guard logic.Formula) {
	return s.ruleAndGuard(in, a.allowedIn)
}

func (a Action) allowedIn(model logic.Model) logic.Formula {
	if a.Others {
		return model.AllowsOthers()
	}
	return model.Allows(a.Name)
}

// ruleAndGuard gives a formula of the set's first policy, and the conjunction of the others'.
func (s *Set) ruleAndGuard(in *snapshot.Snapshot, of func(logic.Model) logic.Formula) (rule, guard logic.Formula) {
	rule, guard = logic.False, logic.True
	for i, model := range s.models[in] {
		if f := of(model); i == 0 {
			rule = f
		} else {
			guard = s.And(guard, f)
		}
	}
	return rule, guard
}

// Decide runs an example with the groups, the implied roles and the is_admin that the snapshot's files give.
func (s *Set) Decide(in *snapshot.Snapshot, request policies.Request) bool {
	s.Resolve(in, &request)
	return Allowed(in, s.Name, &request)
}

// Resolve gives an example's subject those, which are the same for every action.
func (s *Set) Resolve(in *snapshot.Snapshot, request *policies.Request) {
	in.Resolve(s.Name, request)
	s.callers(in).Complete(request)
}

// Allowed decides a request as it stands.
func Allowed(in *snapshot.Snapshot, name string, request *policies.Request) bool {
	set, ok := in.Set(name)
	return ok && set.Decide(request).Allowed
}

// Policies gives a set's policies, or none if the snapshot lacks the set.
func Policies(in *snapshot.Snapshot, name string) []policies.Policy {
	if set, ok := in.Set(name); ok {
		return set.Policies()
	}
	return nil
}
