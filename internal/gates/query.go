package gates

import (
	"context"
	"errors"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/storage"
	"github.com/open-policy-agent/opa/v1/storage/inmem"
	"github.com/open-policy-agent/opa/v1/topdown"
)

// query gives the value of a rule, or nil if it is undefined. It calls OPA's evaluator itself,
// since the package rego would also link bundles, a file loader and a WebAssembly compiler.
func query(ctx context.Context, compiler *ast.Compiler, rule ast.Ref, input ast.Value) (ast.Value, error) {
	const value = ast.Var("value")
	queries := compiler.QueryCompiler()
	body, err := queries.Compile(ast.NewBody(ast.Equality.Expr(ast.NewTerm(value), ast.NewTerm(rule))))
	if err != nil {
		return nil, err
	}
	cancel := topdown.NewCancel()
	defer context.AfterFunc(ctx, cancel.Cancel)()
	evaluation := topdown.NewQuery(body).WithCompiler(compiler).WithQueryCompiler(queries).WithCancel(cancel).
		// By default a failing built-in is merely undefined, which `not` would turn into a pass.
		WithStrictBuiltinErrors(true)
	if input != nil {
		evaluation.WithInput(ast.NewTerm(input))
	}
	var results topdown.QueryResultSet
	noData := inmem.New()
	err = storage.Txn(ctx, noData, storage.TransactionParams{}, func(txn storage.Transaction) (err error) {
		results, err = evaluation.WithStore(noData).WithTransaction(txn).Run(ctx)
		return err
	})
	if err != nil || len(results) == 0 {
		return nil, err
	}
	term := results[0][value]
	if term == nil {
		return nil, errors.New("OPA gave a result without a value")
	}
	return term.Value, nil
}
