// Package configexample holds the starter config repo that init and a first start write.
package configexample

import (
	"embed"
	"io/fs"
)

//go:embed README.md OWNERS configsync.yaml policies resources
var files embed.FS

// Files gives the starter repo. This package's Go files are no part of it.
func Files() fs.FS { return files }
