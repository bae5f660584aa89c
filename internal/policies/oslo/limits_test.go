package oslo

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"configsync/internal/diag"
	"configsync/internal/source"
	"configsync/internal/testenv"
)

// generated gives a file of the rules r0, r1 and so on, without the cost of parsing YAML.
func generated(count int, rule func(i int) string) *source.Node {
	file := mappingOf(make([]source.Entry, count)...)
	for i := range file.Entries() {
		file.Entries()[i] = source.Entry{Key: textNode(fmt.Sprint("r", i), i+1), Value: textNode(rule(i), i+1)}
	}
	return file
}

func textNode(text string, line int) *source.Node {
	return &source.Node{Kind: source.String, Text: text, Position: diag.Position{File: "policy.yaml", Line: line, Column: 1}}
}

// ladder gives rules that each apply a pattern to the next rule, down to one that allows ana.
func ladder(t testing.TB, levels int, pattern string) *Policy {
	t.Helper()
	policy, problems := compileRoot(generated(levels+1, func(i int) string {
		if i == levels {
			return "user:ana"
		}
		return strings.ReplaceAll(pattern, "NEXT", fmt.Sprint("rule:r", i+1))
	}))
	if policy == nil {
		t.Fatal(problems)
	}
	return policy
}

func mappingOf(entries ...source.Entry) *source.Node {
	node := new(source.Node)
	node.SetEntries(entries)
	return node
}

func TestDoublingRulesAndLongChainsCostNoMoreThanTheirSize(t *testing.T) {
	testenv.Long(t)
	for pattern, levels := range map[string]int{
		"NEXT or NEXT": 60, "NEXT and NEXT": 60, "(NEXT and NEXT) or not (not NEXT or !)": 60,
		"NEXT": 100_000, "! or not not NEXT": 100_000,
	} {
		policy := ladder(t, levels, pattern)
		for actor, want := range map[string]bool{"ana": true, "bob": false} {
			request := ask(t, "r0", actor, ``, ``)
			if got := policy.Decide(request).Allowed; got != want {
				t.Errorf("%s for %s = %v", pattern, actor, got)
			}
			trace := policy.Explain(request)
			checkTrace(t, trace, want)
			if lines := len(outline(trace, "")); lines > 2*maxTraceChecks {
				t.Errorf("%s is explained in %d lines", pattern, lines)
			}
		}
	}
}

func TestTangledRulesKeepConcurrentRequestsApart(t *testing.T) {
	policy := ladder(t, 60, "NEXT and NEXT")
	var group sync.WaitGroup
	for _, actor := range []string{"ana", "bob", "ana", "bob"} {
		request := ask(t, "r0", actor, ``, ``)
		group.Go(func() {
			for range 200 {
				if got := policy.Decide(request).Allowed; got != (actor == "ana") {
					t.Errorf("%s = %v", actor, got)
					return
				}
			}
		})
	}
	group.Wait()
}

func TestAWalkerAllocatesOnlyForItsFirstRequest(t *testing.T) {
	policy, request := ladder(t, 60, "NEXT and NEXT"), ask(t, "r0", "ana", ``, ``)
	// The race detector empties pools at random, so this keeps one walker.
	w := policy.walker()
	if allocations := testing.AllocsPerRun(5, func() {
		w.round++
		w.holds(policy.RuleFor("r0").body, request)
	}); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestLimitsRefuseWhatIsJustPastThem(t *testing.T) {
	testenv.Long(t)
	one := func(rule string) *source.Node { return generated(1, func(int) string { return rule }) }
	nested := func(levels int) *source.Node {
		return one(strings.Repeat("(", levels) + "@" + strings.Repeat(")", levels))
	}
	for _, file := range []*source.Node{nested(MaxNesting), one("a:" + strings.Repeat("b", MaxCheckLength-2))} {
		if policy, problems := (Options{}).Compile(file); policy == nil {
			t.Errorf("refused at the limit: %s", problems)
		}
	}
	hundredTerms, mebibyte := strings.Repeat("not ", 99)+"@", "@"+strings.Repeat(" ", 1<<20-1)
	for name, files := range map[string][]*source.Node{
		"parentheses":         {nested(MaxNesting + 1)},
		"100,000 parentheses": {nested(100_000)},
		"not":                 {one(strings.Repeat("not ", MaxNesting+1) + "@")},
		"check":               {one("a:" + strings.Repeat("b", MaxCheckLength-1))},
		"name":                {mappingOf(source.Entry{Key: textNode(strings.Repeat("n", MaxCheckLength+1), 1), Value: textNode("@", 1)})},
		"rules":               append(slices.Repeat([]*source.Node{generated(1000, func(int) string { return "@" })}, MaxRules/1000), one("@")),
		"terms":               append(slices.Repeat([]*source.Node{one(hundredTerms)}, MaxTerms/100), one("@")),
		"text":                append(slices.Repeat([]*source.Node{one(mebibyte)}, MaxText>>20), one("@")),
	} {
		if policy, problems := (Options{}).Compile(files...); policy != nil || len(problems) != 1 || !strings.Contains(problems[0].Message, "limit") {
			t.Errorf("%s: %s", name, problems)
		}
	}
}

func TestManyProblemsCostLittle(t *testing.T) {
	testenv.Long(t)
	const count = 20_000
	for name, rule := range map[string]func(int) string{
		"undefined": func(i int) string { return fmt.Sprint("rule:s", i) },
		"cycles":    func(i int) string { return fmt.Sprintf("rule:r%d or rule:r0", (i+1)%count) },
	} {
		_, problems := compileRoot(generated(count, rule))
		if len(problems) != MaxReported+1 || len(problems[0].Message) > 500 {
			t.Errorf("%s: %d problems, the first %d bytes long", name, len(problems), len(problems[0].Message))
		}
		if suggestions := strings.Count(problems.String(), "did you mean"); suggestions > 20 {
			t.Errorf("%s: searched for %d near names", name, suggestions)
		}
	}
}
