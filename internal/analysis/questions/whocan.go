package questions

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"configsync/internal/analysis"
	"configsync/internal/diag"
	"configsync/internal/directory"
	"configsync/internal/membership"
	"configsync/internal/policies"
	"configsync/internal/policies/logic"
)

// peoplePerRead is how many people are looked up while the directory is held still, and its writes wait.
const peoplePerRead = 256

// Callers is who can do an action. Its lists are never nil.
type Callers struct {
	Set    string `json:"set"`
	Action string `json:"action"`
	// Who lists the kinds of caller.
	Who []analysis.Grant `json:"who"`
	// People are those who can, for some target. Where has the condition of each who cannot for every target.
	People []string          `json:"people"`
	Where  map[string]string `json:"where"`
	// Incomplete says that others may be able to. A note says why.
	Incomplete bool `json:"incomplete"`
	Basis
}

// Audience says whom an answer may name.
type Audience struct {
	// Everyone is false for a reader who may be told only of themself.
	Everyone bool
	Self     string
}

// WhoCan answers for the question's action. The subject's properties, if it has any, are taken as everyone's.
func WhoCan(ctx context.Context, source Source, question Question, audience Audience) (*Callers, error) {
	a, err := newAsker(newBudget(ctx), source, question)
	if err != nil {
		return nil, err
	}
	answer := &Callers{Set: question.Set, Action: question.Action.Name, People: []string{}, Where: map[string]string{}, Basis: source.Basis()}
	action, named := a.Action(question.Action.Name)
	if !named {
		var names []string
		for _, each := range a.Asked() {
			names = append(names, each.Name)
		}
		answer.Notes = append(answer.Notes, fmt.Sprintf("No rule names the action %q%s", action.Name, diag.DidYouMean(action.Name, names)))
	}
	a.describeCallers(action, answer)
	if audience.Everyone {
		a.namePeople(action, a.everyone(action), answer)
	} else {
		a.namePeople(action, slices.DeleteFunc([]string{audience.Self}, func(name string) bool { return name == "" }), answer)
		answer.doubt("Other people are not named, since you may not list the directory's groups and roles.")
	}
	return answer, ctx.Err()
}

func (c *Callers) doubt(format string, args ...any) {
	c.Incomplete, c.Notes = true, append(c.Notes, fmt.Sprintf(format, args...))
}

func (a *asker) describeCallers(action analysis.Action, answer *Callers) {
	known := a.question.known()
	known.Subject.Properties = a.withImpliedRoles(a.question.Subject.Properties)
	if a.Name == "" {
		known.Lacks = analysis.NeverSentToItself()
	}
	a.Assume(known)
	// Where CEL has a say, the words are those of the other rules, and each example passes it too.
	sides := func() (rule, guard logic.Formula) {
		rule, guard = a.AllowedBy(action)
		if slices.ContainsFunc(a.Opaque(rule), func(f *logic.Fact) bool { return f.Kind == logic.Expression }) {
			return logic.True, a.And(rule, guard)
		} else if len(a.Opaque(guard)) == 0 {
			return a.And(rule, guard), logic.True
		}
		return rule, guard
	}
	_, guard := sides()
	var scopes []string
	if scoped, ok := a.Model(a.source.Rules).(logic.Scoped); ok {
		scopes = scoped.Scopes(action.Name)
	}
	cover := a.Classes(analysis.Search{
		Action: action, Guard: guard, Scopes: scopes,
		Formula:  func() logic.Formula { rule, _ := sides(); return a.Settled.Lower(rule) },
		Confirms: func(example *policies.Request) bool { return a.Decide(a.source.Rules, *example) },
	})
	answer.Who = append([]analysis.Grant{}, cover.Grants...)
	slices.SortFunc(answer.Who, func(x, y analysis.Grant) int { return strings.Compare(x.Who, y.Who) })
	if cover.More {
		answer.doubt("There are more kinds of caller than are listed.")
	}
	for _, who := range cover.Doubts {
		answer.doubt("Perhaps also %s.", who)
	}
	allowed := a.Allowed(action)
	var groups []string
	for _, part := range a.Parts(allowed) {
		if fact := a.Describe(part); fact != nil {
			groups = append(groups, fact.Group)
		}
	}
	if note := a.source.providerNote(groups); note != "" {
		answer.doubt("%s", note)
	}
	unsettled := &analysis.Query{Action: action, Guard: logic.True, After: a.And(allowed, a.Settled.Lower(allowed).Not())}
	if opaque := a.Opaque(allowed); len(opaque) > 0 {
		if regions, ok := a.Solve(unsettled); !ok || !regions[analysis.Gain].Empty() {
			answer.doubt("Others may be able to, since %s.", dependsOn(opaque))
		}
	}
}

// withImpliedRoles leaves is_admin open, since the properties that decide it may be.
func (a *asker) withImpliedRoles(properties policies.Object) policies.Object {
	if properties.Get(policies.RolesKey) == nil {
		return properties
	}
	request := policies.Request{Subject: policies.Subject{Properties: properties}}
	a.set.Callers().Complete(&request)
	return properties.With(policies.Field{Key: policies.RolesKey, Value: *request.Subject.Properties.Get(policies.RolesKey)})
}

// everyone lists the people of the directory and of resources/, and those whom only the set's rules name.
func (a *asker) everyone(action analysis.Action) (names []string) {
	a.source.people(func(view membership.View) {
		names = view.Everyone()
		for _, policy := range a.set.Policies() {
			for _, name := range policy.Spelled().Users {
				// Nobody can sign in under a local name that the directory lacks.
				nobody := action.Own && !directory.IsOutsideName(name)
				if view.Directory == nil || (view.Directory.UserCalled(name) == nil && !nobody) {
					names = append(names, name)
				}
			}
		}
	})
	slices.Sort(names)
	return slices.Compact(names)
}

func (a *asker) namePeople(action analysis.Action, names []string, answer *Callers) {
	var unsure []string
	callers := make([]caller, 0, peoplePerRead)
	for some := range slices.Chunk(names, peoplePerRead) {
		if a.Spent() {
			answer.doubt("There are too many people to try them all.")
			break
		}
		callers = callers[:0]
		a.source.people(func(view membership.View) {
			for _, name := range some {
				callers = append(callers, a.resolve(view, policies.User(name, a.question.Subject.Properties)))
			}
		})
		for i, name := range some {
			switch cell := a.personCell(callers[i], action); cell.Access {
			case Some:
				answer.People, answer.Where[name] = append(answer.People, name), cell.Where
			case Yes:
				answer.People = append(answer.People, name)
			case Unknown:
				unsure = append(unsure, name)
			}
		}
	}
	if len(unsure) > 0 {
		answer.doubt("It is not known whether these people can: %s.", analysis.List(unsure))
	}
}

func (a *asker) personCell(c caller, action analysis.Action) Cell {
	a.assume(c.subject)
	cell := a.cell(&c, action)
	if other, known := a.byAddress(c); known && cell.Access != Yes {
		a.assume(other.subject)
		cell, _ = byEitherName(cell, a.cell(&other, action), other.subject.ID)
	}
	return cell
}
