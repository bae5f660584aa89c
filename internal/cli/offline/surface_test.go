package offline

import (
	"slices"
	"testing"

	"configsync/internal/analysis/questions"
	"configsync/internal/review"
	"configsync/internal/testenv/surface"
)

func TestReleasedSurfaceIsKept(t *testing.T) {
	surface.Check(t, "offline-json", slices.Concat(
		surface.Fields[validation]("validate", "json"),
		surface.Fields[testRun]("test", "json"),
		surface.Fields[questions.Explanation]("explain", "json"),
		surface.Fields[questions.Callers]("who-can", "json"),
		surface.Fields[questions.Abilities]("what-can", "json"),
		surface.Fields[questions.Matrix]("matrix", "json"),
		surface.Fields[review.Status]("gate", "json"),
	))
}
