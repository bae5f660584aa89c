package celexpr

import (
	"maps"
	"slices"

	"cel.dev/cel-go/common/ast"
)

// MaxExpandedSize is how many parts an expression may have once each loop variable is replaced by what it stands for.
const MaxExpandedSize = MaxLength

// expandedSize stops counting just past the limit. A chain of .map(x, {x: x}) doubles its type and its
// value at each step, and neither cel-go's checker nor its cost limit notices.
func expandedSize(e ast.NavigableExpr, variables map[string]int) int {
	size, parts := max(variables[e.AsIdent()], 1), e.Children()
	if e.Kind() == ast.ComprehensionKind {
		loopRange := parts[0]
		size, parts = expandedSize(loopRange, variables), parts[1:]
		element := size
		if loopRange.Kind() == ast.ListKind && !slices.ContainsFunc(loopRange.Children(), isComputed) {
			element = 1
		}
		outer := variables
		variables = map[string]int{}
		maps.Copy(variables, outer)
		variables[e.AsComprehension().IterVar()] = element
	}
	for _, part := range parts {
		size += expandedSize(part, variables)
	}
	return min(size, MaxExpandedSize+1)
}

func isComputed(e ast.NavigableExpr) bool { return e.Kind() != ast.LiteralKind }
