package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"configsync/internal/servertest"
	"configsync/internal/testenv/assert"
)

// recording is what a release said about one installation, just before it was killed.
type recording struct {
	// Credentials holds an Authorization header for each caller.
	Credentials map[string]string
	// RevokedAdminToken was supplied by CONFIGSYNC_ADMIN_TOKEN, and then revoked.
	RevokedAdminToken string
	// Pinned is live, Accepted is the last good commit, and Rejected is the branch's tip.
	Pinned, Accepted, Rejected string
	Answers                    []answer
}

type question struct {
	// Caller is a key of Credentials, or empty for an anonymous caller.
	Caller string
	// Request is a method, a path and perhaps a body, with spaces between.
	Request string
	// NeedsGit is set if the answer comes from the repo.
	NeedsGit bool `json:",omitempty"`
	// Only keeps these fields of an answer whose others describe the moment.
	Only []string `json:",omitempty"`
}

type answer struct {
	question
	Status   int
	Revision string
	Body     json.RawMessage
}

func readRecording(t *testing.T, folder string) (r recording) {
	t.Helper()
	assert.NoError(t, json.Unmarshal(readCompressed(t, filepath.Join(folder, answersFile)), &r))
	return r
}

func basicAuth(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

func (r recording) client(server *servertest.Server, caller string) servertest.Client {
	client := server.As("")
	if caller != "" {
		client.Header = http.Header{"Authorization": {r.Credentials[caller]}}
	}
	return client
}

func (r recording) ask(t *testing.T, server *servertest.Server, q question) answer {
	t.Helper()
	method, rest, _ := strings.Cut(q.Request, " ")
	path, body, _ := strings.Cut(rest, " ")
	got := r.client(server, q.Caller).Do(method, path, body)
	result := answer{q, got.Status, got.Revision(), json.RawMessage(got.Body)}
	var err error
	switch {
	case !json.Valid(result.Body):
		result.Body, err = json.Marshal(got.Body)
	case q.Only != nil:
		fields := servertest.Decode[map[string]json.RawMessage](got)
		maps.DeleteFunc(fields, func(name string, _ json.RawMessage) bool { return !slices.Contains(q.Only, name) })
		result.Body, err = json.Marshal(fields)
	}
	assert.NoError(t, err)
	return result
}

// expectSameAnswers asks either the questions that need git, or the others.
func (r recording) expectSameAnswers(t *testing.T, server *servertest.Server, needGit bool) {
	t.Helper()
	for _, then := range r.Answers {
		if then.NeedsGit != needGit {
			continue
		}
		now := r.ask(t, server, then.question)
		if now.Status != then.Status || now.Revision != then.Revision {
			t.Errorf("%s, as %q: %d by %q, was %d by %q: %s", then.Request, then.Caller, now.Status, now.Revision, then.Status, then.Revision, now.Body)
			continue
		}
		var before, after any
		assert.NoError(t, json.Unmarshal(then.Body, &before))
		assert.NoError(t, json.Unmarshal(now.Body, &after))
		for _, difference := range differences("", before, after) {
			t.Errorf("%s, as %q: %s", then.Request, then.Caller, difference)
		}
	}
}

// differences compares two JSON values. An object may have gained fields.
func differences(path string, before, after any) (found []string) {
	switch before := before.(type) {
	case map[string]any:
		if after, ok := after.(map[string]any); ok {
			for name, value := range before {
				if _, kept := after[name]; !kept {
					found = append(found, fmt.Sprintf("%s.%s is gone", path, name))
					continue
				}
				found = append(found, differences(path+"."+name, value, after[name])...)
			}
			return found
		}
	case []any:
		if after, ok := after.([]any); ok && len(after) == len(before) {
			for i := range before {
				found = append(found, differences(fmt.Sprintf("%s[%d]", path, i), before[i], after[i])...)
			}
			return found
		}
	default:
		if before == after {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s is %.400s, was %.400s", path, fmt.Sprint(after), fmt.Sprint(before))}
}
