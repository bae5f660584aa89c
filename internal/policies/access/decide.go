package access

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"configsync/internal/policies"
)

// maxExplained is how many rules of a table an explanation shows beside the one that decided.
const maxExplained = 50

// Decide allows a request if some table applies to it and every one that applies allows.
func (p *Policy) Decide(request *policies.Request) policies.Decision {
	tables, err := p.tablesFor(make([]*ruleTable, 0, 4), request)
	if err != nil {
		return policies.Decision{File: p.file, Warning: p.file + ": " + err.Error()}
	}
	var decision policies.Decision
	for _, t := range tables {
		earlier := decision.Warning
		decision, _ = t.decide(request)
		decision.Warning = cmp.Or(decision.Warning, earlier)
		if !decision.Allowed {
			break
		}
	}
	return decision
}

var errNamespace = errors.New(`the namespace is refused: it must be text with no empty, "." or ".." part`)

// tablesFor appends the tables that apply, outermost first.
func (p *Policy) tablesFor(tables []*ruleTable, request *policies.Request) ([]*ruleTable, error) {
	if p.global != nil {
		tables = append(tables, p.global)
	}
	given := namespaceOf(request)
	if given == nil {
		return tables, nil
	}
	name := given.Text()
	// Either could slip past the table of the repository that it really means.
	if !isText(given) || len(p.repositories) > 0 && !isPlainNamespace(name) {
		return nil, errNamespace
	}
	if p.rootSet && len(p.repositories) > 0 {
		name = policies.Fold(name)
	}
	for end := 1; end <= min(len(name), p.longestName); end++ {
		if end == len(name) || name[end] == '/' {
			if t := p.repositories[name[:end]]; t != nil {
				tables = append(tables, t)
			}
		}
	}
	return tables, nil
}

func isPlainNamespace(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if part == "" || part == "." || part == ".." {
			return false
		}
	}
	return true
}

// decide also gives the index of the deciding rule, or the number of rules if the default decided.
func (t *ruleTable) decide(request *policies.Request) (policies.Decision, int) {
	warning := ""
	for i := range t.rules {
		r := &t.rules[i]
		matched, err := r.expression.Eval(variables{request})
		if err != nil && warning == "" {
			warning = fmt.Sprintf("%s:%d: %s failed %s: %v", r.at.File, r.at.Line, r.name, t.afterFailure(), err)
		}
		if matched || err != nil && !t.skipFailures {
			return policies.Decision{Allowed: matched && !t.defaultAllow, Rule: r.name, File: r.at.File, Line: r.at.Line, Warning: warning}, i
		}
	}
	return policies.Decision{Allowed: t.defaultAllow, Rule: t.name, File: t.at.File, Line: t.at.Line, Warning: warning}, len(t.rules)
}

func (t *ruleTable) afterFailure() string {
	if t.skipFailures {
		return "and was skipped"
	}
	return "and so denies"
}

// Explain shows each table that applies, with its rules up to the one that decided.
// A table passes when it allows, and a rule when it is true.
func (p *Policy) Explain(request *policies.Request) policies.Trace {
	decision := p.Decide(request)
	trace := policies.Trace{Check: "access policies", Passed: decision.Allowed, Detail: "each one that applies must allow", File: p.file}
	tables, err := p.tablesFor(nil, request)
	if err != nil {
		trace.Detail = err.Error()
	} else if len(tables) == 0 {
		trace.Detail = "there is no global policy, and no repository's policy fits the namespace"
	}
	for _, t := range tables {
		trace.Children = append(trace.Children, t.explain(request))
	}
	return trace
}

func (t *ruleTable) explain(request *policies.Request) policies.Trace {
	decision, last := t.decide(request)
	trace := policies.Trace{Check: t.name, Passed: decision.Allowed, File: t.at.File, Line: t.at.Line}
	for i, r := range t.rules[:min(last+1, len(t.rules))] {
		if i < maxExplained || i == last {
			step := r.expression.Explain(variables{request})
			step.Check, step.File, step.Line = verdict(!t.defaultAllow)+" if "+step.Check, r.at.File, r.at.Line
			trace.Children = append(trace.Children, step)
		} else if i == maxExplained {
			trace.Children = append(trace.Children, policies.Trace{Check: policies.Counted(last-i, "more rule"), Detail: "none is true"})
		}
	}
	switch {
	case last == len(t.rules):
		trace.Detail = "no rule is true, so the default decides: " + verdict(t.defaultAllow)
	case trace.Children[len(trace.Children)-1].Passed:
		trace.Detail = fmt.Sprintf("rule %d is true: %s", last+1, verdict(decision.Allowed))
	default:
		trace.Detail = fmt.Sprintf("rule %d failed %s", last+1, t.afterFailure())
	}
	return trace
}
