package celexpr

import (
	"fmt"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/parser"

	"configsync/internal/policies"
)

// maxShown is how many characters of a value an explanation shows.
const maxShown = 200

// Explain gives Eval's answer, with that of each operand of &&, || and !, and the values they read.
func (e *Expression) Explain(variables cel.Activation) policies.Trace {
	var trace policies.Trace
	// The tree is parsed again, since keeping every tree would cost memory for a rare question.
	if parsed, issues := e.language.env.Parse(e.Text); issues.Err() == nil {
		trace = explainer{e.language, parsed.NativeRep().SourceInfo(), variables}.trace(parsed.NativeRep().Expr())
	}
	passed, err := e.Eval(variables)
	trace.Check, trace.Passed = OneLine(e.Text), passed
	// A part that runs alone can meet a limit that the whole does not, and the whole has the last word.
	if strings.HasPrefix(trace.Detail, failedPrefix) != (err != nil) {
		trace.Detail = ""
		if err != nil {
			trace.Detail = failedPrefix + err.Error()
		}
	}
	return trace
}

// OneLine joins the lines of an expression, for display.
func OneLine(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	return strings.Join(lines, " ")
}

const failedPrefix = "failed: "

type explainer struct {
	language  *Language
	source    *ast.SourceInfo
	variables cel.Activation
}

func (x explainer) trace(e ast.Expr) policies.Trace {
	text, value := x.run(e)
	trace := policies.Trace{Check: text, Passed: value == types.True}
	var details []string
	if err, failed := value.(*types.Err); failed {
		details = append(details, failedPrefix+err.Error())
	}
	switch operator := e.AsCall().FunctionName(); operator {
	case operators.LogicalAnd, operators.LogicalOr:
		for _, operand := range operands(e, operator) {
			trace.Children = append(trace.Children, x.trace(operand))
		}
	case operators.LogicalNot:
		trace.Children = []policies.Trace{x.trace(e.AsCall().Args()[0])}
	default:
		details = append(details, x.readings(e)...)
	}
	trace.Detail = strings.Join(details, "; ")
	return trace
}

// operands flattens a && b && c, which the parser nests in pairs.
func operands(e ast.Expr, operator string) []ast.Expr {
	if e.AsCall().FunctionName() != operator {
		return []ast.Expr{e}
	}
	args := e.AsCall().Args()
	return append(operands(args[0], operator), operands(args[1], operator)...)
}

// readings words the value of each field that e reads, and of no more of the request than that.
func (x explainer) readings(e ast.Expr) (found []string) {
	inner := map[int64]bool{}
	ast.PreOrderVisit(e, ast.NewExprVisitor(func(part ast.Expr) {
		operand, _, ok := selection(part)
		if _, root := x.language.path(part); !ok || root == nil {
			return
		}
		inner[operand.ID()] = true
		if inner[part.ID()] || part.AsSelect().IsTestOnly() {
			return
		}
		text, value := x.run(part)
		reading := fmt.Sprintf("%s is %.*s", text, maxShown, types.Format(value))
		if !types.IsError(value) && !slices.Contains(found, reading) {
			found = append(found, reading)
		}
	}))
	return found
}

// run evaluates one part of the expression by itself.
func (x explainer) run(e ast.Expr) (text string, value ref.Val) {
	text, err := parser.Unparse(e, x.source, parser.WrapOnColumn(MaxLength))
	if err != nil {
		return "", types.WrapErr(err)
	}
	checked, issues := x.language.env.Compile(text)
	if issues.Err() != nil {
		return text, types.WrapErr(issues.Err())
	}
	program, err := x.language.plan(checked, true)
	if err == nil {
		value, _, err = program.Eval(x.variables)
	}
	if err != nil {
		return text, types.WrapErr(err)
	}
	return text, value
}
