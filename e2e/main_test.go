// Package e2e tests configsync as a process, over HTTP and with real git.
package e2e

import (
	"log"
	"os"
	"syscall"
	"testing"

	"configsync/internal/servertest"
)

// otherProgram is a variable that makes servertest run that program in place of today's.
const otherProgram = "UPGRADE_TEST_PROGRAM"

func TestMain(m *testing.M) {
	if program := os.Getenv(otherProgram); program != "" {
		log.Fatal(syscall.Exec(program, os.Args, os.Environ()))
	}
	servertest.Main(m)
}
