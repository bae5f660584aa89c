package logic

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"configsync/internal/policies"
	"configsync/internal/testenv"
)

func numberedFacts(b *Builder, count int) (facts []Formula) {
	for i := range count {
		facts = append(facts, b.Fact(Key{"test", strconv.Itoa(i)}, func() Fact { return Fact{Rank: i} }))
	}
	return facts
}

// holds reads the value of each numbered fact from one bit of the assignment.
func holds(b *Builder, f Formula, assignment int) bool {
	plain := f.Plain() != False
	if fact := b.Describe(f); fact != nil {
		plain = assignment>>fact.Rank&1 == 1
	}
	for _, operand := range b.Operands(f) {
		plain = plain && holds(b, operand, assignment)
	}
	return plain == (f == f.Plain())
}

func TestRandomFormulasHaveTheirTruthTables(t *testing.T) {
	r, b := rand.New(rand.NewPCG(1, 2)), NewBuilder()
	facts := numberedFacts(b, 3)
	// Bit n of a table is the formula's value under the assignment n.
	formulas, tables := append([]Formula{False, True}, facts...), []uint8{0, 0xff, 0xaa, 0xcc, 0xf0}
	for range 200 {
		i, j, k := r.IntN(len(formulas)), r.IntN(len(formulas)), r.IntN(len(formulas))
		x, y, z := formulas[i], formulas[j], formulas[k]
		formulas = append(formulas, x.Not(), b.And(x, y, z), b.Or(x, y), b.If(x, y, z))
		tables = append(tables, ^tables[i], tables[i]&tables[j]&tables[k], tables[i]|tables[j], tables[i]&tables[j]|^tables[i]&tables[k])
	}
	for i, f := range formulas {
		withFirst := b.Replace(f, func(fact Formula) Formula { return b.Or(fact, Constant(fact == facts[0])) })
		for assignment := range 8 {
			if holds(b, f, assignment) != (tables[i]>>assignment&1 == 1) || holds(b, withFirst, assignment) != holds(b, f, assignment|1) {
				t.Fatalf("formula %d is wrong under %03b", i, assignment)
			}
		}
	}
}

func TestFormulasMadeAlikeAreEqual(t *testing.T) {
	b := NewBuilder()
	f := numberedFacts(b, 2)
	if b.And(f[0], f[1]) != b.And(f[1], True, f[0], f[1]) || b.Or(f[0], False) != f[0] || b.And() != True || b.Or() != False || !slices.Equal(f, numberedFacts(b, 2)) {
		t.Error("equal formulas differ")
	}
}

func TestPartsOfADeepFormulaComeOnceAndAfterTheirOperands(t *testing.T) {
	testenv.Long(t)
	b := NewBuilder()
	facts := numberedFacts(b, 2)
	const depth = 100_000
	f := facts[0]
	for range depth {
		f = b.And(f.Not(), facts[1])
	}
	parts, seen := b.Parts(f, f.Not(), True), map[Formula]bool{}
	for _, part := range parts {
		if seen[part] || slices.ContainsFunc(b.Operands(part), func(operand Formula) bool { return !seen[operand.Plain()] }) {
			t.Fatalf("%d is repeated or too early", part)
		}
		seen[part] = true
	}
	if len(parts) != depth+2 {
		t.Errorf("%d parts", len(parts))
	}
}

func TestAFactIsDescribedOnceAndOnlyWhenAsked(t *testing.T) {
	b, calls := NewBuilder(), 0
	f := b.Fact(Key{Kind: "lazy"}, func() Fact { calls++; return Fact{Requires: []Formula{b.Named("ana")}} })
	if calls != 0 || b.Describe(f) != b.Describe(f.Not()) || calls != 1 {
		t.Errorf("%d calls", calls)
	}
}

func TestAPathRequiresItsParentAndExcludesItsSiblings(t *testing.T) {
	b := NewBuilder()
	within := func(path string) Formula { return b.Within("test", path, func(string) Fact { return Fact{} }) }
	fact, sibling, parent := b.Describe(within("a/b")), b.Describe(within("c/d")), b.Describe(within("a"))
	if !slices.Equal(fact.Requires, []Formula{within("a")}) || fact.Family != sibling.Family || fact.Family == parent.Family {
		t.Errorf("%+v\n%+v\n%+v", fact, sibling, parent)
	}
}

func TestDraftNestsPropertiesAndKeepsGroupsAList(t *testing.T) {
	d := &Draft{Action: "x:y", Round: 1}
	d.Add(policies.GroupsKey, "ops")
	d.Add("token.domain", "d")
	d.Add("tags", "b", "a", "b")
	d.SetTarget("project", "old")
	d.SetTarget("project", d.Fresh("project"))
	got, err := json.Marshal(d.Request())
	const want = `{"subject":{"type":"user","id":"someone-2","properties":{"groups":["ops"],"tags":["a","b"],"token":{"domain":"d"}}},` +
		`"action":{"name":"x:y"},"resource":{"type":"","id":"","properties":{"project":"some-project-2"}}}`
	if err != nil || string(got) != want {
		t.Errorf("%s, %v", got, err)
	}
}
