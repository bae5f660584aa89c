package api

import (
	"bytes"
	"encoding/json"
	"net/http"
	"time"

	"configsync/internal/authz/actions"
	"configsync/internal/managesf"
	"configsync/internal/refusal"
)

type tokenBody struct {
	// Username is empty for the caller.
	Username    string    `json:"username"`
	Description string    `json:"description"`
	ExpiresAt   time.Time `json:"expires_at"`
	// ExpiresIn is in seconds.
	ExpiresIn *int64 `json:"expires_in"`
}

type newTokenAnswer struct {
	managesf.Token
	Secret string `json:"token"`
}

type tokensAnswer struct {
	Tokens []managesf.Token `json:"tokens"`
}

const maxTokenSeconds = 100 * 365 * 24 * 60 * 60

func (b tokenBody) request() (managesf.TokenRequest, error) {
	request := managesf.TokenRequest{Username: b.Username, Description: b.Description, Expires: b.ExpiresAt}
	if b.ExpiresIn != nil {
		if *b.ExpiresIn < 1 || *b.ExpiresIn > maxTokenSeconds || !b.ExpiresAt.IsZero() {
			return request, refusal.New(refusal.Invalid, `"expires_in" takes 1 to %d seconds, in place of "expires_at"`, maxTokenSeconds)
		}
		request.Expires = time.Now().Add(time.Duration(*b.ExpiresIn) * time.Second)
	}
	return request, nil
}

// decodeTokenBody refuses an unknown key, since a misspelt expiry would give a token that never ends.
func decodeTokenBody(x *exchange) (managesf.TokenRequest, error) {
	text, err := x.readBody()
	if text = trimBody(text); err != nil || len(text) == 0 {
		return managesf.TokenRequest{}, err
	}
	var body tokenBody
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil || decoder.More() {
		return managesf.TokenRequest{}, refusal.New(refusal.Invalid, `the body must be one JSON object, with any of the texts "username" and "description", `+
			`and "expires_at" (RFC 3339) or "expires_in" (seconds)`)
	}
	return body.request()
}

func tokenRoutes(directory *managesf.Service) []route {
	return []route{{
		method: http.MethodPost, path: "/api/v1/tokens", action: actions.TokenManage,
		summary: "Make a token. It is shown this once.",
		details: `Without "username" it is the caller's. Give expires_in, in seconds, or expires_at, in RFC 3339. A token ends no later
than the credential that made it, and "notice" says if that is sooner than was asked.`,
		body: shape[tokenBody](), answers: answers{http.StatusCreated: shape[newTokenAnswer]()},
		handle: func(x *exchange) error {
			request, err := decodeTokenBody(x)
			if err != nil {
				return err
			}
			token, secret, err := directory.CreateToken(x.ctx(), x.call, request)
			return x.answerUnless(err, http.StatusCreated, newTokenAnswer{token, secret})
		},
	}, {
		method: http.MethodGet, path: "/api/v1/tokens", action: actions.TokenManage,
		summary: "List the tokens that the caller may manage, newest first.", query: []parameter{{"username", "Only this user's."}},
		answers: answers{http.StatusOK: shape[tokensAnswer]()},
		handle: func(x *exchange) error {
			tokens, err := directory.Tokens(x.call, x.QueryParam("username"))
			return x.answerUnless(err, http.StatusOK, tokensAnswer{tokens})
		},
	}, {
		method: http.MethodDelete, path: "/api/v1/tokens/:id", action: actions.TokenManage,
		summary: "Revoke a token, and end the sessions made from it.", answers: answers{http.StatusNoContent: nil},
		handle: func(x *exchange) error {
			return x.answerUnless(directory.RevokeToken(x.ctx(), x.call, x.param("id")), http.StatusNoContent, nil)
		},
	}, {
		method: http.MethodPut, path: "/manage/htpasswd", action: actions.APIPasswordSet,
		summary: "Give the caller a new API password. It is shown this once.", answers: answers{http.StatusCreated: shape[string]()},
		handle: func(x *exchange) error {
			password, err := directory.NewAPIPassword(x.ctx(), x.call)
			return x.answerUnless(err, http.StatusCreated, password)
		},
	}, {
		method: http.MethodGet, path: "/manage/htpasswd", action: actions.APIPasswordGet,
		summary: "Answer 204 if the caller has an API password, and 404 if not.", answers: answers{http.StatusNoContent: nil},
		handle: func(x *exchange) error {
			has, err := directory.HasAPIPassword(x.call)
			if err == nil && !has {
				err = refusal.New(refusal.NotFound, "you have no API password")
			}
			return x.answerUnless(err, http.StatusNoContent, nil)
		},
	}, {
		method: http.MethodDelete, path: "/manage/htpasswd", action: actions.APIPasswordDelete,
		summary: "Delete the caller's API password.", answers: answers{http.StatusNoContent: nil},
		handle: func(x *exchange) error {
			return x.answerUnless(directory.DeleteAPIPassword(x.ctx(), x.call), http.StatusNoContent, nil)
		},
	}}
}
