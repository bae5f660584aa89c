package api

import (
	"net/http"

	"configsync/internal/authz/actions"
	"configsync/internal/managesf"
)

type aboutAnswer struct {
	Service struct {
		Name     string   `json:"name"`
		Version  string   `json:"version"`
		Services []string `json:"services"`
	} `json:"service"`
}

type configAnswer struct {
	CreateProjects bool `json:"create_projects"`
}

func manageServiceRoutes(directory *managesf.Service, version string) []route {
	return []route{{
		method: http.MethodGet, path: "/manage/about", action: public,
		summary: "Name the service and its version.", answers: answers{http.StatusOK: shape[aboutAnswer]()},
		handle: func(x *exchange) error {
			var about aboutAnswer
			about.Service.Name, about.Service.Version, about.Service.Services = "configsync", version, []string{}
			return x.JSON(http.StatusOK, about)
		},
	}, {
		method: http.MethodGet, path: "/manage/config", action: actions.ConfigGet,
		summary: "Say whether the caller may create projects.", answers: answers{http.StatusOK: shape[configAnswer]()},
		handle: func(x *exchange) error {
			may, err := directory.MayCreateProjects(x.call)
			return x.answerUnless(err, http.StatusOK, configAnswer{may})
		},
	}, {
		method: http.MethodPost, path: "/manage/backup", action: actions.BackupCreate,
		summary: "Check that a backup can be made.", answers: answers{http.StatusNoContent: nil},
		handle: func(x *exchange) error {
			x.takeLong()
			return x.answerUnless(directory.CheckBackup(x.ctx(), x.call), http.StatusNoContent, nil)
		},
	}, {
		method: http.MethodGet, path: "/manage/backup", action: actions.BackupGet,
		summary: "Download a backup of this moment, for `configsync restore`.",
		details: "The answer is a tar.gz, made as it is sent. It is audited.",
		answers: answers{http.StatusOK: shape[gzipArchive]()},
		handle: func(x *exchange) error {
			x.takeLong()
			header := x.Response().Header()
			header.Set("Content-Type", "application/gzip")
			header.Set("Content-Disposition", `attachment; filename="configsync-backup.tar.gz"`)
			return directory.Backup(x.ctx(), x.call, x.Response())
		},
	}}
}

// answerUnless gives an operation's error if there is one, and otherwise answers with the body, or with none if it is nil.
func (x *exchange) answerUnless(err error, status int, body any) error {
	switch {
	case err != nil:
		return err
	case body == nil:
		return x.NoContent(status)
	}
	return x.JSON(status, body)
}

// withBody makes a handler of one that takes the decoded body.
func withBody[T any](handle func(*exchange, T) error) func(*exchange) error {
	return func(x *exchange) error {
		body, err := decode[T](x)
		if err != nil {
			return err
		}
		return handle(x, body)
	}
}
