package main

import (
	"context"
	"runtime"
	"testing"
	"time"
)

const (
	manyRules = 10_000
	// decideSpell is how long an engine decides for one sample.
	decideSpell = 50 * time.Millisecond
)

type engine struct {
	name    string
	prepare func([]question) (decider, error)
	decide  decider
	seconds samples
}

// decide times one decision in process.
func (b *bench) decide(ctx context.Context) (lines []line, err error) {
	for _, load := range []workload{lastAlternative(), mix()} {
		measured, err := b.decideWorkload(ctx, load)
		if err != nil {
			return nil, err
		}
		lines = append(lines, measured...)
	}
	return lines, nil
}

func (b *bench) decideWorkload(ctx context.Context, load workload) (lines []line, err error) {
	withRules := func(count int) *engine {
		return &engine{name: "configsync", prepare: func(q []question) (decider, error) { return configsyncDecider(numberedRules(count), q) }}
	}
	ours, oursLarge, cedar := withRules(0), withRules(manyRules), &engine{name: "cedar-go", prepare: cedarDecider}
	others := []*engine{
		{name: "Casbin", prepare: casbinDecider},
		{name: "OPA", prepare: func(q []question) (decider, error) { return opaDecider(ctx, membershipRego, q) }},
		{name: "Go by hand", prepare: handDecider},
	}
	all := append([]*engine{ours, oursLarge, cedar}, others...)
	for _, e := range all {
		if e.decide, err = e.prepare(load.questions); err != nil {
			return nil, err
		}
		if err := checkAnswers(e.name, load.questions, e.decide); err != nil {
			return nil, err
		}
	}
	if err := interleave(b.repeats(21), len(all), func(i int) error { return all[i].sample(load.questions) }); err != nil {
		return nil, err
	}

	versus := func(measure string, ours, peer *engine) comparison {
		own, other := ours.seconds.median(), peer.seconds.median()
		return compare(measure, duration(own), peer.name+" "+duration(other), other/own)
	}
	// cedar-go keeps its one policy: it would try each of 10,000 in turn, and be no measure.
	lines = append(lines, versus(load.name, ours, cedar).atLeast(10), versus(load.name+", among 10,000 rules", oursLarge, cedar).atLeast(10))
	for _, peer := range others {
		lines = append(lines, versus(load.name, ours, peer).line)
	}
	allocations := testing.AllocsPerRun(100, func() {
		for _, e := range []*engine{ours, oursLarge} {
			if failure := checkAnswers(e.name, load.questions, e.decide); failure != nil {
				err = failure
			}
		}
	})
	return append(lines, none(load.name+", allocations", int64(allocations))), err
}

func (e *engine) sample(questions []question) error {
	// No engine pays for another's garbage.
	runtime.GC()
	began, decided := time.Now(), 0
	for passes := 1; time.Since(began) < decideSpell; passes += passes/4 + 1 {
		for range passes {
			if err := checkAnswers(e.name, questions, e.decide); err != nil {
				return err
			}
		}
		decided += passes * len(questions)
	}
	e.seconds.add(time.Since(began).Seconds() / float64(decided))
	return nil
}
