package api

import (
	"fmt"
	"net/http"
	"strings"

	"configsync/internal/authz/actions"
	"configsync/internal/managesf"
)

type descriptionBody struct {
	Description string `json:"description"`
}

type pagesBody struct {
	URL string `json:"url"`
}

type membershipBody struct {
	Groups []string `json:"groups"`
}

type roleBody struct {
	Role string `json:"role"`
}

// sentence is the answer to most writes. sfmanager prints it.
func sentence(status int) answers { return answers{status: shape[string]()} }

func projectRoutes(directory *managesf.Service) []route {
	return []route{{
		method: http.MethodGet, path: "/manage/project", action: actions.ProjectList,
		summary: "List the projects by name.", answers: answers{http.StatusOK: shape[map[string]managesf.Project]()},
		handle: func(x *exchange) error {
			projects, err := directory.Projects(x.call)
			byName := make(map[string]managesf.Project, len(projects))
			for _, project := range projects {
				byName[project.Name] = project
			}
			return x.answerUnless(err, http.StatusOK, byName)
		},
	}, {
		method: http.MethodGet, path: "/manage/project/:project", action: actions.ProjectGet,
		summary: "Describe a project.",
		details: `"groups" is filled, and "admin" is 1, for a caller with configsync.role:get. The same holds in the list.`,
		answers: answers{http.StatusOK: shape[managesf.Project]()},
		handle: func(x *exchange) error {
			project, err := directory.Project(x.call, x.project())
			return x.answerUnless(err, http.StatusOK, project)
		},
	}, {
		method: http.MethodPut, path: "/manage/project/:project", action: actions.ProjectCreate,
		summary: "Create a project, with the caller as its admin, in the group PROJECT-ptl.", body: shape[descriptionBody](), answers: sentence(http.StatusCreated),
		handle: withBody(func(x *exchange, body descriptionBody) error {
			err := directory.CreateProject(x.ctx(), x.call, x.project(), body.Description)
			return x.answerUnless(err, http.StatusCreated, "Created the project "+x.project())
		}),
	}, {
		method: http.MethodDelete, path: "/manage/project/:project", action: actions.ProjectDelete,
		summary: "Delete a project and its groups.",
		details: `The project "config" cannot be deleted: 400.`,
		answers: sentence(http.StatusOK),
		handle: func(x *exchange) error {
			return x.answerUnless(directory.DeleteProject(x.ctx(), x.call, x.project()), http.StatusOK, "Deleted the project "+x.project())
		},
	}, {
		method: http.MethodPost, path: "/manage/project/:project/claim", action: actions.NameClaim,
		summary: "Vouch for a project and its members, so that rules and git may name it.", answers: sentence(http.StatusOK),
		handle: func(x *exchange) error {
			return x.answerUnless(directory.ClaimProject(x.ctx(), x.call, x.project()), http.StatusOK, "Claimed the project "+x.project())
		},
	}, {
		method: http.MethodGet, path: "/manage/pages/:project", action: actions.PagesGet,
		summary: "Give the URL of a project's pages.", answers: answers{http.StatusOK: shape[string]()},
		handle: func(x *exchange) error {
			address, err := directory.Pages(x.call, x.project())
			return x.answerUnless(err, http.StatusOK, address)
		},
	}, {
		method: http.MethodPost, path: "/manage/pages/:project", action: actions.PagesCreate,
		summary: "Set the URL of a project's pages.",
		details: "It must be http or https, and is stored, never fetched. The answer is 201 if the project had none.",
		body:    shape[pagesBody](),
		answers: answers{http.StatusOK: shape[string](), http.StatusCreated: shape[string]()},
		handle: withBody(func(x *exchange, body pagesBody) error {
			created, err := directory.SetPages(x.ctx(), x.call, x.project(), body.URL)
			status := http.StatusOK
			if created {
				status = http.StatusCreated
			}
			return x.answerUnless(err, status, "Set the pages of the project "+x.project())
		}),
	}, {
		method: http.MethodDelete, path: "/manage/pages/:project", action: actions.PagesDelete,
		summary: "Forget the URL of a project's pages.", answers: sentence(http.StatusOK),
		handle: func(x *exchange) error {
			return x.answerUnless(directory.DeletePages(x.ctx(), x.call, x.project()), http.StatusOK, "Removed the pages of the project "+x.project())
		},
	}}
}

