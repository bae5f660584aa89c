package analysis

import (
	"slices"
	"strings"

	"configsync/internal/policies"
	"configsync/internal/policies/logic"
	"configsync/internal/policies/oslo"
	"configsync/internal/snapshot"
)

// Inquiry is one snapshot's set as formulas over what a question leaves open. It is for one goroutine.
type Inquiry struct {
	*Set
	rules *snapshot.Snapshot
	set   *snapshot.Set
	// given is what the question fixes. known adds what goes without saying for some actions, and is what the models assume.
	given, known logic.Known
	assumed      bool
	assumedFor   logic.Action
	// conditions holds the formulas of conditions under what is known.
	conditions map[*oslo.Condition]logic.Formula
	// Settled leaves out the facts that the files cannot settle.
	Settled *logic.Bounds
}

// NewInquiry starts with nothing known. It reports false if one of the set's formats has no formulas.
func NewInquiry(budget *Budget, rules *snapshot.Snapshot, set *snapshot.Set) (*Inquiry, bool) {
	formulas, ok := NewSet(budget, set.Name(), rules)
	if !ok {
		return nil, false
	}
	q := &Inquiry{Set: formulas, rules: rules, set: set, conditions: map[*oslo.Condition]logic.Formula{}}
	q.Settled = q.Bounds(func(fact logic.Formula) bool { return !isOpaque(q.Describe(fact)) })
	return q, true
}

func isOpaque(fact *logic.Fact) bool { return fact.Kind == logic.Expression || fact.Unseen != "" }

// Asked lists the named actions that the service can be expected to ask for. A helper counts unless the
// others show how actions differ from it, or referring to an action would take it out of every answer.
func (q *Inquiry) Asked() []Action {
	asked := slices.DeleteFunc(slices.Clone(q.Actions[:len(q.Actions)-1]), func(a Action) bool {
		return a.Block || a.Name == oslo.AdminProbe || a.Name == q.set.Settings().IsAdmin && !strings.Contains(a.Name, ":")
	})
	if q.Name == "" || slices.ContainsFunc(asked, func(a Action) bool { return a.Operation }) ||
		!slices.ContainsFunc(asked, func(a Action) bool { return !a.Helper && !strings.Contains(a.Name, ":") }) {
		asked = slices.DeleteFunc(asked, func(a Action) bool { return a.Helper })
	}
	slices.SortFunc(asked, func(a, b Action) int { return strings.Compare(a.Name, b.Name) })
	return asked
}

// Listed is Asked and, for a set that has only expressions, the actions that they spell out.
func (q *Inquiry) Listed() []Action {
	actions := q.Asked()
	if mentioner, ok := q.Model(q.rules).(logic.Mentioner); ok {
		for _, name := range mentioner.Mentioned() {
			actions = append(actions, Action{Action: logic.Action{Name: name}})
		}
	}
	return actions
}

// Others gives the action that stands for all that no rule names.
func (q *Inquiry) Others() Action { return q.Actions[len(q.Actions)-1] }

// Action finds an action by name, and reports whether a rule names it. One that none names can be asked about too.
func (q *Inquiry) Action(name string) (Action, bool) {
	if i, named := q.named[name]; named {
		return q.Actions[i], true
	}
	all := q.set.Policies()
	return Action{Action: logic.Action{Name: name}}, len(all) > 0 && all[0].Covers(name)
}

// Assume replaces what is known of the request.
func (q *Inquiry) Assume(given logic.Known) { q.given, q.assumed = given, false }

// Given gives what was last assumed.
func (q *Inquiry) Given() logic.Known { return q.given }

// Known gives what is known of a request for an action.
func (q *Inquiry) Known(a Action) *logic.Known {
	if q.assumed && q.assumedFor.Own == a.Own && q.assumedFor.Project == a.Project {
		return &q.known
	}
	q.known, q.assumed, q.assumedFor = q.given, true, a.Action
	if a.Own && !q.known.WholeSubject {
		q.known.Lacks = NeverSentToItself()
	} else if _, ok := q.Namer(); ok {
		// Such a format takes no notice of this property, so a condition's "user:" must not either.
		q.known.Lacks = []string{"user"}
	}
	if a.Project != "" && !q.known.WholeRequest {
		q.known.SetTarget(policies.ProjectKey, a.Project)
	}
	clear(q.conditions)
	for _, model := range q.models[q.rules] {
		if assumer, ok := model.(logic.Assumer); ok {
			assumer.Assume(&q.known)
		}
	}
	return &q.known
}

