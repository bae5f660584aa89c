package ops

import (
	"context"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"configsync/internal/audit"
	"configsync/internal/authz"
	"configsync/internal/authz/actions"
	"configsync/internal/reconcile"
	"configsync/internal/store"
)

// Metrics counts jobs. The other figures are read when they are asked for.
type Metrics struct {
	jobs      *prometheus.CounterVec
	durations prometheus.Histogram
}

// NewMetrics starts every count at zero, so that the first failure shows as an increase.
func NewMetrics() *Metrics {
	m := &Metrics{
		jobs: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "configsync_jobs_total", Help: "Runs of config-update on this replica, idle polls included. Only the leader runs them. The result is activated, unchanged, rejected or failed.",
		}, []string{"result"}),
		durations: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "configsync_job_duration_seconds", Help: "How long the runs of config-update took.",
			Buckets: prometheus.ExponentialBuckets(0.001, 4, 10),
		}),
	}
	for _, result := range []store.JobResult{store.JobActivated, store.JobUnchanged, store.JobRejected, store.JobFailed} {
		m.jobs.WithLabelValues(string(result))
	}
	return m
}

// JobFinished counts a job.
func (m *Metrics) JobFinished(job reconcile.Job) {
	m.jobs.WithLabelValues(string(job.Result)).Inc()
	m.durations.Observe(job.Duration().Seconds())
}

// Scrape gives a handler that writes the metrics as they stand now.
func (s *Service) Scrape(ctx context.Context, call *authz.Call) (http.Handler, error) {
	if err := require(call, actions.MetricsGet); err != nil {
		return nil, err
	}
	status := s.withAgents(ctx, s.Reconciler.Status(ctx))
	registry := prometheus.NewRegistry()
	registry.MustRegister(s.Metrics.jobs, s.Metrics.durations,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
			collectStatus(out, status.Status)
			collectAgents(out, status.Agents)
			collectDecisions(out, s.Log)
			collectBacklog(out, s.Notifier.Backlog(ctx))
		}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{}), nil
}

func collectStatus(out chan<- prometheus.Metric, status reconcile.Status) {
	gauge := func(name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, labels), prometheus.GaugeValue, value)
	}
	gauge("configsync_live_revision_info", "1, labelled with the commit that this replica serves.", 1, prometheus.Labels{"revision": status.Live.Revision})
	gauge("configsync_pinned", "1 while a revision is pinned.", oneIf(status.Pinned), nil)
	gauge("configsync_commit_rejected", "1 while the branch's tip is rejected.", oneIf(status.Rejected != nil), nil)
	if !status.LastFetch.IsZero() {
		gauge("configsync_last_fetch_age_seconds", "How long ago a fetch last succeeded. Absent until one has.", status.LastFetchAgeSeconds, nil)
	}
	for _, state := range []reconcile.State{reconcile.Waiting, reconcile.Ready, reconcile.Degraded} {
		gauge("configsync_state", "1 for the state that this replica is in: waiting, ready or degraded.", oneIf(status.State == state), prometheus.Labels{"state": string(state)})
	}
}

func collectDecisions(out chan<- prometheus.Metric, log *audit.Log) {
	bySet, dropped := log.Totals()
	decisions := prometheus.NewDesc("configsync_decisions_total", "Decisions of this replica, logged or not. A set appears with its first, and the root set's name is empty. The result is allow or deny.", []string{"set", "result"}, nil)
	for set, counts := range bySet {
		out <- prometheus.MustNewConstMetric(decisions, prometheus.CounterValue, float64(counts.Allowed), set, string(audit.Allow))
		out <- prometheus.MustNewConstMetric(decisions, prometheus.CounterValue, float64(counts.Denied), set, string(audit.Deny))
	}
	out <- prometheus.MustNewConstMetric(
		prometheus.NewDesc("configsync_decisions_dropped_total", "Decisions that were made but could not be logged.", nil, nil),
		prometheus.CounterValue, float64(dropped))
}

func collectBacklog(out chan<- prometheus.Metric, backlog map[string]int64) {
	pending := prometheus.NewDesc("configsync_notifications_pending", "Events that wait to be sent to a receiver of notifications.", []string{"receiver"}, nil)
	for receiver, count := range backlog {
		out <- prometheus.MustNewConstMetric(pending, prometheus.GaugeValue, float64(count), receiver)
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
