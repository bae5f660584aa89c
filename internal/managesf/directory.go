package managesf

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"sync/atomic"

	"configsync/internal/policies"
	"configsync/internal/store"
)

// directory is the mirror of the directory's tables, with an index for each question asked of it.
// Names and addresses are keyed by policies.Fold.
type directory struct {
	position     store.DirectoryPosition
	users        map[string]*user
	usersByID    map[int64]*user
	usersByEmail map[string]*user
	groups       map[string]store.Group
	projects     map[string]store.Project
	members      index[string, store.Member]
	memberships  index[store.Member, string]
	credentials  map[string]*credential
	bySecret     map[[32]byte]*credential
	// outsiders is nobody. It holds the sessions of the outside identities that are no local user.
	outsiders *user
}

type user struct {
	store.User
	key         string
	credentials map[string]*credential
	// standing remembers the user's groups until the directory or the revision changes.
	standing atomic.Pointer[rememberedStanding]
}

type credential struct {
	store.Credential
	owner *user
	// outside is zero unless this is a session that was started through an outside provider.
	outside outsideIdentity
}

func (u *user) member() store.Member { return store.Member{Kind: store.UserMember, Key: u.key} }

// index maps a key to a set.
type index[K, V comparable] map[K]map[V]bool

func (x index[K, V]) add(key K, value V) {
	if x[key] == nil {
		x[key] = map[V]bool{}
	}
	x[key][value] = true
}

func (x index[K, V]) remove(key K, value V) {
	if delete(x[key], value); len(x[key]) == 0 {
		delete(x, key)
	}
}

func newDirectory() *directory {
	return &directory{
		users: map[string]*user{}, usersByID: map[int64]*user{}, usersByEmail: map[string]*user{},
		groups: map[string]store.Group{}, projects: map[string]store.Project{},
		members: index[string, store.Member]{}, memberships: index[store.Member, string]{},
		credentials: map[string]*credential{}, bySecret: map[[32]byte]*credential{},
		outsiders: &user{credentials: map[string]*credential{}},
	}
}

func (d *directory) take(news store.DirectoryNews) {
	for _, edit := range news.Edits {
		d.drop(edit.Drop)
		d.put(edit.Put)
	}
	d.position = news.Position
}

func (d *directory) drop(records store.DirectoryKeys) {
	for _, id := range records.Credentials {
		gone := d.credentials[id]
		delete(d.credentials, id)
		delete(gone.owner.credentials, id)
		if hash, ok := secretHash(gone.Credential); ok {
			delete(d.bySecret, hash)
		}
	}
	for _, membership := range records.Memberships {
		d.members.remove(membership.Group, membership.Member)
		d.memberships.remove(membership.Member, membership.Group)
	}
	for _, key := range records.Users {
		gone := d.users[key]
		delete(d.users, key)
		delete(d.usersByID, gone.ID)
		delete(d.usersByEmail, policies.Fold(gone.Email))
	}
	for _, key := range records.Groups {
		delete(d.groups, key)
	}
	for _, key := range records.Projects {
		delete(d.projects, key)
	}
}

func (d *directory) put(records store.DirectoryRecords) {
	for _, record := range records.Users {
		d.putUser(record)
	}
	for _, group := range records.Groups {
		d.groups[policies.Fold(group.Name)] = group
	}
	for _, project := range records.Projects {
		d.projects[policies.Fold(project.Name)] = project
	}
	for _, membership := range records.Memberships {
		d.members.add(membership.Group, membership.Member)
		d.memberships.add(membership.Member, membership.Group)
	}
	for _, record := range records.Credentials {
		made := &credential{Credential: record, owner: cmp.Or(d.users[record.User], d.outsiders)}
		// A session whose identity cannot be read can be ended, and proves nobody.
		readable := record.Outside == "" || json.Unmarshal([]byte(record.Outside), &made.outside) == nil
		d.credentials[made.ID], made.owner.credentials[made.ID] = made, made
		if hash, ok := secretHash(record); ok && readable {
			d.bySecret[hash] = made
		}
	}
}

func (d *directory) putUser(record store.User) {
	key := policies.Fold(record.Name)
	u := d.users[key]
	if u == nil {
		u = &user{key: key, credentials: map[string]*credential{}}
		d.users[key], d.usersByID[record.ID] = u, u
	}
	delete(d.usersByEmail, policies.Fold(u.Email))
	if u.User = record; u.Email != "" {
		d.usersByEmail[policies.Fold(u.Email)] = u
	}
}

// secretHash gives the hash by which a credential is looked up. A password has none.
func secretHash(c store.Credential) (hash [32]byte, ok bool) {
	decoded, err := hex.DecodeString(c.Hash)
	return hash, err == nil && copy(hash[:], decoded) == len(hash)
}

func (d *directory) userNamed(name string) *user { return d.users[policies.Fold(name)] }

// userCalled finds a user by name or by e-mail address. No name holds an "@", so the two never meet.
func (d *directory) userCalled(nameOrEmail string) *user {
	key := policies.Fold(nameOrEmail)
	if u := d.users[key]; u != nil {
		return u
	}
	return d.usersByEmail[key]
}
