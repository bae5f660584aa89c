// Package logic lets a policy format say what it allows as a formula over facts about a request,
// so that policies can be compared by meaning, whatever their formats.
package logic

import (
	"encoding/binary"
	"maps"
	"slices"

	"configsync/internal/policies"
)

// Modeller is a policy that can say what it allows.
type Modeller interface {
	// Model is given the policies that it will be compared with, so that it can tell apart
	// whatever they do.
	Model(b *Builder, others []policies.Policy) Model
}

// Model is a policy as formulas. Each must hold for exactly the requests that the policy allows.
type Model interface {
	// Actions lists the actions that the policy names.
	Actions() []Action
	// Allows tells when an action is allowed, named or not.
	Allows(action string) Formula
	// AllowsOthers tells when an action that the policy does not name is allowed.
	AllowsOthers() Formula
}

// Scoped is a Model whose actions may refuse a token for its scope.
type Scoped interface {
	// Scopes names those that may ask for an action. It is empty if any may.
	Scopes(action string) []string
}

// Action is an action that a policy names.
type Action struct {
	Name string
	// Own marks an action of configsync's API, whose subjects configsync makes itself.
	Own bool
	// Helper marks a rule that other rules use, and that a service could yet ask for by name.
	Helper bool
	// Block marks a helper that nothing is expected to ask for. A change to it gets a note, and is not listed.
	Block bool
	// Operation marks an action that the service's defaults tie to its API.
	Operation bool
	// Project is the one project that configsync asks an Own action about, if there is only one.
	Project string
}

// Formula is a condition on a request. Formulas that one Builder made alike are equal.
// The lowest bit negates, and the others number a fact or a conjunction.
type Formula int32

// The formulas that no request and every request meets.
const (
	False Formula = iota
	True
)

// Not negates a formula.
func (f Formula) Not() Formula { return f ^ 1 }

// Plain gives the formula without its negation, if it has one.
func (f Formula) Plain() Formula { return f &^ 1 }

// Constant gives True or False.
func Constant(holds bool) Formula {
	if holds {
		return True
	}
	return False
}

// Builder makes and holds formulas. It is for one goroutine.
type Builder struct {
	nodes        []node
	facts        map[Key]Formula
	conjunctions map[string]Formula
	// sorts numbers the kinds of key, and examples holds the first fact of each.
	sorts    map[string]int32
	examples []Formula
	walks    int32
	operands []Formula
	key      []byte
}

type node struct {
	operands []Formula
	describe func() Fact
	fact     *Fact
	walk     int32
	// sort numbers the kind of a fact's key.
	sort int32
}

// NewBuilder gives a builder that holds only False and True.
func NewBuilder() *Builder {
	return &Builder{nodes: make([]node, 1), facts: map[Key]Formula{}, sorts: map[string]int32{}, conjunctions: map[string]Formula{}}
}

// Reserve makes room for the formulas of that many rules, which saves growing the tables step by step.
func (b *Builder) Reserve(rules int) {
	facts, conjunctions := make(map[Key]Formula, len(b.facts)+rules), make(map[string]Formula, len(b.conjunctions)+2*rules)
	maps.Copy(facts, b.facts)
	maps.Copy(conjunctions, b.conjunctions)
	b.nodes, b.facts, b.conjunctions = slices.Grow(b.nodes, 3*rules), facts, conjunctions
}

func (b *Builder) add(n node) Formula {
	// Left to itself, append grows a long slice by quarters, and copying would be a third of the work.
	if len(b.nodes) == cap(b.nodes) {
		b.nodes = slices.Grow(b.nodes, len(b.nodes))
	}
	b.nodes = append(b.nodes, n)
	return Formula(len(b.nodes)-1) << 1
}

