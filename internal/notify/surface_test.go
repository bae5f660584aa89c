package notify

import (
	"testing"

	"configsync/internal/testenv/surface"
)

func TestReleasedSurfaceIsKept(t *testing.T) {
	surface.Check(t, "notification", surface.Fields[payload]("event", "json"))
}
