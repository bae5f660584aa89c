package celexpr

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"

	"configsync/internal/diag"
)

// Outline is what an expression reads and compares, for a format's own checks.
type Outline struct {
	Reads       []Read
	Comparisons []Comparison
}

// Read is a use of a variable's field, by its dotted name. a['b'] counts as a.b.
type Read struct {
	Span
	Path string
	// Presence is set for has(Path).
	Presence bool
	// Whole is set when the expression is nothing else.
	Whole bool
}

// Comparison is a test of a field against a string that the expression spells out.
type Comparison struct {
	Span
	Path, Literal string
	// Method is "startsWith", "endsWith", "contains" or "matches". It is empty for
	// ==, != and membership of a list.
	Method string
}

// survey is one walk over a parsed expression.
type survey struct {
	Outline
	language *Language
	tree     *ast.AST
	problems Problems
	// unbounded is set when the work can grow faster than the request does.
	unbounded bool
	// loops holds what each loop variable ranges over.
	loops map[string][]ast.Expr
}

func (l *Language) survey(tree *ast.AST) *survey {
	s := &survey{language: l, tree: tree, loops: map[string][]ast.Expr{}}
	ast.PreOrderVisit(tree.Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		s.read(e)
		switch e.Kind() {
		case ast.CallKind:
			s.call(e.AsCall())
		case ast.ComprehensionKind:
			s.loop(e)
		}
	}))
	return s
}

// selection splits a.b and a['b'] into a and "b".
func selection(e ast.Expr) (operand ast.Expr, field string, ok bool) {
	if e.Kind() == ast.SelectKind {
		return e.AsSelect().Operand(), e.AsSelect().FieldName(), true
	}
	if call := e.AsCall(); call.FunctionName() == operators.Index {
		key, ok := call.Args()[1].AsLiteral().(types.String)
		return call.Args()[0], string(key), ok
	}
	return nil, "", false
}

// path gives the dotted name of a variable or its field, and the node where that name starts.
func (l *Language) path(e ast.Expr) (name string, root ast.Expr) {
	if name := strings.TrimPrefix(e.AsIdent(), "."); slices.Contains(l.fields[""], name) {
		return name, e
	}
	if operand, field, ok := selection(e); ok {
		if parent, root := l.path(operand); root != nil {
			return parent + "." + field, root
		}
	}
	return "", nil
}

func (s *survey) span(start ast.Expr, length int) Span {
	offsets, _ := s.tree.SourceInfo().GetOffsetRange(start.ID())
	return Span{max(int(offsets.Start), 0), length}
}

func (s *survey) read(e ast.Expr) {
	operand, field, ok := selection(e)
	if !ok {
		return
	}
	parent, root := s.language.path(operand)
	if root == nil {
		return
	}
	path := parent + "." + field
	at := s.span(root, utf8.RuneCountInString(path))
	s.Reads = append(s.Reads, Read{at, path, e.AsSelect().IsTestOnly(), e.ID() == s.tree.Expr().ID()})
	if known := s.language.fields[parent]; known != nil && !slices.Contains(known, field) && !slices.Contains(s.language.open, parent) {
		hint := cmp.Or(diag.DidYouMean(field, known), "; it has "+strings.Join(known, ", "))
		s.problems.Errorf(at, "%s has no field %q%s", parent, field, hint)
	}
}

func (s *survey) loop(e ast.Expr) {
	s.unbounded = true
	name := e.AsComprehension().IterVar()
	if slices.Contains(s.language.fields[""], name) {
		s.problems.Errorf(s.span(e, 0), "the loop variable hides %s; give it another name", name)
	}
	s.loops[name] = append(s.loops[name], e.AsComprehension().IterRange().AsList().Elements()...)
}

func (s *survey) call(call ast.CallExpr) {
	args := call.Args()
	if call.IsMemberFunction() {
		args = append([]ast.Expr{call.Target()}, args...)
	}
	if len(args) != 2 {
		return
	}
	switch name := call.FunctionName(); name {
	case operators.Add:
		s.unbounded = true
	case operators.Equals, operators.NotEquals:
		s.compare(args[0], "", args[1])
		s.compare(args[1], "", args[0])
	case operators.In:
		s.compare(args[0], "", members(args[1])...)
	case overloads.Contains:
		s.compare(args[1], "", members(args[0])...)
		s.compare(args[0], name, args[1])
	case overloads.Matches:
		s.unbounded = s.unbounded || args[1].Kind() != ast.LiteralKind
		s.compare(args[0], name, args[1])
	case overloads.StartsWith, overloads.EndsWith:
		s.compare(args[0], name, args[1])
	}
}

// members gives the elements of a written list, or the keys of a written map.
func members(e ast.Expr) []ast.Expr {
	found := slices.Clone(e.AsList().Elements())
	for _, entry := range e.AsMap().Entries() {
		found = append(found, entry.AsMapEntry().Key())
	}
	return found
}

func (s *survey) compare(subject ast.Expr, method string, others ...ast.Expr) {
	path, root := s.language.path(subject)
	if root == nil {
		return
	}
	for _, other := range others {
		for _, value := range append([]ast.Expr{other}, s.loops[other.AsIdent()]...) {
			if text, ok := value.AsLiteral().(types.String); ok {
				at := s.span(value, utf8.RuneCountInString(string(text))+len(`''`))
				s.Comparisons = append(s.Comparisons, Comparison{at, path, string(text), method})
			}
		}
	}
}
