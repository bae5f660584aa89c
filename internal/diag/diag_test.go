package diag

import (
	"strings"
	"testing"
)

func TestRenderUnderlinesTheCause(t *testing.T) {
	var problems List
	problems.Errorf(Position{File: "p.yaml", Line: 14, Column: 6, Length: 3}, "bad")
	problems[0].Quote("é: 'abc'")
	want := "p.yaml:14:6: error: bad\n   14 | é: 'abc'\n      |      ^^^\n"
	if got := problems.String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestLongLineIsCutAroundTheColumn(t *testing.T) {
	problem := Diagnostic{Position: Position{Line: 1, Column: 5001, Length: 3}}
	problem.Quote(strings.Repeat("a", 5000) + "BAD" + strings.Repeat("z", 5000))
	if _, marked, _ := problem.Marked(); marked != "BAD" || len(problem.Source) != maxQuoted {
		t.Errorf("marked %q in %d bytes", marked, len(problem.Source))
	}
}

func TestFileTextCannotSteerTheTerminal(t *testing.T) {
	var problems List
	problems.Errorf(Position{File: "a\x1b[2J", Line: 1}, "x\ny")
	problems[0].Quote("\x1b[0m\u202e")
	if got := problems.String(); strings.ContainsAny(got, "\x1b\u202e") || strings.Count(got, "\n") != 2 {
		t.Errorf("got %q", got)
	}
}

func TestSortedOrdersByPlaceAndDropsRepeats(t *testing.T) {
	var problems List
	problems.Warnf(Position{File: "b", Line: 1}, "w")
	problems.Errorf(Position{File: "a", Line: 10}, "e")
	problems.Errorf(Position{File: "a", Line: 2}, "e")
	problems.Errorf(Position{File: "a", Line: 2}, "e")
	if got, want := problems.Sorted().String(), "a:2: error: e\na:10: error: e\nb:1: warning: w\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDidYouMeanOffersOnlyNearNames(t *testing.T) {
	names := []string{"admin_api", "dev_api"}
	if got := DidYouMean("admn_api", names); got != `; did you mean "admin_api"?` {
		t.Errorf("got %q", got)
	}
	if got := DidYouMean("something", names); got != "" {
		t.Errorf("got %q", got)
	}
}
