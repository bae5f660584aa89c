package api

import (
	"cmp"
	"encoding/json"
	"net/http"

	"configsync/internal/authz/actions"
	"configsync/internal/managesf"
	"configsync/internal/refusal"
)

// localUserBody and serviceUserBody leave alone what they leave out.
type localUserBody struct {
	Password *string `json:"password"`
	Email    *string `json:"email"`
	FullName *string `json:"fullname"`
	SSHKey   *string `json:"sshkey"`
}

type localUserAnswer struct {
	Username string `json:"username"`
	FullName string `json:"fullname"`
	Email    string `json:"email"`
	SSHKey   string `json:"sshkey"`
}

type describedUser struct {
	localUserAnswer
	managesf.UserAccess
	// LastOwnerOf are the paths that would have no owner left without the user.
	LastOwnerOf []string `json:"last_owner_of,omitempty"`
}

func localUser(u managesf.User) localUserAnswer {
	return localUserAnswer{Username: u.Name, FullName: u.FullName, Email: u.Email, SSHKey: u.SSHKey}
}

func localUserRoutes(directory *managesf.Service) []route {
	return []route{{
		method: http.MethodGet, path: "/manage/user/:username", action: actions.LocalUserGet,
		summary: "Describe a user, with their groups and roles if the caller may see them.", answers: answers{http.StatusOK: shape[describedUser]()},
		handle: func(x *exchange) error {
			u, err := directory.LocalUser(x.call, x.param("username"))
			return x.answerUnless(err, http.StatusOK, describedUser{localUser(u), directory.AccessOf(x.call, u), directory.LastOwnerOf(x.call, u)})
		},
	}, {
		method: http.MethodPost, path: "/manage/user/:username", action: actions.LocalUserSave,
		summary: "Create a user, or change the fields that are given.",
		details: `An empty string clears a field. The answer is 201 with the user if they are new, and otherwise 200 with "true".`,
		body:    shape[localUserBody](),
		answers: answers{http.StatusCreated: shape[localUserAnswer](), http.StatusOK: shape[bool]()},
		handle: withBody(func(x *exchange, body localUserBody) error {
			change := managesf.UserChange{Email: body.Email, FullName: body.FullName, SSHKey: body.SSHKey, Password: body.Password}
			u, created, err := directory.SaveLocalUser(x.ctx(), x.call, x.param("username"), change)
			if created {
				return x.answerUnless(err, http.StatusCreated, localUser(u))
			}
			return x.answerUnless(err, http.StatusOK, true)
		}),
	}, {
		method: http.MethodDelete, path: "/manage/user/:username", action: actions.LocalUserDelete,
		summary: "Delete a user, with their credentials and memberships.", answers: answers{http.StatusOK: shape[bool]()},
		handle: func(x *exchange) error {
			return x.answerUnless(directory.DeleteLocalUser(x.ctx(), x.call, x.param("username")), http.StatusOK, true)
		},
	}, {
		method: http.MethodGet, path: "/manage/bind", action: actions.LocalUserBind,
		summary: "Check the request's Basic credentials, and describe their user.",
		details: "Without them the answer is 401.",
		answers: answers{http.StatusOK: shape[localUserAnswer]()},
		handle: func(x *exchange) error {
			u, err := directory.Bind(x.call)
			// A cookie or a certificate must not pass for the password that the caller means to check.
			if _, _, basic := x.Request().BasicAuth(); err == nil && (!basic || x.call.Actor().Credential == "") {
				err = refusal.New(refusal.Unauthenticated, "send the user's name and password as Basic credentials")
			}
			return x.answerUnless(err, http.StatusOK, localUser(u))
		},
	}}
}

type serviceUserBody struct {
	// ID is a number, bare or in a string.
	ID       json.RawMessage `json:"id"`
	Username string          `json:"username"`
	Email    *string         `json:"email"`
	FullName *string         `json:"full_name"`
}

type serviceUserAnswer struct {
	ID       int64  `json:"id"`
	Username string `json:"username"`
	FullName string `json:"fullname"`
	Email    string `json:"email"`
	// CauthID is the user's id with whatever signs them in, which is this server.
	CauthID int64 `json:"cauth_id"`
}