func membershipRoutes(directory *managesf.Service) []route {
	remove := func(x *exchange) error {
		who, from := x.spacedName("who"), "every group"
		if x.param("group") != "" {
			from = x.param("group")
		}
		err := directory.RemoveMember(x.ctx(), x.call, x.project(), who, x.param("group"))
		return x.answerUnless(err, http.StatusOK, fmt.Sprintf("Removed %s from %s of the project %s", who, from, x.project()))
	}
	return []route{{
		method: http.MethodGet, path: "/manage/project/membership", action: actions.MembershipGet,
		summary: "List every user, as [username, email, fullname].", answers: answers{http.StatusOK: shape[[][]string]()},
		handle: func(x *exchange) error {
			users, err := directory.PossibleMembers(x.call)
			rows := make([][]string, len(users))
			for i, u := range users {
				rows[i] = []string{u.Name, u.Email, u.FullName}
			}
			return x.answerUnless(err, http.StatusOK, rows)
		},
	}, {
		method: http.MethodPut, path: "/manage/project/membership/:project/:who", action: actions.MembershipCreate,
		summary: "Add a user or a standalone group to groups of a project.",
		details: `"groups" takes reader-group, dev-group, core-group and ptl-group. The action is checked for each, and all are added
or none. The target's "user" is the user's name, or group:NAME.`,
		body: shape[membershipBody](), answers: sentence(http.StatusCreated),
		handle: withBody(func(x *exchange, body membershipBody) error {
			who := x.spacedName("who")
			err := directory.AddMember(x.ctx(), x.call, x.project(), who, body.Groups)
			return x.answerUnless(err, http.StatusCreated, fmt.Sprintf("Added %s to %s of the project %s", who, strings.Join(body.Groups, ", "), x.project()))
		}),
	}, {
		method: http.MethodDelete, path: "/manage/project/membership/:project/:who", action: actions.MembershipDelete,
		summary: "Remove a member from every group of a project.",
		details: "The action is checked for the groups ptl, core and dev, and for reader if the member is there.",
		answers: sentence(http.StatusOK), handle: remove,
	}, {
		method: http.MethodDelete, path: "/manage/project/membership/:project/:who/:group", action: actions.MembershipDelete,
		summary: "Remove a member from one group of a project.", answers: sentence(http.StatusOK), handle: remove,
	}, {
		method: http.MethodGet, path: "/manage/project/:project/roles", action: actions.RoleGet,
		summary: "List who has a role on a project.", answers: answers{http.StatusOK: shape[[]managesf.RoleHolder]()},
		handle: func(x *exchange) error {
			holders, err := directory.RoleHolders(x.call, x.project())
			return x.answerUnless(err, http.StatusOK, holders)
		},
	}, {
		method: http.MethodPut, path: "/manage/project/:project/roles/:who", action: actions.RoleUpdate,
		summary: "Give a user or a standalone group one role on a project.",
		details: `"role" is reader, writer, maintainer or admin, and replaces the role given before.`,
		body:    shape[roleBody](), answers: answers{http.StatusOK: shape[roleBody]()},
		handle: withBody(func(x *exchange, body roleBody) error {
			return x.answerUnless(directory.SetRole(x.ctx(), x.call, x.project(), x.spacedName("who"), body.Role), http.StatusOK, roleBody{strings.ToLower(body.Role)})
		}),
	}, {
		method: http.MethodDelete, path: "/manage/project/:project/roles/:who", action: actions.RoleUpdate,
		summary: "Take away a role on a project.",
		details: "A role that comes through a standalone group stays.",
		answers: answers{http.StatusNoContent: nil},
		handle: func(x *exchange) error {
			return x.answerUnless(directory.RemoveRole(x.ctx(), x.call, x.project(), x.spacedName("who")), http.StatusNoContent, nil)
		},
	}}
}
