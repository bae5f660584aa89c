package testenv

import (
	"os"
	"strings"
	"testing"
)

// Short reports whether this run leaves out the long tests. In CI it never does, even under -short.
func Short() bool {
	return testing.Short() && os.Getenv("CI") == ""
}

// Long skips a test in a short run. It is for a test that takes more than about a tenth of a second.
func Long(t testing.TB) {
	t.Helper()
	if Short() {
		t.Skip("a long test: run without -short")
	}
}

// LongUnlessSmoke is Long for a fixture that very many tests use, such as a git repository or a running server.
// A short run keeps those few of them whose names begin with TestSmoke.
func LongUnlessSmoke(t testing.TB) {
	t.Helper()
	if !strings.HasPrefix(t.Name(), "TestSmoke") {
		Long(t)
	}
}

// Count is how many cases a test tries: all of them, or a few in a short run.
func Count(all, few int) int {
	if Short() {
		return few
	}
	return all
}
