package api

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"configsync/internal/authz/actions"
	"configsync/internal/identity"
	"configsync/internal/ops"
	"configsync/internal/refusal"
	"configsync/internal/store"
)

type resourcesAnswer struct {
	Resources json.RawMessage `json:"resources"`
}

// refBody ignores zuul_url: only the config repo is ever fetched.
type refBody struct {
	ZuulRef string `json:"zuul_ref"`
	Ref     string `json:"ref"`
}

func (b refBody) ref() string { return cmp.Or(b.ZuulRef, b.Ref) }

// byRunner keys an answer by the service that ran the job, as managesf does.
type byRunner[T any] struct {
	Configsync T `json:"configsync"`
}

type runLog struct {
	ops.Run
	URL   string   `json:"logs_url"`
	Lines []string `json:"logs"`
}

type runParameters struct {
	ops.Run
	List []ops.RunParameter `json:"parameters"`
}

type hookAnswer struct {
	Hook    string `json:"hook_name"`
	Started bool   `json:"job_started"`
}

func resourceRoutes(service *ops.Service) []route {
	logLines := func(x *exchange, err error, passed bool, status int, lines []string) error {
		if !passed {
			status = http.StatusConflict
		}
		return x.answerUnless(err, status, lines)
	}
	return []route{{
		method: http.MethodGet, path: "/manage/resources", action: actions.ResourcesGet,
		summary: "All that resources/ declares in the live revision.", answers: answers{http.StatusOK: shape[resourcesAnswer]()},
		handle: func(x *exchange) error {
			resources, err := service.Resources(x.call)
			return x.answerUnless(err, http.StatusOK, resourcesAnswer{resources})
		},
	}, {
		method: http.MethodPost, path: "/manage/resources", action: actions.ResourcesValidate,
		summary: "Run config-check on a ref of the config repo, and give its log.",
		details: `The ref is zuul_ref or "ref", by default the tracked branch; 404 if there is none of that name. zuul_url is ignored.
The answer is a list of log lines, with 409 if the check fails.`,
		body: shape[refBody](), answers: answers{http.StatusOK: shape[[]string](), http.StatusConflict: shape[[]string]()},
		handle: withBody(func(x *exchange, body refBody) error {
			x.takeLong()
			check, err := service.Reviews.ValidateRef(x.ctx(), x.call, body.ref())
			return logLines(x, err, check.Passed, http.StatusOK, check.Log())
		}),
	}, {
		method: http.MethodPut, path: "/manage/resources", action: actions.ResourcesApply,
		summary: "Run config-update, and give its log.",
		details: "The answer is a list of log lines, with 409 if the run fails.",
		answers: answers{http.StatusCreated: shape[[]string](), http.StatusConflict: shape[[]string]()},
		handle: func(x *exchange) error {
			x.takeLong()
			job, err := service.ApplyResources(x.ctx(), x.call)
			run := ops.UpdateRun(job)
			return logLines(x, err, run.Status == ops.RunSucceeded, http.StatusCreated, run.Log)
		},
	}, {
		method: http.MethodPost, path: "/manage/hooks/:event", action: actions.HookTrigger,
		summary: "Take a Gerrit event.",
		details: "change_merged and ref_updated, also with a hyphen, start config-update. The body is ignored.",
		answers: answers{http.StatusOK: shape[hookAnswer]()},
		handle: func(x *exchange) error {
			started, err := service.Hook(x.call, x.param("event"))
			return x.answerUnless(err, http.StatusOK, hookAnswer{x.param("event"), started})
		},
	}}
}

