package gates

import (
	"errors"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"configsync/internal/diag"
	"configsync/internal/source"
)

// module is a parsed file.
type module struct {
	*ast.Module
	text *source.File
}

// parse gives nil if the file has an error.
func parse(file File, allowed *ast.Capabilities) (*module, diag.List) {
	text, problems := source.Decode(file.Name, file.Data)
	if text == nil {
		return nil, problems
	}
	parsed, err := parseText(text, allowed)
	if err != nil {
		problems.Extend(diagnose(err, file.Name))
		explainCharacters(text, &problems)
	} else {
		explainBans(parsed, file.Name, &problems)
		ast.WalkTerms(parsed, func(term *ast.Term) bool {
			if value, ok := term.Value.(ast.String); ok {
				source.Legible(string(value), positionOf(term.Location, file.Name), &problems)
			}
			return false
		})
	}
	text.Quote(problems)
	if problems.HasErrors() {
		return nil, problems
	}
	return &module{parsed, text}, problems
}

func parseText(text *source.File, allowed *ast.Capabilities) (*ast.Module, error) {
	// Only the bare parser takes a depth limit, and only ParseModuleWithOpts makes a module.
	_, _, failures := ast.NewParser().WithFilename(text.Name).WithReader(strings.NewReader(text.Text)).
		WithCapabilities(allowed).WithMaxRecursionDepth(MaxNesting).Parse()
	for _, failure := range failures {
		if strings.Contains(failure.Message, ast.ErrMaxParsingRecursionDepthExceeded.Error()) {
			return nil, ast.Errors{ast.NewError(ast.ParseErr, failure.Location, "the expression nests deeper than the limit of %d parser levels", MaxNesting)}
		}
	}
	return ast.ParseModuleWithOpts(text.Name, text.Text, ast.ParserOptions{Capabilities: allowed, RegoVersion: ast.RegoV1})
}

// diagnose turns OPA's errors into diagnostics.
func diagnose(err error, file string) diag.List {
	var problems diag.List
	failures, _ := errors.AsType[ast.Errors](err)
	if one, ok := errors.AsType[*ast.Error](err); ok && failures == nil {
		failures = ast.Errors{one}
	}
	for _, failure := range failures {
		message := failure.Message
		if types, ok := failure.Details.(*ast.ArgErrDetail); ok {
			message += " (" + strings.Join(types.Lines(), "; ") + ")"
		}
		problems.Errorf(positionOf(failure.Location, file), "%s", shorten(message))
	}
	if len(problems) == 0 {
		problems.Errorf(diag.Position{File: file}, "%v", err)
	}
	return problems
}

// explainCharacters names what an editor may have put on a line that does not parse,
// since OPA only calls it an illegal token.
func explainCharacters(text *source.File, problems *diag.List) {
	lines := strings.Split(text.Text, "\n")
	for i, problem := range *problems {
		if problem.Line < 1 || problem.Line > len(lines) {
			continue
		}
		code, _, _ := strings.Cut(lines[problem.Line-1], "#")
		switch {
		case strings.ContainsAny(code, "“”‘’"):
			(*problems)[i].Message += `; the line has curly quotes, where Rego needs "`
		case strings.Contains(code, "\u00a0"):
			(*problems)[i].Message += "; the line has a non-breaking space"
		default:
			source.Legible(code, problem.Position, problems)
		}
	}
}
