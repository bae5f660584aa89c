package managesf

import (
	"cmp"
	"slices"
	"strings"

	"configsync/internal/policies"
	"configsync/internal/snapshot"
)

// The lookups of this file enforce no policy. They serve operations that have enforced their own.

// Person is a local user, or an address that git lists and no user holds.
type Person struct {
	// ID and Name are zero for an address alone.
	ID       int64  `json:"-"`
	Name     string `json:"username"`
	FullName string `json:"name"`
	Email    string `json:"email"`
}

func (u *user) person() Person {
	return Person{ID: u.ID, Name: u.Name, FullName: u.FullName, Email: u.Email}
}

func (d *directory) personAt(email string) Person {
	if u := d.usersByEmail[policies.Fold(email)]; u != nil {
		return u.person()
	}
	return Person{Email: email}
}

func sortedPeople(people []Person) []Person {
	slices.SortFunc(people, func(a, b Person) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Email, b.Email))
	})
	return slices.Compact(people)
}

func (v view) membersOf(group string) []Person {
	people := []Person{}
	v.peopleIn(group, func(p Person) bool {
		people = append(people, p)
		return true
	})
	return sortedPeople(people)
}

// Person finds a local user by name or by e-mail address, ignoring case.
func (s *Service) Person(nameOrEmail string) (Person, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if u := s.dir.userCalled(nameOrEmail); u != nil {
		return u.person(), true
	}
	return Person{}, false
}

// Roles names the roles of a person on a project, lowest first, with those that a higher one includes.
// An address stands for the local user who holds it, so an outside identity must be given by its name.
func (s *Service) Roles(revision *snapshot.Snapshot, nameOrEmail, project string) []string {
	known := s.standingOn(revision, nameOrEmail, "", project)
	return roleNames(highestRole(project, known.groups, known.unclaimed))
}

// People gives every local user, and every other address that the revision's groups list, as the subject that
// its rules would see. They come in the order of their ids, which are names or else addresses.
func (s *Service) People(revision *snapshot.Snapshot) []policies.Subject {
	var subjects []policies.Subject
	for _, id := range s.everyone(revision) {
		// Locked for each person, so that a large directory does not hold up writes, and decisions behind them.
		known := s.standingOn(revision, id, "", "")
		subjects = append(subjects, policies.User(id, policies.NewObject(known.appendTo(nil)...)))
	}
	return subjects
}

func (s *Service) everyone(revision *snapshot.Snapshot) []string {
	var ids []string
	s.mu.RLock()
	for _, u := range s.dir.users {
		ids = append(ids, u.Name)
	}
	for _, declared := range revision.Resources().Groups() {
		for _, email := range declared.Members {
			if isAddress(email) && s.dir.userCalled(email) == nil {
				ids = append(ids, policies.Fold(email))
			}
		}
	}
	s.mu.RUnlock()
	slices.Sort(ids)
	return slices.Compact(ids)
}

// Profile gives what the directory says of the caller: their address and their groups, unclaimed ones included.
func (c *Call) Profile() (email string, groups []string) {
	c.service.mu.RLock()
	defer c.service.mu.RUnlock()
	v := c.service.view(c.snapshot)
	known := v.standingOf(v.usersByID[c.actor.UserID], c.actor.Email)
	all := policies.List(slices.Concat(known.groups, known.unclaimed)...)
	return known.email, all.Texts()
}
