package cli

import (
	"strings"

	"github.com/spf13/cobra"
)

func exampleOf(cmd *cobra.Command) string {
	if cmd.Example != "" {
		return cmd.Example
	}
	var lines []string
	for _, arguments := range examples()[nameOf(cmd)] {
		lines = append(lines, strings.TrimRight("  "+cmd.CommandPath()+" "+arguments, " "))
	}
	if lines == nil {
		for _, child := range cmd.Commands() {
			if example := exampleOf(child); example != "" {
				lines = append(lines, example)
			}
		}
	}
	return strings.Join(lines, "\n")
}

// examples gives arguments for the commands that have no Example of their own. A parent without any shows its children's.
func examples() map[string][]string {
	const commit = "5f0c9d7be1a84a3c2f6e0b19d4c87a5e3b21f6d0"
	const head = "7 --head " + commit
	return map[string][]string{
		"":               {"init config", "serve", "login https://configsync.example.com --username ana", "status"},
		"agent forget":   {"nova compute-17"},
		"backup":         {"configsync.tar.gz"},
		"change approve": {head},
		"change close":   {"7"},
		"change comment": {`7 "Why does this need the admin role?"`},
		"change diff":    {"7"},
		"change dismiss": {head},
		"change edit":    {`7 --title "Let developers read the log"`},
		"change list":    {"", "--state merged"},
		"change merge":   {"7", "7 --auto"},
		"change ready":   {"7"},
		"change reject":  {head + ` -m "This lets everyone delete"`},
		"change reopen":  {"7"},
		"change show":    {"7"},
		"change status":  {"7"},
		"group add":      {"ops ana bob"},
		"group claim":    {"ops"},
		"group create":   {`ops --description "On call"`},
		"group delete":   {"ops"},
		"group list":     {""},
		"group remove":   {"ops bob"},
		"group show":     {"ops"},
		"healthcheck":    {"--ready"},
		"jobs":           {"", "42"},
		"log":            {"--actor ana --result deny --since 7d", "--kind write --target project=nova", "--action configsync.revision:activate"},
		"pin":            {"--previous", "3f2a9c1"},
		"project claim":  {"nova"},
		"project create": {`nova --description "The compute service"`},
		"project delete": {"nova"},
		"project list":   {""},
		"project show":   {"nova"},
		"recover accept": {commit},
		"recover pin":    {"3f2a9c1"},
		"recover token":  {"--data-dir /var/lib/configsync"},
		"restore":        {"configsync.tar.gz --data-dir new-data", "configsync.tar.gz --data-dir new-data --database postgres://configsync@db.example.com/configsync"},
		"revisions":      {"--limit 5"},
		"role list":      {"config"},
		"role remove":    {"config ana"},
		"serve":          {"", "--repo https://git.example.com/infra/config.git --require-review"},
		"status":         {"", "--format json", "--wait 60s"},
		"sync":           {""},
		"token list":     {"ana"},
		"token revoke":   {"k3vq7m2xw5tz4hna"},
		"unpin":          {""},
		"user create":    {"ana --email ana@example.com --password-stdin"},
		"user delete":    {"ana"},
		"user list":      {""},
		"user show":      {"ana"},
		"user update":    {`ana --name "Ana Lima"`},
		"version":        {""},
		"whoami":         {""},
	}
}
