package celexpr

import (
	"fmt"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// Expression is a compiled expression. It never changes, so any number of goroutines may use it.
type Expression struct {
	Text     string
	language *Language
	program  cel.Program
}

// Eval runs the expression. It is false whenever there is an error.
func (e *Expression) Eval(variables cel.Activation) (bool, error) {
	value, _, err := e.program.Eval(variables)
	if err != nil {
		return false, err
	}
	result, ok := value.(types.Bool)
	if !ok {
		return false, fmt.Errorf("the result is %s, not true or false", value.Type().TypeName())
	}
	return bool(result), nil
}

// sizeCost charges by size for the calls that cel-go counts as one step however large their
// arguments are: those whose types were unknown when it checked them, and list.contains.
type sizeCost struct{}

func (sizeCost) CallCost(function, overload string, args []ref.Val, _ ref.Val) *uint64 {
	if overload != "" && function != overloads.Contains || function == overloads.Size {
		return nil
	}
	cost := uint64(1)
	for _, arg := range args {
		switch arg := arg.(type) {
		case types.String:
			cost += uint64(len(arg) / 10)
		case traits.Lister:
			if size, ok := arg.Size().(types.Int); ok {
				cost += uint64(size)
			}
		}
	}
	return &cost
}
