package owners

import (
	"strings"
	"testing"
)

func TestAFileWithErrorsIsReadUpToItsFiftiethProblem(t *testing.T) {
	_, problems := repo{"OWNERS": strings.Repeat("per-file\n", 51)}.load(new(Parser), Options{})
	if !problems.HasErrors() || len(problems) != 50 {
		t.Errorf("got %d problems:\n%.500s", len(problems), problems)
	}
}
