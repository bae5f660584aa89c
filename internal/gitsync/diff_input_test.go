package gitsync_test

import (
	"strings"
	"testing"

	"configsync/internal/gitsync"
)

func TestADiffReadsSixtyFourMiBOfFilesAndNamesTheRest(t *testing.T) {
	t.Parallel()
	r := newRawRepo(t)
	// Binary files count as input and add a line each, so the limit on the text is far off.
	image := r.object("blob", "\x89PNG"+strings.Repeat("\x00", gitsync.MaxDiffFileSize-4))
	full := r.wide(64<<20/gitsync.MaxDiffFileSize, "100644", "image", image)
	diff := must(open(t, r.URL).Diff("", r.commit(full+r.entry("100644", "last", r.object("blob", "x")))))(t)
	equal(t, strings.Count(diff.Text, "Binary files"), 16)
	if !diff.Truncated || !strings.HasSuffix(diff.Text, "b/last differ, and are too large to compare\n") {
		t.Errorf("truncated: %v\n%s", diff.Truncated, diff.Text)
	}
}
