package review

import (
	"context"
	"fmt"

	"configsync/internal/identity"
	"configsync/internal/managesf"
	"configsync/internal/policies"
	"configsync/internal/review/judge"
	"configsync/internal/snapshot"
	"configsync/internal/store"
)

func commitsOf(change store.Change, on ground) judge.Commits {
	return judge.Commits{
		Accepted: on.accepted, Tip: on.tip, Head: change.Head,
		Message: fmt.Sprintf("Merge change %d: %s\n\nBranch: %s", change.ID, change.Title, change.Branch),
	}
}

// proposal gathers what the judge needs. People are as the directory has them now.
func (s *Service) proposal(ctx context.Context, actor identity.Actor, change store.Change, on ground) (p judge.Proposal, err error) {
	p = judge.Proposal{
		Commits: commitsOf(change, on), Repo: policies.ConfigProject, Branch: change.Branch, Draft: change.Draft, Directory: s.findPerson,
	}
	if p.Live, p.Next, err = s.rulebooks(ctx, on.footing); err != nil {
		return p, err
	}
	p.Actor, _ = s.person(p.Live, actor)
	author, exists := s.person(p.Live, identity.Actor{Name: change.Author, UserID: change.AuthorID, Email: change.AuthorEmail})
	if !exists {
		author = judge.Person{Name: change.Author, Email: change.AuthorEmail}
	}
	p.Author, p.Author.FormerEmail = author, change.AuthorEmail

	var reviews, ofOtherHeads []store.Review
	var checks []store.Check
	err = s.options.Store.Read(ctx, func(tx *store.Tx) (err error) {
		if reviews, err = tx.ReviewsOf(change.ID, change.Head); err != nil {
			return err
		}
		if ofOtherHeads, err = tx.LapsedReviews(change.ID, change.Head); err != nil {
			return err
		}
		checks, err = tx.ChecksOf(change.ID, change.Head)
		return err
	})
	for _, review := range reviews {
		reviewer, exists := s.person(p.Live, reviewerOf(review))
		if !exists {
			continue
		}
		if why := s.whyVoid(review, ofOtherHeads); why != "" {
			p.Voided = append(p.Voided, judge.Voided{Reviewer: reviewer, Why: why})
		} else {
			p.Reviews = append(p.Reviews, judge.Review{Reviewer: reviewer, Status: review.Status})
		}
	}
	for _, check := range checks {
		p.Checks = append(p.Checks, judge.Check{Name: check.Name, Status: check.Status})
	}
	return p, err
}

// person describes an actor, unless they are a user who has been deleted.
func (s *Service) person(live *snapshot.Snapshot, actor identity.Actor) (judge.Person, bool) {
	// A provider's claim that is no address, such as "admin", must not match an owner's user name.
	person := judge.Person{Name: actor.Name, Email: judge.Called(actor.Email).Email}
	if actor.UserID != 0 {
		user, exists := s.options.Directory.Person(actor.Name)
		if !exists || user.ID != actor.UserID {
			return judge.Person{}, false
		}
		person.Email = user.Email
	} else if person.Email != "" {
		person.Role = RoleOfAddress(s.options.Directory, live, person.Email)
	}
	person.Role = max(person.Role, roleOf(s.options.Directory, live, actor.Name))
	return person, true
}

// RoleOfAddress gives the role on the config repo that a revision's groups give an outsider's address, by their
// names or by what the directory has granted them.
func RoleOfAddress(directory *managesf.Service, rules *snapshot.Snapshot, email string) policies.Role {
	granted := roleOf(directory, rules, email)
	// The directory would answer for a local user who shares the address, and they must not lend their roles.
	if _, shared := directory.Person(email); shared {
		granted = 0
	}
	return max(granted, judge.DeclaredRole(rules, email))
}

func roleOf(directory *managesf.Service, rules *snapshot.Snapshot, nameOrEmail string) (highest policies.Role) {
	for _, name := range directory.Roles(rules, nameOrEmail, policies.ConfigProject) {
		role, _ := policies.ParseRole(name)
		highest = max(highest, role)
	}
	return highest
}

func (s *Service) findPerson(nameOrEmail string) (judge.Person, bool) {
	user, found := s.options.Directory.Person(nameOrEmail)
	return judge.Person{Name: user.Name, Email: user.Email}, found
}
