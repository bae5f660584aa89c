// Package upgrade opens what each release stored. scripts/record-release writes a folder of testdata
// with that release's own program. Never remake the folder of a release that is out.
package upgrade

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
