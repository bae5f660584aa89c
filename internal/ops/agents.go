package ops

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"configsync/internal/authz"
	"configsync/internal/authz/actions"
	"configsync/internal/fleet"
	"configsync/internal/reconcile"
	"configsync/internal/store"
)

// PolicyFile is a service's file, with the activation that it belongs to.
type PolicyFile struct {
	fleet.File
	// Activation is set beside an error too: its revision is the one that refused.
	Activation store.Activation
}

// FetchPolicy gives a service's file. While held says that the caller has that file already, it waits for another.
func (s *Service) FetchPolicy(ctx context.Context, call *authz.Call, service string, wait time.Duration, held func(digest string) bool) (PolicyFile, error) {
	waiting, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for {
		// Each revision decides anew, and a credential may have ended during the wait.
		call = call.Renew()
		rules, activation := s.Reconciler.Serving()
		if rules != call.Snapshot() {
			continue
		}
		found := PolicyFile{Activation: activation}
		err := call.RequireQuietly(actions.PolicyFetch, serviceTarget(service))
		if expires := call.Actor().Expires; err == nil && !expires.IsZero() && time.Now().After(expires) {
			err = authz.NotSignedIn()
		}
		if err == nil {
			found.File, err = s.Fleet.Get(rules, service)
		}
		if err != nil || !held(found.Digest) || waiting.Err() != nil {
			return found, err
		}
		if err := s.Reconciler.AwaitActivation(waiting, activation); err != nil && waiting.Err() == nil {
			return found, err
		}
	}
}

// ReportAgent takes what an agent says of its file. Whoever may fetch a service's policy may report for it.
func (s *Service) ReportAgent(call *authz.Call, service string, report store.AgentReport) error {
	if err := call.RequireQuietly(actions.PolicyFetch, serviceTarget(service)); err != nil {
		return err
	}
	return s.Fleet.Report(service, report)
}

// ForgetAgent takes an agent off the list, as when its host is retired.
func (s *Service) ForgetAgent(ctx context.Context, call *authz.Call, service, name string) error {
	target := serviceTarget(service)
	if err := call.Require(actions.PolicyFetch, target); err != nil {
		return err
	}
	return s.Fleet.Forget(ctx, service, name, call.Audit(actions.PolicyFetch, target, "forgot the agent "+name))
}

// Status is a replica's own, with the agents of all replicas.
type Status struct {
	reconcile.Status
	// Agents has those that need attention first.
	Agents []fleet.Agent `json:"agents"`
	// AgentsUnknown says that Agents is empty because the database could not be read.
	AgentsUnknown bool `json:"agents_unknown,omitempty"`
}

func (s *Service) withAgents(ctx context.Context, status reconcile.Status) Status {
	live, activation := s.Reconciler.Serving()
	// An agent is current by the revision that the status names, and no other.
	for activation.Number != status.Live.Activation {
		status = s.Reconciler.Status(ctx)
		live, activation = s.Reconciler.Serving()
	}
	agents, err := s.Fleet.List(ctx, live)
	return Status{status, agents, err != nil}
}

func collectAgents(out chan<- prometheus.Metric, agents []fleet.Agent) {
	each := prometheus.NewDesc("configsync_agent_state", "1 for the state that an agent is in: current, behind, failing or silent. Every replica gives all agents.", []string{"service", "name", "state"}, nil)
	for _, agent := range agents {
		out <- prometheus.MustNewConstMetric(each, prometheus.GaugeValue, 1, agent.Service, agent.Name, string(agent.State))
	}
	count := prometheus.NewDesc("configsync_agents", "How many of a service's agents are in each state.", []string{"service", "state"}, nil)
	for _, tally := range fleet.Count(agents) {
		for _, state := range fleet.States() {
			out <- prometheus.MustNewConstMetric(count, prometheus.GaugeValue, float64(tally.Counts[state]), tally.Service, string(state))
		}
	}
}
