package offline

import (
	"io"

	"github.com/spf13/cobra"

	"configsync/internal/openstack"
)

// DefaultsUsage describes the flag --defaults.
const DefaultsUsage = "read `FILE` as the defaults.yaml of the one policy file or folder"

const pythonUsage = "the `COMMAND` of the Python that has the service, with any arguments (default: python3, else /usr/bin/python3)"

func defaultsCommand() *cobra.Command {
	var python string
	var script bool
	cmd := &cobra.Command{
		Use:   "defaults NAME",
		Short: "Print the rules in the code of an installed OpenStack service",
		Example: "  configsync defaults keystone > policies/services/keystone/defaults.yaml\n" +
			"  configsync defaults nova --python /opt/nova/venv/bin/python\n" +
			"  configsync defaults nova --script | docker exec -i nova_api python3 -",
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().StringVar(&python, "python", "", pythonUsage)
	cmd.Flags().BoolVar(&script, "script", false, "print the Python program instead of running it")
	cmd.MarkFlagsMutuallyExclusive("python", "script")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if script {
			program, err := openstack.Script(args[0])
			if err == nil {
				_, err = io.WriteString(cmd.OutOrStdout(), program)
			}
			return err
		}
		file, err := openstack.Defaults(cmd.Context(), args[0], python, cmd.ErrOrStderr())
		if err == nil {
			_, err = cmd.OutOrStdout().Write(file)
		}
		return err
	}
	return cmd
}
