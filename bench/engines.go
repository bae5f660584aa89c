package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/cedar-policy/cedar-go"
	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"

	"configsync/internal/policies"
	"configsync/internal/snapshot"
)

var (
	//go:embed peers/membership.rego
	membershipRego string
	//go:embed peers/membership.cedar
	membershipCedar []byte
	//go:embed peers/casbin.conf
	casbinModel string
)

// decider answers the i-th of the questions that it was made for. Each engine gets its rules compiled,
// and its requests in its own form, beforehand: only deciding is timed.
type decider func(i int) (bool, error)

func configsyncDecider(rules string, questions []question) (decider, error) {
	built, problems := new(snapshot.Builder).Restore(map[string][]byte{policyFile: []byte(rules)})
	if built == nil {
		return nil, errors.New(problems.String())
	}
	requests := make([]policies.Request, len(questions))
	for i := range questions {
		if err := json.Unmarshal([]byte(questions[i].body()), &requests[i]); err != nil {
			return nil, err
		}
	}
	return func(i int) (bool, error) { return built.Root().Decide(&requests[i]).Allowed, nil }, nil
}

func opaDecider(ctx context.Context, module string, questions []question) (decider, error) {
	query, err := rego.New(rego.Query("data.authz.allow"), rego.Module("authz.rego", module)).PrepareForEval(ctx)
	if err != nil {
		return nil, err
	}
	inputs := make([]rego.EvalOption, len(questions))
	for i := range questions {
		input, err := ast.ValueFromReader(strings.NewReader(questions[i].body()))
		if err != nil {
			return nil, err
		}
		inputs[i] = rego.EvalParsedInput(input)
	}
	// A context that can end would cost OPA work in each evaluation.
	ctx = context.WithoutCancel(ctx)
	return func(i int) (bool, error) {
		results, err := query.Eval(ctx, inputs[i])
		return results.Allowed(), err
	}, nil
}

func casbinDecider(questions []question) (decider, error) {
	enforcers, requests := make([]*casbin.Enforcer, len(questions)), make([][]any, len(questions))
	for i, q := range questions {
		// Casbin holds a caller's groups itself, and one caller's differ between questions.
		enforcer, err := casbinEnforcer(q.Subject.ID, q.Subject.Properties.Groups)
		if err != nil {
			return nil, err
		}
		enforcers[i], requests[i] = enforcer, []any{q.Subject.ID, q.Resource.Properties.Project, q.Resource.Properties.Group, q.Action.Name}
	}
	return func(i int) (bool, error) { return enforcers[i].Enforce(requests[i]...) }, nil
}

func casbinEnforcer(caller string, groups []string) (*casbin.Enforcer, error) {
	parsed, err := model.NewModelFromString(casbinModel)
	if err != nil {
		return nil, err
	}
	enforcer, err := casbin.NewEnforcer(parsed)
	if err != nil {
		return nil, err
	}
	if _, err := enforcer.AddRolesForUser(caller, groups); err != nil {
		return nil, err
	}
	_, err = enforcer.AddPolicies([][]string{
		{"-ptl", "*", membershipAction},
		{"-core", "core-group", membershipAction},
		{"-core", "dev-group", membershipAction},
		{"-dev", "dev-group", membershipAction},
	})
	return enforcer, err
}

func cedarDecider(questions []question) (decider, error) {
	set, err := cedar.NewPolicySetFromBytes("membership.cedar", membershipCedar)
	if err != nil {
		return nil, err
	}
	entities, requests := make([]cedar.EntityMap, len(questions)), make([]cedar.Request, len(questions))
	for i := range questions {
		entities[i], requests[i] = cedarRequest(&questions[i])
	}
	return func(i int) (bool, error) {
		decision, diagnostic := cedar.Authorize(set, entities[i], requests[i])
		if len(diagnostic.Errors) > 0 {
			return false, fmt.Errorf("%v", diagnostic.Errors)
		}
		return decision == cedar.Allow, nil
	}, nil
}

// cedarRequest makes the caller's groups its parents, and the project's groups its attributes.
func cedarRequest(q *question) (cedar.EntityMap, cedar.Request) {
	group := func(name string) cedar.EntityUID { return cedar.NewEntityUID("Group", cedar.String(name)) }
	var parents []cedar.EntityUID
	for _, name := range q.Subject.Properties.Groups {
		parents = append(parents, group(name))
	}
	target := q.Resource.Properties
	user := cedar.Entity{UID: cedar.NewEntityUID("User", cedar.String(q.Subject.ID)), Parents: cedar.NewEntityUIDSet(parents...)}
	project := cedar.Entity{UID: cedar.NewEntityUID("Project", cedar.String(target.Project)), Attributes: cedar.NewRecord(cedar.RecordMap{
		"ptl": group(target.Project + "-ptl"), "core": group(target.Project + "-core"), "dev": group(target.Project + "-dev"),
	})}
	return cedar.EntityMap{user.UID: user, project.UID: project}, cedar.Request{
		Principal: user.UID, Action: cedar.NewEntityUID("Action", cedar.String(q.Action.Name)), Resource: project.UID,
		Context: cedar.NewRecord(cedar.RecordMap{"group": cedar.String(target.Group)}),
	}
}

func handDecider(questions []question) (decider, error) {
	return func(i int) (bool, error) {
		q := &questions[i]
		groups, target := q.Subject.Properties.Groups, &q.Resource.Properties
		return q.Action.Name == membershipAction && (q.Subject.ID == "admin" ||
			slices.Contains(groups, target.Project+"-ptl") ||
			(slices.Contains(groups, target.Project+"-core") && (target.Group == "core-group" || target.Group == "dev-group")) ||
			(slices.Contains(groups, target.Project+"-dev") && target.Group == "dev-group")), nil
	}, nil
}
