package remote

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/managesf"
	"configsync/internal/membership"
)

func groupCommand() *cobra.Command {
	return parentCommand("group", "List, create, change and delete standalone groups",
		lookupCommand("list", "List the groups", cobra.NoArgs, fixedPath("/manage/group"), func(groups map[string]managesf.Group) [][]string {
			rows := [][]string{{"GROUP", "MEMBERS", "KEPT IN", "DESCRIPTION"}}
			for _, name := range slices.Sorted(maps.Keys(groups)) {
				g := groups[name]
				rows = append(rows, []string{name, strconv.Itoa(len(g.Members)), keptIn(g.File, g.Claimed), g.Description})
			}
			return rows
		}),
		lookupCommand("show GROUP", "List a group's members", cobra.ExactArgs(1), namedPath("/manage/group/", ""), func(group map[string][]membership.Person) [][]string {
			rows := [][]string{{"USER", "E-MAIL", "NAME"}}
			for _, members := range group {
				for _, person := range members {
					rows = append(rows, []string{person.Name, person.Email, person.FullName})
				}
			}
			return rows
		}),
		createDescribedCommand("group", "Create a group, with yourself in it"),
		changeMembersCommand("add", "Add users to a group, by name or e-mail address", "Added %s to the group %s."),
		changeMembersCommand("remove", "Take users out of a group", "Removed %s from the group %s."),
		namedWrite("delete GROUP", "Delete a group", http.MethodDelete, "/manage/group/%s", "Deleted the group %s."),
		namedWrite("claim GROUP", "Vouch for a group and its members, so that rules may name it", http.MethodPost, "/manage/group/%s/claim", "Claimed the group %s."),
	)
}

// createDescribedCommand creates a group or a project.
func createDescribedCommand(kind, short string) *cobra.Command {
	command := &cobra.Command{Use: "create " + strings.ToUpper(kind), Short: short, Args: cobra.ExactArgs(1)}
	description := command.Flags().String("description", "", "a `TEXT` that says what the "+kind+" is for")
	command.RunE = func(cmd *cobra.Command, args []string) error {
		return tellServer(cmd, http.MethodPut, "/manage/"+kind+"/"+pathPart(args[0]), map[string]string{"description": *description}, "Created the %s %s.", kind, args[0])
	}
	return command
}

func changeMembersCommand(verb, short, done string) *cobra.Command {
	return &cobra.Command{
		Use: verb + " GROUP USER...", Short: short, Args: cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return tellServer(cmd, http.MethodPost, "/manage/group/"+pathPart(args[0]), map[string][]string{verb: args[1:]}, done, strings.Join(args[1:], ", "), args[0])
		},
	}
}

// keptIn says where a group or a project is kept.
func keptIn(file string, claimed bool) string {
	switch {
	case file != "" && claimed:
		return file
	case file != "":
		return file + ", unclaimed"
	case claimed:
		return "API"
	}
	return "API, unclaimed"
}
