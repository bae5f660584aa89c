// Package e2e tests configsync as a process, over HTTP and with real git.
package e2e

import (
	"testing"

	"configsync/internal/servertest"
)

func TestMain(m *testing.M) { servertest.Main(m) }
