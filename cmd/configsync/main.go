// Configsync follows a git repository of access policy and makes each good commit live.
package main

import (
	"os"

	"configsync/internal/cli"
)

func main() { os.Exit(cli.Main()) }
