package server

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"configsync/internal/notify"
	"configsync/internal/testenv"
	"configsync/internal/testenv/reference"
)

func TestReferenceOfSettingsIsCurrent(t *testing.T) {
	blocks := []string{
		"# Settings", "These are the settings of `configsync serve`.", reference.Markdown(SettingsHelp),
		"Some sections exist only in the `--config` file: `oidc`, `iap` and `certificates` ([sign-in](sign-in.md)), " +
			"`forge-users` ([forges](forges.md)) and `notify` ([notifications](notifications.md)).",
	}
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	NewSettings(flags)
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Annotations[topicKey] == nil {
			t.Errorf("--%s has no topic", flag.Name)
		}
	})
	for _, topic := range Topics(flags) {
		rows := [][]string{{"Setting", "Default", "Meaning"}}
		topic.Flags.VisitAll(func(flag *pflag.Flag) {
			spelling, byDefault, meaning := reference.Flag(flag)
			rows = append(rows, []string{spelling, byDefault, meaning})
		})
		blocks = append(blocks, "## "+topic.Title, reference.Table(rows))
	}
	reference.CheckPage(t, "settings.md", blocks...)
}

func TestReferenceOfMetricsIsCurrent(t *testing.T) {
	testenv.Long(t)
	scraped := scrapeEveryMetric(t)
	labelled := metricsAndLabels(scraped)
	rows := [][]string{{"Metric", "Type", "Labels", "Meaning"}}
	for _, family := range regexp.MustCompile(`# HELP (configsync_\w+) (.*)\n# TYPE \w+ (\w+)`).FindAllStringSubmatch(scraped, -1) {
		var labels []string
		for _, each := range labelled {
			if label, ok := strings.CutPrefix(each, family[1]+" "); ok && !slices.Contains(labels, label) {
				labels = append(labels, label)
			}
		}
		rows = append(rows, []string{reference.Code(family[1]), family[3], reference.Code(labels...), reference.Inline(family[2])})
	}
	reference.CheckPage(t, "metrics.md", "# Metrics",
		"[`GET /metrics`](routes.md#get-metrics) gives these to Prometheus, beside `go_*` and `process_*` for the Go runtime and the process. "+
			"Each replica counts by itself, from its start.",
		reference.Table(rows))

	// A metric without a value is left out of a scrape, and would be missing from the page.
	sources, err := filepath.Glob("../ops/*.go")
	if err != nil || len(sources) == 0 {
		t.Fatal("no sources of the metrics:", err)
	}
	for _, path := range sources {
		source, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range regexp.MustCompile(`"(configsync_\w+)"`).FindAllStringSubmatch(string(source), -1) {
			if !strings.Contains(scraped, "# HELP "+name[1]+" ") {
				t.Errorf("scrapeEveryMetric must give %s a value", name[1])
			}
		}
	}
}

// scrapeEveryMetric scrapes a server that has a live revision, an agent, and a receiver to which it sends nothing.
func scrapeEveryMetric(t *testing.T) string {
	t.Setenv("CONFIGSYNC_ADMIN_TOKEN", "")
	s, token := assembleDefault(t)
	s.settings.notify.Receivers = []notify.Receiver{{Name: "chat"}}
	if err := s.openNotify(t.Context()); err != nil {
		t.Fatal(err)
	}
	defer start(t.Context(), s.Log.Run, s.Reconciler.Run, s.Fleet.Run)()
	call := func(method, path, body string) string {
		request, answer := httptest.NewRequest(method, "http://localhost"+path, strings.NewReader(body)), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+token)
		if s.handler.ServeHTTP(answer, request); answer.Code >= http.StatusMultipleChoices {
			t.Fatalf("%s: %d %s", path, answer.Code, answer.Body)
		}
		return answer.Body.String()
	}
	call(http.MethodPost, "/api/v1/sync", "")
	call(http.MethodPost, "/services/example-compute/agents", `{"name": "compute-1"}`)
	return call(http.MethodGet, "/metrics", "")
}
