package source

import (
	"strings"
	"testing"
)

func TestAliasesExpandToAMillionValuesAndNoMore(t *testing.T) {
	// A list counts as a value, beside its items.
	atLimit := "one: &one x\nlist: &list [" + strings.Repeat("x,", 999) + "]\nall: [" + strings.Repeat("*list,", 1000) + "]\n"
	if root, problems := ParseYAML("f.yaml", []byte(atLimit)); root == nil || len(problems) > 0 {
		t.Errorf("at the limit: %v", problems)
	}
	root, problems := ParseYAML("f.yaml", []byte(atLimit+"more: *one\n"))
	if want := "f.yaml:4:7: error: aliases expand to more than the limit of 1000000 values"; root != nil || !strings.Contains(problems.String(), want) {
		t.Errorf("got %v, want %q", problems, want)
	}
}