func serviceUser(u managesf.User) serviceUserAnswer {
	return serviceUserAnswer{ID: u.ID, Username: u.Name, FullName: u.FullName, Email: u.Email, CauthID: u.ID}
}

func (b serviceUserBody) change() managesf.UserChange {
	return managesf.UserChange{Email: b.Email, FullName: b.FullName}
}

// chosenUser reads which user is meant: from the query or, if that says nothing, from the body.
// In a body that is an update, the address picks the user only if nothing else does.
func (x *exchange) chosenUser(body serviceUserBody, update bool) (choice managesf.UserChoice, err error) {
	id := x.QueryParam("id")
	choice.Name, choice.Email = x.QueryParam("username"), x.QueryParam("email")
	if cmp.Or(id, choice.Name, choice.Email) == "" {
		var given json.Number
		if body.ID != nil && json.Unmarshal(body.ID, &given) != nil {
			return choice, refusal.New(refusal.Invalid, "id must be a whole number")
		}
		id, choice.Name = given.String(), body.Username
		if body.Email != nil && (!update || id+choice.Name == "") {
			choice.Email = *body.Email
		}
	}
	if choice.ID, err = Number("id", id); err == nil && id != "" && choice.ID == 0 {
		err = refusal.New(refusal.Invalid, "ids start at 1")
	}
	return choice, err
}

func serviceUserRoutes(directory *managesf.Service) []route {
	const path = "/manage/services_users"
	choosing := []parameter{{"id", "The user's id."}, {"username", "The user's name."}, {"email", "The user's e-mail address."}}
	return []route{{
		method: http.MethodGet, path: path, action: actions.UserGet, query: choosing,
		summary: "List the users, or give the one that is chosen.",
		details: `"id", "username" or "email" chooses one, in the query or else in the body.`,
		answers: answers{http.StatusOK: shape[either[[]serviceUserAnswer, serviceUserAnswer]]()},
		handle: withBody(func(x *exchange, body serviceUserBody) error {
			choice, err := x.chosenUser(body, false)
			if err != nil {
				return err
			}
			if choice != (managesf.UserChoice{}) {
				u, err := directory.User(x.call, choice)
				return x.answerUnless(err, http.StatusOK, serviceUser(u))
			}
			users, err := directory.Users(x.call)
			listed := make([]serviceUserAnswer, len(users))
			for i, u := range users {
				listed[i] = serviceUser(u)
			}
			return x.answerUnless(err, http.StatusOK, listed)
		}),
	}, {
		method: http.MethodPost, path: path, action: actions.UserCreate,
		summary: "Create a user without a password.",
		details: "A user who exists already gets 409.",
		body:    shape[serviceUserBody](), answers: answers{http.StatusCreated: shape[serviceUserAnswer]()},
		handle: withBody(func(x *exchange, body serviceUserBody) error {
			u, err := directory.CreateUser(x.ctx(), x.call, body.Username, body.change())
			return x.answerUnless(err, http.StatusCreated, serviceUser(u))
		}),
	}, {
		method: http.MethodPut, path: path, action: actions.UserUpdate, query: choosing,
		summary: "Change the chosen user's address or full name.", body: shape[serviceUserBody](), answers: answers{http.StatusOK: shape[serviceUserAnswer]()},
		handle: withBody(func(x *exchange, body serviceUserBody) error {
			choice, err := x.chosenUser(body, true)
			if err != nil {
				return err
			}
			u, err := directory.UpdateUser(x.ctx(), x.call, choice, body.Username, body.change())
			return x.answerUnless(err, http.StatusOK, serviceUser(u))
		}),
	}, {
		method: http.MethodDelete, path: path, action: actions.UserDelete, query: choosing,
		summary: "Delete the user whom the query or the body chooses.", answers: answers{http.StatusNoContent: nil},
		handle: withBody(func(x *exchange, body serviceUserBody) error {
			choice, err := x.chosenUser(body, false)
			if err != nil {
				return err
			}
			return x.answerUnless(directory.DeleteUser(x.ctx(), x.call, choice), http.StatusNoContent, nil)
		}),
	}}
}
