package remote

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/client"
	"configsync/internal/managesf"
	"configsync/internal/source"
)

type userAnswer struct {
	Username string `json:"username"`
	FullName string `json:"fullname"`
	Email    string `json:"email"`
	SSHKey   string `json:"sshkey,omitempty"`
	managesf.UserAccess
	LastOwnerOf []string `json:"last_owner_of,omitempty"`
}

func describeUser(u userAnswer) [][]string {
	rows := [][]string{{"User", u.Username}, {"E-mail", u.Email}, {"Name", u.FullName}, {"SSH key", strings.TrimSpace(u.SSHKey)}}
	if len(u.LastOwnerOf) > 0 {
		rows = append(rows, []string{"Last owner of", strings.Join(u.LastOwnerOf, ", ")})
	}
	if u.Groups == nil {
		return append(rows, []string{"Groups", "not shown: that takes the rights to list members, groups and roles"})
	}
	var roles []string
	for _, project := range slices.Sorted(maps.Keys(u.Roles)) {
		roles = append(roles, u.Roles[project]+" of "+project)
	}
	return append(rows, []string{"Groups", cmp.Or(strings.Join(u.Groups, ", "), "none")}, []string{"Roles", cmp.Or(strings.Join(roles, ", "), "none")})
}

func userCommand() *cobra.Command {
	return parentCommand("user", "List, create, change and delete users",
		lookupCommand("list", "List the users", cobra.NoArgs, fixedPath("/manage/services_users"), func(users []userAnswer) [][]string {
			rows := [][]string{{"USER", "E-MAIL", "NAME"}}
			for _, u := range users {
				rows = append(rows, []string{u.Username, u.Email, u.FullName})
			}
			return rows
		}),
		lookupCommand("show USER", "Describe a user, with their groups and roles", cobra.ExactArgs(1), namedPath("/manage/user/", ""), describeUser),
		saveUserCommand("create USER", "Create a user", true),
		saveUserCommand("update USER", "Change what the flags give; an empty value clears it", false),
		&cobra.Command{Use: "delete USER", Short: "Delete a user, with their tokens, sessions and memberships", Args: cobra.ExactArgs(1), RunE: deleteUser},
	)
}

func deleteUser(cmd *cobra.Command, args []string) error {
	path := "/manage/user/" + pathPart(args[0])
	// A caller may be allowed to delete and not to read. Any other failure comes again below.
	user, _ := Ask[userAnswer](cmd, http.MethodGet, path, nil)
	if err := tellServer(cmd, http.MethodDelete, path, nil, "Deleted the user %s.", args[0]); err != nil {
		return err
	}
	if len(user.LastOwnerOf) > 0 {
		output.Say(cmd, "These paths have lost their last owner: %s", strings.Join(user.LastOwnerOf, ", "))
		output.Say(cmd, "To hand them over, create a user of that name or address again, who can approve the change of owners.")
	}
	return nil
}

func saveUserCommand(use, short string, create bool) *cobra.Command {
	command := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1)}
	command.Flags().String("email", "", "the e-mail `ADDRESS`, by which git and OWNERS name the user")
	command.Flags().String("name", "", "the full `NAME`")
	command.Flags().String("ssh-key-file", "", "a `FILE` that holds the public SSH key")
	command.Flags().Bool("password-stdin", false, "read a password from standard input, or ask for it at a terminal")
	command.RunE = func(cmd *cobra.Command, args []string) error {
		// One route does both, so a slip of the name must be caught first.
		path := "/manage/user/" + pathPart(args[0])
		_, err := Ask[json.RawMessage](cmd, http.MethodGet, path, nil)
		answer, _ := errors.AsType[*client.Error](err)
		missing := answer != nil && answer.Status == http.StatusNotFound
		switch {
		case create && err == nil:
			return &client.Error{Status: http.StatusConflict, Message: fmt.Sprintf("the user %q already exists", args[0])}
		case !create && missing:
			return err
		}
		fields, err := userFields(cmd)
		if err != nil {
			return err
		}
		if create {
			return tellServer(cmd, http.MethodPost, path, fields, "Created the user %s.", args[0])
		}
		if len(fields) == 0 {
			return errors.New("nothing to change; see '" + cmd.CommandPath() + " --help'")
		}
		return tellServer(cmd, http.MethodPost, path, fields, "Updated the user %s.", args[0])
	}
	return command
}

// userFields gives the fields whose flags were set.
func userFields(cmd *cobra.Command) (fields map[string]string, err error) {
	fields = map[string]string{}
	for flag, field := range map[string]string{"email": "email", "name": "fullname", "ssh-key-file": "sshkey"} {
		if given := cmd.Flag(flag); given.Changed {
			fields[field] = given.Value.String()
		}
	}
	if file := fields["sshkey"]; file != "" {
		if fields["sshkey"], err = source.ReadValue(file); err != nil {
			return nil, err
		}
	}
	if cmd.Flag("password-stdin").Value.String() == "true" {
		fields["password"], err = readSecret(cmd, "password", "Password: ", "Again: ")
	}
	return fields, err
}
