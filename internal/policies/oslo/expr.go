package oslo

import (
	"configsync/internal/diag"
	"configsync/internal/policies"
)

// Rule is a named expression. Nothing in it may be changed.
type Rule struct {
	Name string
	// Text is the rule as it was written.
	Text string
	// Position is that of the name, and is zero for a built-in rule.
	diag.Position
	Expr Expr

	// body is Expr, or where a rule is only another name for a rule, that rule's body.
	body  *Expr
	index int32
	// size counts the terms with every reference written out, and stops soon after directLimit.
	size int32
	// tangled says that the references are too many to follow without remembering their results.
	tangled bool
	// referenced says that another rule uses this one.
	referenced bool
	// builtIn says that a default has this name, and inFile that a file defines it.
	builtIn, inFile bool
}

func (r *Rule) origin() policies.Origin {
	switch {
	case !r.builtIn:
		return policies.Custom
	case r.inFile:
		return policies.Overridden
	}
	return policies.Default
}

// Op is the kind of an Expr.
type Op uint8

// The kinds of Expr. The zero value denies.
const (
	// Never is "!".
	Never Op = iota
	// Always is "@" or the empty rule.
	Always
	// And and Or have two or more Operands, and Not has one.
	And
	Or
	Not
	// Ref is "rule:NAME". References form no cycle, but their chains can be as long as the
	// policy, and many can lead to one rule: a walk must remember the rules it has seen.
	Ref
	// Test is any other KIND:VALUE.
	Test
)

// Expr is a node of a parsed rule.
type Expr struct {
	Op Op
	// Text is how an expression without Operands was written.
	Text     string
	Operands []Expr
	// Rule is what a Ref leads to. For a name that a service's set does not define
	// it is the rule "default", or nil, which is false.
	Rule *Rule
	// Check is what a Test asks.
	Check *Check
}

// Kind says what a Check compares its value with.
type Kind uint8

// The kinds of Check.
const (
	// Credential is a path into the subject's properties. Any element of a list may match.
	Credential Kind = iota
	// Literal is a constant: "'member':%(role.name)s".
	Literal
	// Username is the id of a subject that has signed in.
	Username
	// User is the property "user" of a subject that has signed in, or else its id.
	User
	// Authenticated is "True" for a subject that has signed in, and "False" for the others.
	Authenticated
	// Group is any of the subject's groups, ignoring case.
	Group
	// Role is any of the subject's roles, ignoring case: "role:" in a service's set.
	Role
	// ProjectRole is the subject's role on the target's project, or a lower one: "role:" in the root set.
	ProjectRole
	// TargetGroup is the target's group, ignoring case, by either of a project group's names.
	TargetGroup
)

// Check is one KIND:VALUE. Within a policy, checks that are written alike mean the same.
type Check struct {
	Kind Kind
	// aliasOf is set if a TargetGroup's value is the alias of a role's group, such as "dev-group".
	aliasOf policies.Role
	// Left is the text before the colon. For a Literal it is the constant as Python prints it.
	Left  string
	Value Template
}

// Template is the text after a check's colon. It has at least one segment, and never two fixed ones in a row.
type Template []Segment

// Segment is fixed text, or a "%(key)s".
type Segment struct {
	// Text is the fixed text, or the key.
	Text  string
	IsKey bool
}

// Fixed gives the text of a template that takes nothing from the target.
func (t Template) Fixed() (string, bool) {
	if len(t) == 1 && !t[0].IsKey {
		return t[0].Text, true
	}
	return "", false
}

// eachLeaf visits the expressions without operands, from left to right. It follows no reference.
func (x *Expr) eachLeaf(visit func(*Expr)) {
	if len(x.Operands) == 0 {
		visit(x)
	}
	for i := range x.Operands {
		x.Operands[i].eachLeaf(visit)
	}
}
