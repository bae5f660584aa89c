package e2e

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"configsync/internal/servertest"
)

// untilThrottled repeats a request that has the given status until it gets a 429 that says how long to wait.
func untilThrottled(t *testing.T, client servertest.Client, request string, status int) servertest.Answer {
	t.Helper()
	for range 200 {
		answer := client.Do(splitRouteRequest(request))
		if answer.Status != http.StatusTooManyRequests {
			answer.Expect(status)
			continue
		}
		if seconds, err := strconv.Atoi(answer.Header.Get("Retry-After")); err != nil || seconds < 1 {
			t.Errorf("Retry-After is %q", answer.Header.Get("Retry-After"))
		}
		return answer
	}
	t.Fatalf("%s is never throttled", request)
	return servertest.Answer{}
}

func TestRateLimitsSpareOtherCallersProbesAndDecisions(t *testing.T) {
	server := servertest.Start(t)
	admin, contract := server.Admin(), contractOf(t, server)
	admin.Sync()
	bob := admin.AddUser("bob")
	server.Stop()
	server.Args = []string{"--rate-limit", "0.01"}
	server.Start()

	contract.check(untilThrottled(t, admin, "GET /api/v1/status", http.StatusOK))
	untilThrottled(t, server.As(""), "GET /manage/project", http.StatusOK)
	bob.Do("GET", "/api/v1/status", "").Expect(http.StatusOK)
	evaluation := authzenRequest(authzenUser("bob"), "read", authzenFile)
	for range 50 {
		admin.Do("POST", "/access/v1/evaluation", evaluation).Expect(http.StatusOK)
		server.As("").Do("HEAD", "/readyz", "").Expect(http.StatusOK)
	}

	server.Stop()
	server.Args = []string{"--decision-rate-limit", "0.01"}
	server.Start()
	untilThrottled(t, admin, "POST /access/v1/evaluation "+evaluation, http.StatusOK)
	untilThrottled(t, server.As("wrong"), "GET /manage/project", http.StatusUnauthorized)
	admin.Do("GET", "/api/v1/status", "").Expect(http.StatusOK)
}

func TestOversizedAndMalformedRequestsGetAClearError(t *testing.T) {
	server := servertest.Start(t)
	admin := server.Admin()
	admin.Sync()
	for request, status := range map[string]int{
		"PUT /manage/group/g {}" + strings.Repeat(" ", 1<<20-1):    413,
		"POST /auth/login {}" + strings.Repeat(" ", 64<<10-1):      413,
		"POST /api/v1/hooks/git {}" + strings.Repeat(" ", 4<<20-1): 413,
		`PUT /manage/group/g {"description":7}`:                    400,
		`PUT /manage/group/g {"description"`:                       400,
		`POST /api/v1/tokens {"expires_in":3153600001}`:            400,
		"GET /api/v1/jobs?limit=501":                               400,
		"GET /api/v1/jobs?before=-1":                               400,
		"GET /api/v1/jobs/first":                                   400,
		"GET /api/v1/rules?offset=9223372036854775808":             400,
		"GET /api/v1/owners?path=../OWNERS":                        400,
		"GET /api/v1/jobs/99":                                      404,
		"GET /api/v1/revisions/0000000":                            404,
		"GET /api/v1/rules?service=none":                           404,
		"GET /api/v1/nothing":                                      404,
		"DELETE /manage/group/g/and/more":                          404,
		"GET /api/v1/sync":                                         405,
	} {
		answer := admin.Do(splitRouteRequest(request))
		if refused := servertest.Decode[struct{ Code, Message string }](answer); answer.Status != status || refused.Code == "" || refused.Message == "" {
			t.Errorf("%.60s: %d %s, want %d", request, answer.Status, answer.Body, status)
		}
	}

	// net/http reads a few KiB past the limit before it gives up.
	for size, status := range map[int]int{120 << 10: 200, 140 << 10: 431} {
		padded := server.As("")
		padded.Header = http.Header{"X-Padding": {strings.Repeat("x", size)}}
		padded.Do("GET", "/healthz", "").Expect(status)
	}

	// A reader of unknown length is sent in chunks, with no Content-Length to go by.
	chunked, err := http.Post(server.URL+"/auth/login", "application/json", io.MultiReader(strings.NewReader(strings.Repeat(" ", 64<<10+1))))
	if err != nil {
		t.Fatal(err)
	}
	defer chunked.Body.Close()
	if chunked.StatusCode != http.StatusRequestEntityTooLarge {
		t.Errorf("a chunked body past the limit: %s", chunked.Status)
	}
}
