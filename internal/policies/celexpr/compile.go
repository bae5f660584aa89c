// Package celexpr compiles and runs the CEL expressions of policy files, under one set of limits.
package celexpr

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"

	"configsync/internal/diag"
)

const (
	// MaxLength is how many characters one expression may hold.
	MaxLength = 16384
	// MaxNesting is how deeply an expression may nest.
	MaxNesting = 64
	// MaxRegexSize is how many instructions a regular expression may compile to.
	MaxRegexSize = 2000
	// MaxCost is how many of CEL's cost units, about one a step, an evaluation may spend.
	MaxCost = 100_000
)

// Language is CEL with one format's variables. Any number of goroutines may use it.
type Language struct {
	env *cel.Env
	// fields holds the declared fields of each variable that has some; those of "" are the roots.
	fields map[string][]string
	open   []string
}

// NewLanguage declares variables by their dotted names. A field that is not declared is an error,
// except on the open variables. It panics if the declarations contradict each other.
func NewLanguage(variables map[string]*cel.Type, open []string, extra ...cel.EnvOption) *Language {
	language := &Language{fields: map[string][]string{}, open: open}
	options := append([]cel.EnvOption{
		cel.ParserExpressionSizeLimit(MaxLength),
		cel.ParserRecursionLimit(MaxNesting),
		cel.RegexProgramSizeLimit(MaxRegexSize),
		cel.CrossTypeNumericComparisons(true),
		cel.EnableMacroCallTracking(),
		cel.ASTValidators(cel.ValidateRegexLiterals(), cel.ValidateTimestampLiterals(), cel.ValidateDurationLiterals()),
	}, extra...)
	for name, kind := range variables {
		options = append(options, cel.Variable(name, kind))
		parent := ""
		for field := range strings.SplitSeq(name, ".") {
			if known := language.fields[parent]; !slices.Contains(known, field) {
				language.fields[parent] = slices.Sorted(slices.Values(append(known, field)))
			}
			parent = strings.TrimPrefix(parent+"."+field, ".")
		}
	}
	env, err := cel.NewEnv(options...)
	if err != nil {
		panic(err)
	}
	language.env = env
	return language
}

// Span is a stretch of an expression's text, counted in characters from 0.
type Span struct{ Offset, Length int }

// Problem is a fault in an expression. The format knows where the text stands in its file.
type Problem struct {
	Span
	Severity diag.Severity
	Message  string
}

// Problems are the faults of one expression.
type Problems []Problem

// Errorf adds an error.
func (p *Problems) Errorf(at Span, format string, args ...any) {
	*p = append(*p, Problem{at, diag.Error, fmt.Sprintf(format, args...)})
}

// Warnf adds a warning.
func (p *Problems) Warnf(at Span, format string, args ...any) {
	*p = append(*p, Problem{at, diag.Warning, fmt.Sprintf(format, args...)})
}

// Report adds the problems to a file's, each at the position that locate gives.
func (p Problems) Report(to *diag.List, locate func(offset, length int) diag.Position) {
	for _, problem := range p {
		at := locate(problem.Offset, problem.Length)
		*to = append(*to, diag.Diagnostic{Severity: problem.Severity, Position: at, Message: problem.Message})
	}
}

// Compile checks an expression that must give true or false. It is nil if there is any problem.
func (l *Language) Compile(text string) (*Expression, Outline, Problems) {
	var problems Problems
	whole := Span{Length: utf8.RuneCountInString(text)}
	switch {
	case whole.Length > MaxLength:
		problems.Errorf(Span{}, "the expression is longer than the limit of %d characters; split it", MaxLength)
		return nil, Outline{}, problems
	case strings.TrimSpace(text) == "":
		problems.Errorf(Span{}, "the expression is empty")
		return nil, Outline{}, problems
	}
	parsed, issues := l.env.Parse(text)
	if len(issues.Errors()) > 0 {
		return nil, Outline{}, syntaxProblems(text, issues.Errors()[0])
	}
	// Checking rewrites the tree, so read it first.
	survey := l.survey(parsed.NativeRep())
	if len(survey.problems) > 0 {
		return nil, Outline{}, survey.problems
	}
	if survey.unbounded && expandedSize(ast.NavigateAST(parsed.NativeRep()), nil) > MaxExpandedSize {
		problems.Errorf(Span{}, "the expression's loops expand it past the limit of %d parts; simplify it", MaxExpandedSize)
		return nil, Outline{}, problems
	}
	checked, issues := l.env.Check(parsed)
	for _, issue := range issues.Errors() {
		problems.Errorf(spanOf(text, issue), "invalid CEL: %s", strings.TrimSuffix(issue.Message, " (in container '')"))
	}
	if len(problems) > 0 {
		return nil, Outline{}, problems
	}
	if result := checked.OutputType(); result.Kind() != types.BoolKind && result.Kind() != types.DynKind {
		problems.Errorf(whole, "the expression must give a boolean, true or false, but gives %s; compare it with something", result)
		return nil, Outline{}, problems
	}
	program, err := l.plan(checked, survey.unbounded)
	if err != nil {
		problems.Errorf(whole, "invalid CEL: %v", err)
		return nil, Outline{}, problems
	}
	return &Expression{Text: text, language: l, program: program}, survey.Outline, nil
}

// plan counts cost only on request: counting is most of the time that a simple expression takes.
func (l *Language) plan(checked *cel.Ast, metered bool) (cel.Program, error) {
	options := []cel.ProgramOption{cel.EvalOptions(cel.OptOptimize)}
	if metered {
		options = append(options, cel.CostTracking(sizeCost{}), cel.CostLimit(MaxCost))
	}
	return l.env.Program(checked, options...)
}
