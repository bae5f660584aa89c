package ops

import (
	"configsync/internal/audit"
	"configsync/internal/managesf"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
)

// Judge decides requests by one set of one revision, for a caller who may ask.
type Judge struct {
	call *managesf.Call
	set  *snapshot.Set
	log  *audit.Log
}

// Judge checks that the caller may ask about a service, or with "" about the root set.
func (s *Service) Judge(call *managesf.Call, service string) (Judge, error) {
	target := serviceTarget(service)
	// Each decision is logged with its caller, so logging that they may ask would only double the log.
	if !call.May(ActionEvaluate, target) {
		if err := call.Require(ActionEvaluate, target); err != nil {
			return Judge{}, err
		}
	}
	set, err := findSet(call.Snapshot(), service)
	return Judge{call: call, set: set, log: s.Log}, err
}

func serviceTarget(service string) policies.Object {
	if service == "" {
		return policies.Object{}
	}
	return policies.StringObject("service", service)
}

// Decide completes the request's subject from the directory, decides it, and logs the decision.
// It keeps no part of the request, whose memory the caller may use again.
func (j Judge) Decide(request *policies.Request) policies.Decision {
	j.call.Resolve(j.set.Name(), request)
	decision := j.set.Decide(request)
	j.log.RecordFor(j.call.Actor().Name, j.set.Name(), request, decision)
	return decision
}
