package api

// These texts describe groups of routes, in the form of a route's details.
const (
	aboutEveryRoute = `Every guarded answer names the commit that decided it in X-Config-Revision. Answers may gain fields, so
ignore those that you do not know. A final slash in a path is ignored, and a JSON body needs no content type.

An error is {code, message}. A wrong credential gets 401. A denial gets 401 for an anonymous caller, and 403 for a
known one. Until a revision is live, the built-in rules decide status, sync and metrics, and every other guarded
route gets 503.

A set is one service's policy; the root set guards configsync itself. config-update is the job that makes the newest
commit live, and config-check tests a commit without doing so.

A list takes "limit", and has "next" while there is more. Pass that as "before", or for rules as "offset".

A browser's unsafe request from another site is refused. Behind a proxy that changes "Host", set --public-url:
over plain HTTP, and in old browsers, nothing else shows which site is the server's own.`

	aboutQuestions = `Each route answers with the JSON of the command of its name, and its parameters are that command's
flags. Nothing is added to the decision log but the caller's own right to ask.

Naming other people than the caller in who-can, or asking what-can about another, also needs managesf.membership:get,
managesf.group:get and configsync.role:get, the last on no particular project. To explain for another takes those
three, or configsync.decision:evaluate for that set.`

	aboutDecisions = `The routes under /access/v1 follow OpenID AuthZEN 1.0, a standard API for asking whether a request is allowed.
Under /services/NAME they decide by that service's policy set, and otherwise by the root set.
A denial is a 200 whose "decision" is false; take every other status as a denial too. Never point a proxy at
them, since it reads only the status: use forward-auth.

The lists of endpoints answer for any service's name. Their addresses start with --public-url if that is set, and
otherwise with the request's host and the scheme that a trusted proxy names.`

	aboutAgents = `Fetches and reports count towards --decision-rate-limit, and only their denials are logged.`

	aboutChanges = `The target of each action is the project "config". Every write is audited. "head" is always a whole commit
id, since an author can make two commits that share a short one.`

	aboutUsers = `The routes under /manage follow managesf, the API of the Software Factory CI platform, and take requests as
its client sfmanager writes them. /manage/user and /manage/services_users reach the same users. Setting, changing or
clearing an e-mail address also needs configsync.email:set.`

	aboutGroups = `Write a slash in a project's name as "%2F", or the whole name as "===" and its URL-safe base64. In a group's
name a plus sign is a space; in a project's it is itself.

"who" is a user, by name or e-mail address, or a standalone group. If a name fits both, write user:NAME or group:NAME.
A write to a group that git declares gets 409, and so does creating or deleting a project that git declares.`

	aboutTokens = `A token or an API password also works as its user's password in Basic credentials. Whoever has
configsync.token:manage for a user can act as that user.`

	aboutJobs = `These serve clients of managesf. "job" is config-update or config-check. A run is {job_name, job_id, status},
and stands under the key "configsync". Its status is "SUCCESS", "FAILURE" or "IN_PROGRESS".`
)
