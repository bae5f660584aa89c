package oslo

import "configsync/internal/policies"

// directLimit is how many terms a rule's references may stand for while plain recursion decides it.
// It bounds both the repeated work and the depth of that recursion.
const directLimit = 512

// holds evaluates an expression of a rule that is not tangled, or any that holds no reference.
func (x *Expr) holds(request *policies.Request) bool {
	switch x = x.resolved(); x.Op {
	case Test:
		return x.Check.holds(request)
	case And, Or:
		decisive := x.Op == Or
		for i := range x.Operands {
			var holds bool
			// Most operands are checks, and a call less for each is a good part of a decision's time.
			if operand := x.Operands[i].resolved(); operand.Op == Test {
				holds = operand.Check.holds(request)
			} else {
				holds = operand.holds(request)
			}
			if holds == decisive {
				return decisive
			}
		}
		return !decisive
	case Not:
		return !x.Operands[0].holds(request)
	}
	return x.Op == Always
}

// resolved gives what a reference stands for. One that leads nowhere stays as it is, and is false.
func (x *Expr) resolved() *Expr {
	if x.Rule != nil {
		return x.Rule.body
	}
	return x
}

// walker evaluates each rule at most once per request, on a stack of its own, so that neither
// rules that double at each level nor a chain of any length costs more than the policy's size.
type walker struct {
	// round numbers the requests, so that results need no clearing between them.
	round   uint64
	results []result
	stack   []frame
}

type result struct {
	round uint64
	holds bool
}

// frame is an expression, and how many of its operands have been started.
type frame struct {
	expr    *Expr
	started int
}

// walker gives a walker that remembers nothing. Put it back in p.walkers after one request.
func (p *Policy) walker() *walker {
	w, ok := p.walkers.Get().(*walker)
	if !ok {
		w = &walker{results: make([]result, len(p.rules))}
	}
	w.round++
	return w
}

func (w *walker) holds(root *Expr, request *policies.Request) bool {
	// last is the result of the expression that was finished last.
	last := false
	w.stack = append(w.stack[:0], frame{expr: root})
	for len(w.stack) > 0 {
		top := &w.stack[len(w.stack)-1]
		var next *Expr
		if next, last = w.step(*top, last, request); next == nil {
			w.stack = w.stack[:len(w.stack)-1]
		} else {
			top.started++
			w.stack = append(w.stack, frame{expr: next})
		}
	}
	return last
}

// step gives the operand to evaluate next, or nil and the expression's result.
func (w *walker) step(at frame, last bool, request *policies.Request) (next *Expr, holds bool) {
	switch x := at.expr; {
	case x.Op == Ref && x.Rule != nil:
		known := &w.results[x.Rule.index]
		if at.started > 0 {
			*known = result{w.round, last}
		}
		if known.round == w.round {
			return nil, known.holds
		}
		return x.Rule.body, false
	case len(x.Operands) == 0:
		return nil, x.holds(request)
	case at.started == 0:
		return &x.Operands[0], false
	case x.Op == Not:
		return nil, !last
	case last == (x.Op == Or) || at.started == len(x.Operands):
		return nil, last
	default:
		return &x.Operands[at.started], false
	}
}