// NeverSentToItself lists the properties that would stand in for a caller's name or roles.
// The subjects that configsync makes for its own actions have none of them.
func NeverSentToItself() []string {
	return []string{policies.RolesKey, "user", "id", policies.UsernameKey}
}

// Allowed tells when the service allows an action.
func (q *Inquiry) Allowed(a Action) logic.Formula { return q.And(q.AllowedBy(a)) }

// AllowedBy tells when the set's policy file allows an action, and when its guard does.
func (q *Inquiry) AllowedBy(a Action) (rule, guard logic.Formula) {
	known := q.Known(a)
	rule, guard = q.ruleAndGuard(q.rules, func(model logic.Model) logic.Formula {
		if incomplete, ok := model.(logic.Incomplete); ok {
			return incomplete.Really(either(a.Others, "", a.Name))
		}
		return a.allowedIn(model)
	})
	q.Steps, known.Work = q.Steps-known.Work-1, 0
	return rule, guard
}

// Decided tells when configsync itself allows an action, going by the files alone.
func (q *Inquiry) Decided(a Action) logic.Formula {
	q.Known(a)
	return q.And(q.Allows(q.rules, a))
}

// Clauses lists what could be deleted from the set's files.
func (q *Inquiry) Clauses() (clauses []logic.Clause) {
	for _, model := range q.models[q.rules] {
		if divisible, ok := model.(logic.Divisible); ok {
			clauses = append(clauses, divisible.Clauses()...)
		}
	}
	return clauses
}

// Meets tells when a request for an action meets a condition.
func (q *Inquiry) Meets(condition *oslo.Condition, a Action) logic.Formula {
	known := q.Known(a)
	met, made := q.conditions[condition]
	if !made {
		met = q.inOwnNames(condition.Formula(q.Builder, q.set.Callers(), nil, known))
		q.conditions[condition] = met
	}
	return met
}

// MeetsIn is Meets for the callers of one of two versions of the set, whose implied roles and is_admin may differ.
// An inquiry must use only one of the two methods, since they relate roles differently.
func (q *Inquiry) MeetsIn(set, other *snapshot.Set, condition *oslo.Condition) logic.Formula {
	return q.inOwnNames(condition.Formula(q.Builder, set.Callers(), other.Callers(), q.Known(q.Others())))
}

// inOwnNames puts a condition's users and groups as the set's format has them.
func (q *Inquiry) inOwnNames(met logic.Formula) logic.Formula {
	namer, ok := q.Namer()
	if !ok {
		return met
	}
	return q.Replace(met, func(part logic.Formula) logic.Formula {
		var named logic.Known
		fact := q.Describe(part)
		if fact.Fixes != nil {
			fact.Fixes(&named)
		}
		switch {
		case named.Named:
			return namer.Caller(named.Subject.ID)
		case fact.Group != "":
			return namer.InGroup(fact.Group)
		}
		return part
	})
}

// Namer gives the set's format, if that names callers in its own way.
func (q *Inquiry) Namer() (logic.Namer, bool) {
	namer, ok := q.Model(q.rules).(logic.Namer)
	return namer, ok
}

// Opaque gives the facts of a formula that the files cannot settle. Any that is left about a whole subject is one.
func (q *Inquiry) Opaque(f logic.Formula) (facts []*logic.Fact) {
	for _, part := range q.Parts(f) {
		if fact := q.Describe(part); fact != nil && (isOpaque(fact) || fact.Kind == logic.Who && q.given.WholeSubject) {
			facts = append(facts, fact)
		}
	}
	return facts
}

// Complete makes an example agree with what is known, and its caller one who can exist.
func (q *Inquiry) Complete(a Action, example *policies.Request) {
	q.Known(a).ApplyTo(example)
	q.set.Callers().Complete(example)
}
