package ops

import (
	"context"
	"time"

	"configsync/internal/analysis/questions"
	"configsync/internal/authz"
	"configsync/internal/membership"
	"configsync/internal/policies"
)

// Question is a question to the rules of a stored revision.
type Question struct {
	// Revision is empty for the live one, and Set for the root set.
	Revision, Set string
	Request       policies.Request
	// At is zero for now. Otherwise the rules and the people are those of that time.
	At time.Time
	// AsGiven has Explain take the subject as it is written, and look nobody up.
	AsGiven bool
	// Web has Explain take the action and its target from the set's routes.
	Web questions.WebRequest
}

func (q Question) asked() questions.Question {
	return questions.Question{Set: q.Set, Request: q.Request}
}

// source is where every question gets its rules and its people, and so where it is guarded.
func (s *Service) source(ctx context.Context, call *authz.Call, question *Question) (questions.Source, error) {
	if !question.At.IsZero() {
		return s.pastSource(ctx, call, question)
	}
	rules, err := s.Snapshot(ctx, call, question.Revision)
	directory := func(use func(membership.View)) { s.Directory.Memberships(rules, use) }
	if rules == call.Snapshot() {
		// The call's own view remembers memberships. Nothing in use can fail.
		directory = func(use func(membership.View)) {
			_ = call.Read(func(check authz.Checker) error { use(check.View); return nil })
		}
	}
	source := questions.Source{Rules: rules, Directory: directory}
	if err == nil && rules.Revision() != call.Revision() && !question.AsGiven {
		source.Notes = []string{"These are an earlier revision's rules with today's users and groups. To see what was allowed then, ask about a time instead."}
	}
	return source, err
}

// asksAboutSelf also tells the rules how the caller signed in, if they do and it is about now: history does not hold that.
// An address decides the groups too, so whoever gives one may be asking about another.
func asksAboutSelf(call *authz.Call, question *Question) bool {
	subject := &question.Request.Subject
	if subject.ID != call.Actor().Name || subject.Properties.Get(policies.EmailKey) != nil {
		return false
	}
	if question.At.IsZero() {
		subject.Properties = call.SignInProperties().With(subject.Properties.Fields()...)
	}
	return true
}

// WhoCan names other people only to a caller who may be told of them.
func (s *Service) WhoCan(ctx context.Context, call *authz.Call, question Question) (*questions.Callers, error) {
	source, err := s.source(ctx, call, &question)
	if err != nil {
		return nil, err
	}
	audience := questions.Audience{Everyone: call.MayNamePeople()}
	if question.Request.Subject.Properties.Get(policies.EmailKey) == nil {
		audience.Self = call.Actor().Name
	}
	s.asking.Lock()
	defer s.asking.Unlock()
	return questions.WhoCan(ctx, source, question.asked(), audience)
}

// WhatCan shows its subject's groups by what they allow, so asking about another takes the right to name people.
func (s *Service) WhatCan(ctx context.Context, call *authz.Call, question Question) (*questions.Abilities, error) {
	source, err := s.source(ctx, call, &question)
	if err != nil {
		return nil, err
	}
	if !question.Request.Subject.Anonymous() && !asksAboutSelf(call, &question) {
		if err := call.RequireNamingPeople(); err != nil {
			return nil, err
		}
	}
	s.asking.Lock()
	defer s.asking.Unlock()
	return questions.WhatCan(ctx, source, question.asked())
}

// Matrix looks nobody up.
func (s *Service) Matrix(ctx context.Context, call *authz.Call, question Question) (*questions.Matrix, error) {
	source, err := s.source(ctx, call, &question)
	if err != nil {
		return nil, err
	}
	s.asking.Lock()
	defer s.asking.Unlock()
	return questions.NewMatrix(ctx, source, question.asked())
}
