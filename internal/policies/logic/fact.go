package logic

import (
	"strconv"

	"configsync/internal/policies"
)

// Key identifies a fact. Facts with one key must hold for the same requests, in any policy.
// Those whose keys have one Kind must have one Fact.Kind.
type Key struct{ Kind, Text string }

// Fact is something that is true or false of a request. Facts count as independent unless Family or
// Requires says otherwise, so a relation that is left out can cost a proof, and never make a false one.
type Fact struct {
	Kind Kind
	// Words says whom or when: "members of ops", "on projects/shop". For CEL it is the expression.
	Words string
	// Also says a Who fact of someone already named: "in ops".
	Also string
	// Unless says that a When fact does not hold: "except on projects/shop".
	Unless string
	// Family names facts of which no two hold at once.
	Family string
	// Requires lists what holds whenever the fact does.
	Requires []Formula
	// Rank is higher for a fact that is more specific, or that must be arranged later.
	Rank   int
	Rarity Rarity
	// Arrange changes an example so that the fact holds. A fact that is not arranged should not hold.
	Arrange func(*Draft)
	// Prepare changes an example in which the fact matters, whether it is to hold or not.
	Prepare func(*Draft)
	// Hints gives changes that might make a CEL expression come out the other way.
	Hints func() []func(*Draft)
	// Given is set if the fact is about the caller's groups. It tells when being in one of these makes it hold.
	Given func(groups []string) Formula
	// Group is the group's name, if the fact spells one out.
	Group string
	// ExactCase says that Given tells apart names that differ by case alone.
	ExactCase bool
	// Fixes is set if the fact says all there is to say of a part of the request. It makes that part known.
	Fixes func(*Known)
	// Unseen is set if the fact stands for something that the files do not show, and says what.
	Unseen string
	// Project is the target's project, if the fact says which it is.
	Project string
	// Scope is that of the tokens for which the fact can hold, if they have one. IsScope says that it holds for all of them.
	Scope   string
	IsScope bool
}

// Sample gives values of a subject's property that make the fact hold. It is empty if the fact reads another.
func (f *Fact) Sample(property string) []string {
	d := Draft{Lists: true}
	if f.Arrange != nil {
		f.Arrange(&d)
	}
	return d.Values(property)
}

const (
	// NameFamily is the family of the facts that Named gives.
	NameFamily = "id"
	// GroupRank is the rank of being in a group.
	GroupRank = 3
)

// Kind says how a fact is put in words.
type Kind uint8

const (
	// When is about the resource.
	When Kind = iota
	// Who is about the caller.
	Who
	// Condition is CEL that restricts one grant, and is shown beside it.
	Condition
	// Expression is CEL that is the rule itself. Nothing is claimed of a change to it.
	Expression
)

// Rarity says which requests a fact can hold for.
type Rarity uint8

const (
	// Common facts hold for the requests that reviewers have in mind.
	Common Rarity = iota
	// Elsewhere facts depend on groups that the repo does not declare.
	Elsewhere
	// Unusual facts need a request that only a caller of the decision API can send.
	Unusual
	// Contradictory facts need a caller with several names.
	Contradictory
)

// SignedIn holds unless the subject is anonymous.
func (b *Builder) SignedIn() Formula {
	return b.Fact(Key{Kind: "signed in"}, func() Fact {
		return Fact{Kind: Who, Words: "anyone signed in", Also: "signed in"}
	})
}

// Named holds for a subject that has signed in with exactly that id.
func (b *Builder) Named(id string) Formula {
	if id == "" {
		return False
	}
	return b.Fact(Key{"id", id}, func() Fact {
		return Fact{
			Kind: Who, Words: "the user " + id, Also: "named " + id, Family: NameFamily, Rank: 1,
			Requires: []Formula{b.SignedIn()}, Arrange: func(d *Draft) { d.ID = id }, Fixes: func(k *Known) { k.SetName(id) },
		}
	})
}

// Member describes being in a group. The caller adds Arrange and Given.
func (b *Builder) Member(group string) Fact {
	anonymous := b.Fact(Key{Kind: "anonymous with groups"}, func() Fact {
		return Fact{Kind: Who, Rarity: Unusual}
	})
	return Fact{
		Kind: Who, Words: "members of " + group, Also: "in " + group, Rank: GroupRank,
		Requires: []Formula{b.Or(b.SignedIn(), anonymous)},
	}
}

// SpelledGroup describes being in a group that a rule spells out. same compares two names.
func (b *Builder) SpelledGroup(group string, same func(a, b string) bool) Fact {
	fact := b.Member(group)
	fact.Group = group
	fact.Arrange = func(d *Draft) { d.Add(policies.GroupsKey, group) }
	fact.Given = func(groups []string) Formula {
		for _, name := range groups {
			if same(name, group) {
				return True
			}
		}
		return False
	}
	return fact
}

// Within holds for a name that is path, or lies below it. kind tells one tree of names from another.
// describe is given the path and those above it, and need not relate them.
func (b *Builder) Within(kind, path string, describe func(path string) Fact) Formula {
	return b.Fact(Key{kind, path}, func() Fact {
		fact := describe(path)
		above := -1
		for i := range len(path) {
			if path[i] == '/' {
				above = i
				fact.Rank++
			}
		}
		if above > 0 {
			fact.Requires = append(fact.Requires, b.Within(kind, path[:above], describe))
		}
		fact.Family = kind + " at depth " + strconv.Itoa(fact.Rank)
		return fact
	})
}
