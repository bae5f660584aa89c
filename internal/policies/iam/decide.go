package iam

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"configsync/internal/policies"
)

// Decide allows a request that any binding grants. The deciding binding is the file's first
// without a condition, or else the first whose condition holds.
func (p *Policy) Decide(request *policies.Request) policies.Decision {
	return p.decide(request, time.Now)
}

func (p *Policy) decide(request *policies.Request, now func() time.Time) policies.Decision {
	found := p.candidates(make([]*binding, 0, 16), request)
	if len(found) == 0 {
		return policies.Decision{}
	}
	slices.SortFunc(found, func(a, b *binding) int { return cmp.Compare(a.order, b.order) })
	if i := slices.IndexFunc(found, func(b *binding) bool { return b.condition == nil }); i >= 0 {
		return found[i].allow("")
	}
	v, warning := &variables{request, now()}, ""
	for _, b := range slices.Compact(found) {
		holds, err := b.condition.eval(v)
		if holds {
			return b.allow(warning)
		}
		if err != nil && warning == "" {
			warning = fmt.Sprintf("%s:%d: the condition failed, so its binding grants nothing: %v", b.conditionAt.File, b.conditionAt.Line, err)
		}
	}
	return policies.Decision{Warning: warning}
}

func (b *binding) allow(warning string) policies.Decision {
	return policies.Decision{Allowed: true, Rule: b.name, File: b.at.File, Line: b.at.Line, Warning: warning}
}
