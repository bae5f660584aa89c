package gitsync_test

import (
	"fmt"
	"testing"

	"configsync/internal/gitsync/gittest"
)

// BenchmarkUpdate fetches one changed file and reads it, beside git fetch of the same commit.
func BenchmarkUpdate(b *testing.B) {
	for _, size := range []struct{ commits, files int }{{1000, 1000}, {10_000, 1000}, {1000, 10_000}} {
		remote := gittest.New(b)
		tip := importLine(b, remote, "refs/heads/main", "", size.commits, func(n int) files {
			change := numbered(n)
			for i := 0; n == 0 && i < size.files; i++ {
				change[fmt.Sprintf("other/%d/%d", i/100, i)] = fmt.Sprint("file ", i)
			}
			return change
		})[size.commits-1]
		for _, transport := range [][2]string{{"path", remote.URL}, {"http", remote.Serve()}} {
			mirror, clone := open(b, transport[1]), gittest.CloneOf(b, transport[1])
			run := func(name string, update func(b *testing.B, from, to string)) {
				b.Run(fmt.Sprintf("commits=%d/files=%d/%s/%s", size.commits, size.files, transport[0], name), func(b *testing.B) {
					line := append([]string{tip}, importLine(b, remote, "refs/heads/main", tip, b.N+1, numbered)...)
					for n := range b.N + 1 {
						moveMain(b, remote, line[n+1])
						if update(b, line[n], line[n+1]); n == 0 {
							b.ResetTimer() // the first one catches up
						}
					}
					tip = line[b.N+1]
				})
			}
			run("gitsync", func(b *testing.B, from, to string) {
				wantTip(b, mirror, to)
				must(mirror.IsAncestor(from, to))(b)
				must(mirror.ChangedPaths(from, to))(b)
				read(b, mirror, to, "n")
			})
			run("git", func(*testing.B, string, string) { clone.Git("fetch", "--quiet") })
		}
	}
}
