package logic

import "configsync/internal/diag"

// Divisible is a Model that can leave out one of its file's clauses at a time, through Known.Keeps.
type Divisible interface {
	Clauses() []Clause
}

// Clause is a rule of a file, or one of its alternatives: something that could be deleted by itself.
type Clause struct {
	ClauseID
	// Alternative is the text of the alternative. It is empty for a whole rule.
	Alternative string `json:"alternative,omitempty"`
	// Defines says that no rule of that name would be left without the clause.
	Defines bool `json:"-"`
	// Denies says that the clause may keep callers out, so that more could be allowed without it.
	Denies bool `json:"-"`
}

// ClauseID tells a set's clauses apart.
type ClauseID struct {
	Rule string `json:"rule"`
	// Position is that of the rule.
	diag.Position
	// Index is 0 for the whole rule, and counts its alternatives from 1.
	Index int `json:"-"`
}

// AppendClauses adds a rule and its alternatives. A sole alternative is the rule itself, and is left out.
func AppendClauses(clauses []Clause, rule string, at diag.Position, alternatives []string) []Clause {
	clauses = append(clauses, Clause{ClauseID: ClauseID{rule, at, 0}})
	if len(alternatives) > 1 {
		for i, text := range alternatives {
			clauses = append(clauses, Clause{ClauseID: ClauseID{rule, at, i + 1}, Alternative: text})
		}
	}
	return clauses
}

// Deleted reports whether formulas are to be made as if a clause were not there. k may be nil.
func (k *Known) Deleted(rule string, at diag.Position, index int) bool {
	return k != nil && k.Keeps != nil && !k.Keeps(ClauseID{rule, at, index})
}
