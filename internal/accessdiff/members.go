package accessdiff

import (
	"maps"
	"slices"
	"strings"

	"configsync/internal/policies"
	"configsync/internal/policies/logic"
	"configsync/internal/resources"
)

// cohort is people of resources/ whose groups change in the same way.
type cohort struct {
	people        []string
	before, after []string
}

// name lists the cohort as a grant's people. A nil cohort leaves the grant as it is.
func (c *cohort) name(grant Grant) Grant {
	if c != nil {
		grant.People, grant.MorePeople = firstOf(c.people, maxGrantPeople), max(len(c.people)-maxGrantPeople, 0)
	}
	return grant
}

func (c *comparison) compareGroups() {
	before, after := c.from.Resources(), c.to.Resources()
	if before == after {
		return
	}
	names, moved := map[string]string{}, map[string]bool{}
	for _, group := range slices.Concat(before.Groups(), after.Groups()) {
		names[policies.Fold(group.Name)] = group.Name
	}
	var declared, released []string
	changed := 0
	for _, key := range slices.Sorted(maps.Keys(names)) {
		was, existed := before.Group(key)
		is, exists := after.Group(key)
		if !existed {
			declared = append(declared, is.Name)
		} else if !exists {
			released = append(released, was.Name)
		}
		if was.Name == is.Name && slices.Equal(was.Members, is.Members) {
			continue
		}
		old, current := membersOf(was), membersOf(is)
		for _, person := range slices.Concat(old, current) {
			moved[person] = true
		}
		if added, removed := missingFrom(old, current), missingFrom(current, old); len(added)+len(removed) > 0 {
			if changed++; changed <= MaxListed {
				c.diff.Groups = append(c.diff.Groups, GroupChange{Group: names[key], Added: added, Removed: removed})
			}
		}
	}
	c.formCohorts(slices.Sorted(maps.Keys(moved)))
	if changed > MaxListed {
		c.note("The members of %s differ too.", counted(changed-MaxListed, "more group"))
	}
	if len(declared) > 0 {
		c.note("resources/ now declares %s: members that the directory holds under such a name stop counting.", listed(declared))
	}
	if len(released) > 0 {
		c.note("resources/ no longer declares %s: members that the directory holds under such a name count again.", listed(released))
	}
}

func membersOf(group resources.Group) []string {
	members := make([]string, len(group.Members))
	for i, member := range group.Members {
		members[i] = policies.Fold(member)
	}
	slices.Sort(members)
	return slices.Compact(members)
}

// missingFrom lists the items that a sorted list lacks. It is never nil.
func missingFrom(sorted, items []string) []string {
	missing := []string{}
	for _, item := range items {
		if _, found := slices.BinarySearch(sorted, item); !found {
			missing = append(missing, item)
		}
	}
	return missing
}

func (c *comparison) formCohorts(people []string) {
	index := map[[2]string]int{}
	for _, person := range people {
		before, after := c.from.Resources().GroupsOf(person), c.to.Resources().GroupsOf(person)
		if slices.Equal(before, after) {
			continue
		}
		key := [2]string{strings.Join(before, "\x00"), strings.Join(after, "\x00")}
		if _, known := index[key]; !known {
			index[key], c.cohorts = len(c.cohorts), append(c.cohorts, cohort{before: before, after: after})
		}
		c.cohorts[index[key]].people = append(c.cohorts[index[key]].people, person)
	}
}

// groupIndex finds the actions that a change of someone's groups can touch.
type groupIndex struct {
	users map[logic.Formula][]int
	// spelled holds the facts that spell a group out, by its folded name, and computed the others.
	spelled  map[string][]logic.Formula
	computed []logic.Formula
}

func (s *setComparison) indexGroups() groupIndex {
	x := groupIndex{users: map[logic.Formula][]int{}, spelled: map[string][]logic.Formula{}}
	for i := range s.actions {
		a := &s.actions[i]
		if s.spent() {
			a.found = a.found.with(&finding{unknown: []string{membersOverBudget}})
			continue
		}
		parts := s.Parts(a.after)
		s.steps -= len(parts)
		for _, part := range parts {
			fact := s.Describe(part)
			if fact == nil || fact.Given == nil {
				continue
			}
			if x.users[part] = append(x.users[part], i); len(x.users[part]) > 1 {
				continue
			}
			if key := policies.Fold(fact.Group); key == "" {
				x.computed = append(x.computed, part)
			} else {
				x.spelled[key] = append(x.spelled[key], part)
			}
		}
	}
	return x
}

const membersOverBudget = "the members of groups differ, and following them is beyond the budget"

// compareMembers asks what each cohort gains and loses.
func (s *setComparison) compareMembers() {
	if len(s.cohorts) == 0 {
		return
	}
	x := s.indexGroups()
	for i := range s.cohorts {
		people := &s.cohorts[i]
		if s.spent() {
			s.giveUpOnMembers(x)
			return
		}
		for _, at := range s.touched(x, people) {
			a := &s.actions[at]
			if s.spent() {
				s.giveUpOnMembers(x)
				return
			}
			a.found = a.found.with(s.ask(&question{
				action: a, cohort: people, proves: s.flips,
				before: s.given(a.before, people.before), between: s.given(a.after, people.before), after: s.given(a.after, people.after),
			}))
		}
	}
}

func (s *setComparison) touched(x groupIndex, people *cohort) []int {
	facts := slices.Clone(x.computed)
	for _, group := range slices.Concat(missingFrom(people.before, people.after), missingFrom(people.after, people.before)) {
		facts = append(facts, x.spelled[policies.Fold(group)]...)
	}
	var actions []int
	for _, f := range facts {
		if given := s.Describe(f).Given; given(people.before) != given(people.after) {
			actions = append(actions, x.users[f]...)
		}
	}
	s.steps -= len(facts)*(len(people.before)+len(people.after)) + len(actions)
	slices.Sort(actions)
	return slices.Compact(actions)
}

func (s *setComparison) giveUpOnMembers(x groupIndex) {
	for _, users := range x.users {
		for _, at := range users {
			if a := &s.actions[at]; a.found == nil || !slices.Contains(a.found.unknown, membersOverBudget) {
				a.found = a.found.with(&finding{unknown: []string{membersOverBudget}})
			}
		}
	}
}

// given gives a formula for someone whom resources/ puts in those groups. The directory may put them
// in others too, but never in one that resources/ declares.
func (s *setComparison) given(f logic.Formula, groups []string) logic.Formula {
	return s.Replace(f, func(part logic.Formula) logic.Formula {
		fact := s.Describe(part)
		if s.steps--; fact.Given == nil {
			return part
		}
		s.steps -= len(groups)
		_, before := s.from.Resources().Group(fact.Group)
		_, after := s.to.Resources().Group(fact.Group)
		if fact.Group != "" && (before || after) {
			return fact.Given(groups)
		}
		return s.Or(fact.Given(groups), part)
	})
}
