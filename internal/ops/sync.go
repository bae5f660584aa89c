package ops

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"configsync/internal/forge"
	"configsync/internal/managesf"
	"configsync/internal/policies"
	"configsync/internal/reconcile"
)

// Ready gives the reason why requests are not being decided, or nil. It is for probes, so it needs no right.
func (s *Service) Ready() error { return s.Directory.Unavailable() }

// Status says whether what is merged is live.
func (s *Service) Status(ctx context.Context, call *managesf.Call) (reconcile.Status, error) {
	if err := require(call, ActionStatus); err != nil {
		return reconcile.Status{}, err
	}
	return s.Reconciler.Status(ctx), nil
}

// Sync runs config-update, and waits for it.
func (s *Service) Sync(ctx context.Context, call *managesf.Call) (reconcile.Job, error) {
	return s.syncAs(ctx, call, ActionSync, policies.Object{})
}

// ApplyResources is Sync for a caller of managesf's resources API.
func (s *Service) ApplyResources(ctx context.Context, call *managesf.Call) (reconcile.Job, error) {
	return s.syncAs(ctx, call, ActionApply, policies.Object{})
}

func (s *Service) syncAs(ctx context.Context, call *managesf.Call, action string, target policies.Object) (reconcile.Job, error) {
	if err := call.Require(action, target); err != nil {
		return reconcile.Job{}, err
	}
	return s.Reconciler.Sync(ctx, "sync by "+cmp.Or(call.Actor().Name, "anonymous"))
}

// Pin makes a stored revision live and holds it there. It gives the revision's whole id.
func (s *Service) Pin(ctx context.Context, call *managesf.Call, revision string) (string, error) {
	if err := require(call, ActionPin); err != nil {
		return "", err
	}
	return s.Reconciler.Pin(ctx, revision, call.Audit(ActionPin, policies.Object{}, ""))
}

// Unpin makes the last accepted revision live again.
func (s *Service) Unpin(ctx context.Context, call *managesf.Call) error {
	if err := require(call, ActionPin); err != nil {
		return err
	}
	return s.Reconciler.Unpin(ctx, call.Audit(ActionPin, policies.Object{}, ""))
}

// Webhook takes a forge's delivery as a prompt to fetch. Nothing in the body is believed.
func (s *Service) Webhook(request *http.Request, body []byte) error {
	secret, err := s.WebhookSecret()
	if err == nil {
		err = forge.VerifyWebhook(secret, request, body)
	}
	if err == nil {
		s.prompt("webhook")
	}
	return err
}

// Hook takes a Gerrit event by its name, and reports whether it started a job.
func (s *Service) Hook(call *managesf.Call, event string) (started bool, err error) {
	if err := require(call, ActionHook); err != nil {
		return false, err
	}
	// Gerrit's own names have dashes.
	if event = strings.ReplaceAll(event, "-", "_"); event != "change_merged" && event != "ref_updated" {
		return false, nil
	}
	s.prompt("hook " + event)
	return true, nil
}

func (s *Service) prompt(trigger string) {
	s.Reconciler.Prompt(trigger)
	s.Reviews.Prompt()
}