func jobRoutes(service *ops.Service, signIn *identity.Authenticator) []route {
	return []route{{
		method: http.MethodGet, path: "/manage/jobs/:job", action: actions.JobGet,
		summary: "The runs of config-update or config-check, newest first.", answers: answers{http.StatusOK: shape[byRunner[[]ops.Run]]()},
		query: []parameter{
			{"limit", "How many to list: 50 unless given, at most 500."}, {"before", "The last job_id of the page before."},
			{"change", "Only the checks of this change, or the updates to the commit that merged it."},
		},
		handle: withPaging(func(x *exchange, paging store.Paging) error {
			runs, err := listRuns(service, x, paging)
			return x.answerUnless(err, http.StatusOK, byRunner[[]ops.Run]{runs})
		}),
	}, {
		method: http.MethodPost, path: "/manage/jobs/:job", action: actions.JobRun,
		summary: "Run a job and wait for it.",
		details: `The answer is 201 whatever the run's status. config-check takes "ref" or zuul_ref.`,
		body:    shape[refBody](), answers: answers{http.StatusCreated: shape[byRunner[ops.Run]]()},
		handle: withBody(func(x *exchange, body refBody) error {
			x.takeLong()
			run, err := service.StartRun(x.ctx(), x.call, x.param("job"), body.ref())
			return x.answerUnless(err, http.StatusCreated, byRunner[ops.Run]{run})
		}),
	}, {
		method: http.MethodDelete, path: "/manage/jobs/:job/id/:id", action: actions.JobStop,
		summary: "Stop the config-update that is running.",
		details: `Its status becomes "ABORTED". A run that has ended gets 409, and so does any config-check.`,
		answers: answers{http.StatusOK: shape[byRunner[ops.Run]]()},
		handle: withID(func(x *exchange, id int64) error {
			run, err := service.StopRun(x.ctx(), x.call, x.param("job"), id)
			return x.answerUnless(err, http.StatusOK, byRunner[ops.Run]{run})
		}),
	},
		runRoute(service, "", "One run, as a list of one.", func(_ *exchange, run ops.Run) []ops.Run { return []ops.Run{run} }),
		runRoute(service, "/logs", "A run's log, with the whole URL of its text in logs_url.", func(x *exchange, run ops.Run) runLog {
			return runLog{run, signIn.BaseURL(x.Request()) + "/manage/jobs/" + run.Name + "/id/" + strconv.FormatInt(run.ID, 10) + "/logs/text", run.Log}
		}),
		runRoute(service, "/parameters", "What a run was started with.", func(_ *exchange, run ops.Run) runParameters { return runParameters{run, run.Parameters} }),
		{
			method: http.MethodGet, path: "/manage/jobs/:job/id/:id/logs/text", action: actions.JobGet,
			summary: "A run's log as text.", answers: answers{http.StatusOK: shape[plainText]()},
			handle: withID(func(x *exchange, id int64) error {
				run, err := service.Run(x.ctx(), x.call, x.param("job"), id)
				if err != nil {
					return err
				}
				return x.String(http.StatusOK, strings.Join(run.Log, "\n")+"\n")
			}),
		},
	}
}

func listRuns(service *ops.Service, x *exchange, paging store.Paging) ([]ops.Run, error) {
	if x.QueryParams().Has("patchset") {
		return nil, refusal.New(refusal.Invalid, "a change has no numbered patch sets; leave patchset out, and read the revision in each run's parameters")
	}
	if !x.QueryParams().Has("change") {
		return service.Runs(x.ctx(), x.call, x.param("job"), paging)
	}
	change, err := Number("change", x.QueryParam("change"))
	if err != nil || change == 0 {
		return nil, refusal.New(refusal.Invalid, "change must be a change's number, not %.40q", x.QueryParam("change"))
	}
	return service.RunsOfChange(x.ctx(), x.call, x.param("job"), change, paging)
}

func runRoute[T any](service *ops.Service, suffix, summary string, show func(*exchange, ops.Run) T) route {
	return route{
		method: http.MethodGet, path: "/manage/jobs/:job/id/:id" + suffix, action: actions.JobGet,
		summary: summary, answers: answers{http.StatusOK: shape[byRunner[T]]()},
		handle: withID(func(x *exchange, id int64) error {
			run, err := service.Run(x.ctx(), x.call, x.param("job"), id)
			return x.answerUnless(err, http.StatusOK, byRunner[T]{show(x, run)})
		}),
	}
}
