package cli

import "github.com/spf13/cobra"

func offlineCommands() []*cobra.Command { return nil }
