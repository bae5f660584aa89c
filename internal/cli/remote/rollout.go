package remote

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"configsync/internal/cli/output"
	"configsync/internal/client"
	"configsync/internal/fleet"
	"configsync/internal/ops"
	"configsync/internal/reconcile"
	"configsync/internal/store"
)

const (
	statusPath   = "/api/v1/status"
	waitInterval = 250 * time.Millisecond
	// leastAnswerTime lets a server answer once, however short the wait.
	leastAnswerTime = 10 * time.Second
	shownAgents     = 20
)

// awaitRollout asks until the live revision is everywhere, or the time is up. It gives the last status.
func awaitRollout(cmd *cobra.Command, wait time.Duration) (status ops.Status, err error) {
	deadline := time.Now().Add(wait)
	ctx, cancel := context.WithDeadline(cmd.Context(), deadline.Add(leastAnswerTime))
	defer cancel()
	connect := reconnecting(cmd)
	for {
		var c *client.Client
		if c, err = connect(); err == nil {
			status, err = client.Call[ops.Status](ctx, c, http.MethodGet, statusPath, nil)
		} else if !errors.Is(err, errNoServer) {
			return status, err
		}
		// A server that is restarting may come back; a refused token will not.
		answer, _ := errors.AsType[*client.Error](err)
		refused := answer != nil && answer.Status < http.StatusInternalServerError && answer.Status != http.StatusTooManyRequests
		late := !time.Now().Before(deadline)
		if late && errors.Is(err, errNoServer) {
			return status, fmt.Errorf("if you have started a server, its log says why it is not up after %s; %w", wait, err)
		}
		if refused || late || err == nil && rolloutObstacle(status) == "" {
			return status, err
		}
		time.Sleep(min(waitInterval, time.Until(deadline)))
	}
}

// reconnecting looks the server up at each call, since one that is starting has yet to write its address.
// While that finds the same, it keeps the client, and so its connection.
func reconnecting(cmd *cobra.Command) func() (*client.Client, error) {
	var last target
	var c *client.Client
	return func() (*client.Client, error) {
		found, err := findTarget(cmd)
		if err == nil && found != last {
			if c, err = found.connect(); err == nil {
				last = found
			}
		}
		return c, err
	}
}

// rolloutObstacle says why the revision that should be live may not be on every host, or gives "".
func rolloutObstacle(status ops.Status) string {
	lacking := slices.DeleteFunc(slices.Clone(status.Agents), func(agent fleet.Agent) bool { return agent.Current })
	switch {
	// Under a pin it does not matter what git holds, or whether it answers.
	case status.State != reconcile.Ready && (!status.Pinned || !status.Serving):
		return "the server is " + string(status.State)
	case status.AgentsUnknown:
		return "the agents cannot be listed"
	case status.Running != nil && !status.Pinned:
		return "a job is running"
	case slices.ContainsFunc(status.Replicas, func(replica store.Replica) bool { return replica.Activation != status.Live.Activation }):
		return "the replicas serve different revisions"
	case len(lacking) > 0:
		return fmt.Sprintf("agents that are not current: %d of %d", len(lacking), len(status.Agents))
	}
	return ""
}

// agentCounts gives a row of the status for each service that has agents.
func agentCounts(status ops.Status) (rows [][]string) {
	if status.AgentsUnknown {
		return [][]string{{"Agents:", "unknown, since the database does not answer"}}
	}
	for _, tally := range fleet.Count(status.Agents) {
		var counts []string
		for _, state := range slices.Backward(fleet.States()) {
			if count := tally.Counts[state]; count > 0 {
				counts = append(counts, fmt.Sprint(count, " ", state))
			}
		}
		rows = append(rows, []string{"Agents:", tally.Service + " has " + strings.Join(counts, ", ")})
	}
	return rows
}

func writeAgents(out *strings.Builder, agents []fleet.Agent) {
	if len(agents) == 0 {
		return
	}
	rows := [][]string{{"AGENT", "SERVICE", "STATE", "REVISION", "SEEN", "NOTE"}}
	for _, agent := range fleet.First(agents, shownAgents) {
		note := agent.Error
		if note == "" && !agent.Restored.IsZero() {
			note = "undid an edit by hand " + ago(agent.Restored)
		}
		rows = append(rows, []string{agent.Name, agent.Service, string(agent.State), output.ShortRevision(agent.Revision), ago(agent.Seen), note})
	}
	out.WriteString("\n")
	output.Table(out, rows)
	if more := len(agents) - shownAgents; more > 0 {
		output.Line(out, "And %d more; --format json lists all.", more)
	}
}