// Fact gives the formula of a fact. describe is called only if the fact bears on a difference.
func (b *Builder) Fact(key Key, describe func() Fact) Formula {
	f, known := b.facts[key]
	if !known {
		sort, seen := b.sorts[key.Kind]
		if !seen {
			sort = int32(len(b.examples))
		}
		if f = b.add(node{describe: describe, sort: sort}); !seen {
			b.sorts[key.Kind], b.examples = sort, append(b.examples, f)
		}
		b.facts[key] = f
	}
	return f
}

// And holds when all of the operands do.
func (b *Builder) And(operands ...Formula) Formula { return b.conjoin(operands, 0) }

// Or holds when any of the operands does.
func (b *Builder) Or(operands ...Formula) Formula { return b.conjoin(operands, 1).Not() }

// If is then where the condition holds, and otherwise elsewhere.
func (b *Builder) If(condition, then, otherwise Formula) Formula {
	return b.Or(b.And(condition, then), b.And(condition.Not(), otherwise))
}

func (b *Builder) conjoin(operands []Formula, negate Formula) Formula {
	kept := b.operands[:0]
	for _, operand := range operands {
		if operand ^= negate; operand == False {
			return False
		} else if operand != True {
			kept = append(kept, operand)
		}
	}
	slices.Sort(kept)
	b.operands = slices.Compact(kept)
	switch len(b.operands) {
	case 0:
		return True
	case 1:
		return b.operands[0]
	}
	b.key = b.key[:0]
	for _, operand := range b.operands {
		b.key = binary.LittleEndian.AppendUint32(b.key, uint32(operand))
	}
	f, known := b.conjunctions[string(b.key)]
	if !known {
		f = b.add(node{operands: slices.Clone(b.operands)})
		b.conjunctions[string(b.key)] = f
	}
	return f
}

// Operands gives what f.Plain() is the conjunction of. It is empty for a fact or a constant.
func (b *Builder) Operands(f Formula) []Formula { return b.nodes[f>>1].operands }

// Describe gives the fact that f.Plain() is, or nil.
func (b *Builder) Describe(f Formula) *Fact {
	if n := b.nodes[f>>1]; n.fact == nil && n.describe != nil {
		// Describing may add nodes, and so move this one.
		fact := n.describe()
		b.nodes[f>>1].fact = &fact
	}
	return b.nodes[f>>1].fact
}

// KindOf gives the Kind of a fact without describing it, from the first whose key is of the same kind.
func (b *Builder) KindOf(fact Formula) Kind {
	return b.Describe(b.examples[b.nodes[fact>>1].sort]).Kind
}

// Parts lists the plain facts and conjunctions within the roots, each once and after its operands.
// It keeps its own stack, since formulas can be as deep as a policy is long.
func (b *Builder) Parts(roots ...Formula) []Formula {
	type visit struct {
		f    Formula
		left []Formula
	}
	b.walks++
	b.nodes[0].walk = b.walks
	parts := make([]Formula, 0, 16)
	stack := append(make([]visit, 0, 16), visit{left: roots})
	for {
		top := &stack[len(stack)-1]
		if len(top.left) == 0 {
			if len(stack) == 1 {
				return parts
			}
			parts, stack = append(parts, top.f), stack[:len(stack)-1]
			continue
		}
		next := top.left[0].Plain()
		top.left = top.left[1:]
		if n := &b.nodes[next>>1]; n.walk != b.walks {
			n.walk = b.walks
			stack = append(stack, visit{next, n.operands})
		}
	}
}

// Replace gives f with each fact replaced by what with gives for it.
func (b *Builder) Replace(f Formula, with func(fact Formula) Formula) Formula {
	replaced := map[Formula]Formula{}
	var operands []Formula
	for _, part := range b.Parts(f) {
		operands = operands[:0]
		for _, operand := range b.Operands(part) {
			operands = append(operands, replaced[operand.Plain()]^operand&1)
		}
		if len(operands) == 0 {
			replaced[part] = with(part)
		} else {
			replaced[part] = b.And(operands...)
		}
	}
	return replaced[f.Plain()] ^ f&1
}
