package api

import (
	"net/http"

	"configsync/internal/authz/actions"
	"configsync/internal/managesf"
	"configsync/internal/membership"
)

func groupRoutes(directory *managesf.Service) []route {
	return []route{{
		method: http.MethodGet, path: "/manage/group", action: actions.GroupGet,
		summary: "List the standalone groups, and those that git declares, by name.", answers: answers{http.StatusOK: shape[map[string]managesf.Group]()},
		handle: func(x *exchange) error {
			groups, err := directory.Groups(x.call)
			byName := make(map[string]managesf.Group, len(groups))
			for _, group := range groups {
				byName[group.Name] = group
			}
			return x.answerUnless(err, http.StatusOK, byName)
		},
	}, {
		method: http.MethodGet, path: "/manage/group/:group", action: actions.GroupGet,
		summary: "List a group's members, under its name.", answers: answers{http.StatusOK: shape[map[string][]membership.Person]()},
		handle: func(x *exchange) error {
			group, err := directory.Group(x.call, x.spacedName("group"))
			return x.answerUnless(err, http.StatusOK, map[string][]membership.Person{group.Name: group.Members})
		},
	}, {
		method: http.MethodPut, path: "/manage/group/:group", action: actions.GroupCreate,
		summary: "Create a standalone group, with the caller in it.", body: shape[descriptionBody](), answers: sentence(http.StatusCreated),
		handle: withBody(func(x *exchange, body descriptionBody) error {
			name := x.spacedName("group")
			return x.answerUnless(directory.CreateGroup(x.ctx(), x.call, name, body.Description), http.StatusCreated, "Created the group "+name)
		}),
	}, {
		method: http.MethodPost, path: "/manage/group/:group", action: actions.GroupUpdate,
		summary: "Replace a group's members, or add and remove some.",
		details: `"members" replaces the list; "add" and "remove" change part of it. Members are users, by name or e-mail address.`,
		body:    shape[managesf.MemberChange](), answers: sentence(http.StatusOK),
		handle: withBody(func(x *exchange, body managesf.MemberChange) error {
			name := x.spacedName("group")
			return x.answerUnless(directory.UpdateGroup(x.ctx(), x.call, name, body), http.StatusOK, "Updated the group "+name)
		}),
	}, {
		method: http.MethodDelete, path: "/manage/group/:group", action: actions.GroupDelete,
		summary: "Delete a standalone group.", answers: sentence(http.StatusOK),
		handle: func(x *exchange) error {
			name := x.spacedName("group")
			return x.answerUnless(directory.DeleteGroup(x.ctx(), x.call, name), http.StatusOK, "Deleted the group "+name)
		},
	}, {
		method: http.MethodPost, path: "/manage/group/:group/claim", action: actions.NameClaim,
		summary: "Vouch for a group and its members, so that rules may name it.", answers: sentence(http.StatusOK),
		handle: func(x *exchange) error {
			name := x.spacedName("group")
			return x.answerUnless(directory.ClaimGroup(x.ctx(), x.call, name), http.StatusOK, "Claimed the group "+name)
		},
	}}
}
