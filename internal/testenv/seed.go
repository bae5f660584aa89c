package testenv

import (
	"flag"
	"testing"
)

// SeedRapid makes rapid draw the same cases in every run, unless -rapid.seed is given.
func SeedRapid(t testing.TB) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
}
