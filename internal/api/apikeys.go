package api

import (
	"net/http"

	"configsync/internal/authz/actions"
	"configsync/internal/managesf"
)

type newAPIKeyAnswer struct {
	managesf.Token
	Secret string `json:"api_key"`
}

// apiKeyRoutes serve "sfmanager apikey".
func apiKeyRoutes(directory *managesf.Service) []route {
	const path = "/auth/apikey"
	return []route{{
		method: http.MethodPost, path: path, action: actions.TokenManage,
		summary: "Give the caller a new API key, in place of any before it. It is shown this once.",
		details: `It is a token described as "sfmanager API key". It outlasts the session if the caller could set an API password.`,
		answers: answers{http.StatusCreated: shape[newAPIKeyAnswer]()},
		handle: func(x *exchange) error {
			token, secret, err := directory.NewAPIKey(x.ctx(), x.call)
			return x.answerUnless(err, http.StatusCreated, newAPIKeyAnswer{token, secret})
		},
	}, {
		method: http.MethodGet, path: path, action: actions.TokenManage,
		summary: "Describe the caller's API key, without its secret.",
		details: "404 if there is none.",
		answers: answers{http.StatusOK: shape[managesf.Token]()},
		handle: func(x *exchange) error {
			token, err := directory.APIKey(x.call)
			return x.answerUnless(err, http.StatusOK, token)
		},
	}, {
		method: http.MethodDelete, path: path, action: actions.TokenManage,
		summary: "Delete the caller's API key.", answers: answers{http.StatusNoContent: nil},
		handle: func(x *exchange) error {
			return x.answerUnless(directory.DeleteAPIKey(x.ctx(), x.call), http.StatusNoContent, nil)
		},
	}}
}
