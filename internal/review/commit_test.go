package review

import (
	"fmt"
	"strings"

	"configsync/internal/gitsync"
	"configsync/internal/gitsync/gittest"
)

// commitTo points a branch or full ref of the remote at a new commit on top of parent, if there is one.
// It takes one git process where a work tree and a push take a dozen, which is most of what these tests would cost.
func commitTo(remote *gittest.Remote, ref, parent, message string, changed files) string {
	ref, _ = gitsync.FullRef(ref)
	var script strings.Builder
	fmt.Fprintf(&script, "commit %s\nmark :1\ncommitter %s <%s> now\ndata %d\n%s\n", ref, remote.Author, remote.Email, len(message), message)
	if parent != "" {
		fmt.Fprintf(&script, "from %s^0\n", parent)
	}
	for path, content := range changed {
		var quoted strings.Builder
		for _, c := range []byte(path) {
			fmt.Fprintf(&quoted, `\%03o`, c)
		}
		if content == gittest.Deleted {
			fmt.Fprintf(&script, "D \"%s\"\n", &quoted)
		} else {
			fmt.Fprintf(&script, "M 100644 inline \"%s\"\ndata %d\n%s\n", &quoted, len(content), content)
		}
	}
	return remote.Feed(script.String()+"\nget-mark :1\n",
		"--git-dir", remote.URL, "-c", "fastimport.unpackLimit=0", "fast-import", "--quiet", "--force", "--date-format=now")
}
