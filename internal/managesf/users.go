package managesf

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"configsync/internal/identity"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/store"
)

// User is a local user. It holds no secret.
type User = store.User

// UserChange is what to set. A nil field stays as it is, and an empty one is cleared.
type UserChange struct {
	Email, FullName, SSHKey, Password *string
}

// UserChoice picks one user. Each field that is set must fit that user.
type UserChoice struct {
	ID          int64
	Name, Email string
}

// choose gives the chosen user, or nil, and the target of a check on them. The target is the stored
// name, and is empty if there is no such user: the caller's own name must not open another's record.
func (d *directory) choose(choice UserChoice) (*user, policies.Object) {
	u := cmp.Or(d.usersByID[choice.ID], d.userNamed(choice.Name), d.usersByEmail[policies.Fold(choice.Email)])
	if u == nil || (choice.ID != 0 && choice.ID != u.ID) || (choice.Name != "" && !policies.EqualFold(choice.Name, u.Name)) ||
		(choice.Email != "" && !policies.EqualFold(choice.Email, u.Email)) {
		return nil, policies.Object{}
	}
	return u, userTarget(u.Name)
}

// requireUser checks an action on a chosen user before it tells whether they exist.
func (j judge) requireUser(action string, choice UserChoice) (*user, error) {
	u, target := j.choose(choice)
	if err := j.require(action, target); err != nil {
		return nil, err
	}
	switch {
	case u != nil:
		return u, nil
	case choice == UserChoice{}:
		return nil, refusal.New(refusal.Invalid, "say which user, by id, email or username")
	case choice == UserChoice{Name: choice.Name}:
		return nil, notFound("user", choice.Name)
	}
	return nil, refusal.New(refusal.NotFound, "no user fits the id, email and username that were given")
}

// LocalUser gives a user by name.
func (s *Service) LocalUser(call *Call, name string) (User, error) {
	return call.user(ActionLocalUserGet, UserChoice{Name: name})
}

// User gives a chosen user.
func (s *Service) User(call *Call, choice UserChoice) (User, error) {
	return call.user(ActionUserGet, choice)
}

// Bind gives the caller's own record, to a service that checks a password by signing in with it.
func (s *Service) Bind(call *Call) (User, error) {
	found, err := call.user(ActionLocalUserBind, UserChoice{ID: call.actor.UserID})
	if refusal.Is(err, refusal.Invalid) {
		err = refusal.New(refusal.Unauthenticated, "send a local user's name and password as Basic credentials")
	}
	return found, err
}

func (c *Call) user(action string, choice UserChoice) (found User, err error) {
	err = c.read(func(j judge) error {
		u, err := j.requireUser(action, choice)
		if err == nil {
			found = u.User
		}
		return err
	})
	return found, err
}

// Users lists every user by name.
func (s *Service) Users(call *Call) ([]User, error) { return call.users(ActionUserGet) }

// PossibleMembers is Users for someone who is choosing a project's members.
func (s *Service) PossibleMembers(call *Call) ([]User, error) { return call.users(ActionMembershipGet) }

func (c *Call) users(action string) (all []User, err error) {
	err = c.read(func(j judge) error {
		if err := j.require(action, policies.Object{}); err != nil {
			return err
		}
		all = make([]User, 0, len(j.users))
		for _, u := range j.users {
			all = append(all, u.User)
		}
		return nil
	})
	slices.SortFunc(all, func(a, b User) int { return strings.Compare(a.Name, b.Name) })
	return all, err
}

// SaveLocalUser makes a user, or changes the one of exactly that name.
func (s *Service) SaveLocalUser(ctx context.Context, call *Call, name string, change UserChange) (saved User, created bool, err error) {
	saved, err = call.changeUser(ctx, ActionLocalUserSave, change, func(d *draft) (*user, User, error) {
		u, err := d.requireNamed(ActionLocalUserSave, name)
		created = u == nil
		return u, User{Name: name}, err
	})
	return saved, created, err
}

// CreateUser makes a user who does not exist yet.
func (s *Service) CreateUser(ctx context.Context, call *Call, name string, change UserChange) (User, error) {
	return call.changeUser(ctx, ActionUserCreate, change, func(d *draft) (*user, User, error) {
		u, err := d.requireNamed(ActionUserCreate, name)
		if u != nil {
			err = refusal.New(refusal.Conflict, "the user %q already exists", u.Name)
		}
		return nil, User{Name: name}, err
	})
}

// UpdateUser changes a chosen user. A name is not empty if the request stated one, which must be theirs.
func (s *Service) UpdateUser(ctx context.Context, call *Call, choice UserChoice, name string, change UserChange) (User, error) {
	return call.changeUser(ctx, ActionUserUpdate, change, func(d *draft) (*user, User, error) {
		u, err := d.requireUser(ActionUserUpdate, choice)
		if err == nil && name != "" && name != u.Name {
			err = refusal.New(refusal.Invalid, "a user's name never changes")
		}
		return u, User{}, err
	})
}

// requireNamed checks an action on a user who may not exist yet, and gives them if they do.
func (d *draft) requireNamed(action, name string) (*user, error) {
	u := d.userNamed(name)
	target := userTarget(name)
	if u != nil {
		target = userTarget(u.Name)
	}
	if err := d.require(action, target); err != nil {
		return nil, err
	}
	if u != nil && u.Name != name {
		return nil, refusal.New(refusal.Conflict, "the user %q already exists, and names must differ by more than case", u.Name)
	}
	return u, nil
}

// DeleteLocalUser deletes a user by name, with their credentials and memberships.
func (s *Service) DeleteLocalUser(ctx context.Context, call *Call, name string) error {
	return call.deleteUser(ctx, ActionLocalUserDelete, UserChoice{Name: name})
}

// DeleteUser deletes a chosen user, with their credentials and memberships.
func (s *Service) DeleteUser(ctx context.Context, call *Call, choice UserChoice) error {
	return call.deleteUser(ctx, ActionUserDelete, choice)
}

func (c *Call) deleteUser(ctx context.Context, action string, choice UserChoice) error {
	return c.write(ctx, func(d *draft) error {
		u, err := d.requireUser(action, choice)
		if err != nil {
			return err
		}
		d.end(u, func(*credential) bool { return true })
		d.leaveAll(u.member())
		d.Drop.Users = []string{u.key}
		d.audit(action, userTarget(u.Name), "deleted the user")
		return nil
	})
}

// changeUser saves a change to the user that find gives or, if that is nil, to a fresh record.
func (c *Call) changeUser(ctx context.Context, action string, change UserChange, find func(*draft) (*user, User, error)) (saved User, err error) {
	var passwordHash string
	plan := func(d *draft) error {
		u, fresh, err := find(d)
		if err == nil {
			saved, err = d.saveUser(action, u, fresh, change, passwordHash)
		}
		return err
	}
	if err := c.rehearse(plan); err != nil {
		return User{}, err
	}
	if change.Password != nil && *change.Password != "" {
		if passwordHash, err = identity.HashPassword(ctx, *change.Password); err != nil {
			return User{}, err
		}
	}
	if err := c.commit(ctx, plan); err != nil {
		return User{}, err
	}
	if stored, ok := c.service.Person(saved.Name); ok {
		saved.ID = stored.ID
	}
	return saved, nil
}
