package server

import (
	"context"

	"github.com/spf13/pflag"

	"configsync/internal/fleet"
	"configsync/internal/notify"
)

const notifyKey = "notify"

func (s *Settings) addNotifyFlags(flags *pflag.FlagSet) {
	flags.DurationVar(&s.notify.DegradedAfter, "notify-degraded-after", notify.DefaultDegradedAfter, "Send the event server.degraded once the state has not been ready for this long.")
	flags.DurationVar(&s.notify.PinAfter, "notify-pin-after", notify.DefaultPinAfter, "Send pin.forgotten once a pin has held for this long.")
	flags.DurationVar(&s.notify.AgentAfter, "notify-agent-after", notify.DefaultAgentAfter, "Send agent.behind once an agent has been behind, failing or silent for this long.")
}

func (s *server) openNotify(ctx context.Context) (err error) {
	s.Notifier, err = notify.New(ctx, notify.Options{
		Settings: s.settings.notify, Store: s.Store, Replica: s.Reconciler, PublicURL: s.settings.signIn.PublicURL, Log: s.log,
		Agents: func(ctx context.Context) ([]fleet.Agent, error) {
			return s.Fleet.List(ctx, s.Reconciler.View().Snapshot)
		},
	})
	return err
}
