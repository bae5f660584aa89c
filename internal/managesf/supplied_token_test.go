package managesf

import (
	"fmt"
	"strings"
	"testing"

	"configsync/internal/store/storetest"
)

func TestASuppliedTokenPastItsLimitIsRefused(t *testing.T) {
	w := openWorld(t, storetest.SQLite(t))
	if _, err := w.FirstStart(w.ctx, strings.Repeat("x", 1025), nil); !strings.Contains(fmt.Sprint(err), "at most 1024") {
		t.Errorf("got %v", err)
	}
	w.ok(errorOf(w.FirstStart(w.ctx, strings.Repeat("x", 1024), nil)))
}
