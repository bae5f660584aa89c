package managesf

import (
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"configsync/internal/authz/actions"
	"configsync/internal/directory"
	"configsync/internal/policies"
	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

func TestAnotherReplicaFollowsEachWrite(t *testing.T) {
	testenv.Long(t)
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		w := newWorldOn(t, storetest.Open(t, options))
		other := openWorld(t, storetest.Open(t, options))
		// Before it follows anything, a secret that is new to it makes it look.
		token, secret := w.token(w.as("bob"), TokenRequest{})
		call := other.withToken(secret)
		other.follow()
		w.ok(w.RevokeToken(w.ctx, w.admin(), token.ID))
		w.eventually("the token is refused on the other replica", func() bool { return !call.May(actions.GroupGet, policies.Object{}) })
	})
}

func TestAReplicaThatCannotFollowStopsDeciding(t *testing.T) {
	testenv.Long(t)
	options := store.Options{DataDir: t.TempDir()}
	w := newWorldOn(t, storetest.Open(t, options))
	other := openWorld(t, w.db)
	w.ok(w.DeleteLocalUser(w.ctx, w.admin(), "mallory"))
	raw, err := sql.Open("sqlite", filepath.Join(options.DataDir, store.SQLiteFile))
	w.ok(err)
	defer raw.Close()
	decides := func() bool { return other.admin().May(actions.GroupGet, policies.Object{}) }

	w.ok(errorOf(raw.ExecContext(w.ctx, `UPDATE directory_log SET edit = 'damaged'`)))
	other.follow()
	w.eventually("the replica stops deciding", func() bool { return !decides() })
	w.refused(other.Unavailable(), refusal.Unavailable, "cannot read changes")
	w.ok(errorOf(raw.ExecContext(w.ctx, `UPDATE directory_log SET stamp = 0`)))
	w.eventually("the replica reads the whole directory again", decides)
	w.refused(errorOf(other.ByName(w.ctx, "mallory")), refusal.Unauthenticated, "")
}

func TestAWriteIsJudgedOnTheLatestDirectory(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		w := newWorldOn(t, storetest.Open(t, options))
		w.ok(w.SetRole(w.ctx, w.admin(), "config", "mallory", "admin"))
		token, secret := w.token(w.as("bob"), TokenRequest{})
		behind := openWorld(t, storetest.Open(t, options))

		w.ok(w.RemoveRole(w.ctx, w.admin(), "config", "mallory"))
		w.refused(behind.SetRole(w.ctx, behind.as("mallory"), "config", "carol", "admin"), refusal.Denied, actions.RoleUpdate)
		w.ok(w.RevokeToken(w.ctx, w.admin(), token.ID))
		_, _, err := behind.CreateToken(w.ctx, behind.withToken(secret), TokenRequest{})
		w.refused(err, refusal.Unauthenticated, "revoked")
		w.addUser("dana")
		behind.token(behind.admin(), TokenRequest{Username: "dana"})
	})
}

func TestOfRacingWritesToOneNameOneWins(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		servers := []*world{newWorldOn(t, storetest.Open(t, options)), openWorld(t, storetest.Open(t, options))}
		var racers sync.WaitGroup
		var wins atomic.Int32
		for _, w := range servers {
			w.follow()
			for i, name := range []string{"bob", "carol", "mallory"} {
				racers.Go(func() {
					for round := range 10 {
						group := fmt.Sprint([]string{"ops", "OPS", "Ops"}[i], round)
						if err := w.CreateGroup(w.ctx, w.as(name), group, ""); err != nil {
							w.refused(err, refusal.Conflict, "already exists")
						} else if wins.Add(1); !w.as(name).May(actions.GroupUpdate, groupTarget(group)) {
							t.Errorf("%s does not see their own write", name)
						}
					}
				})
			}
		}
		if racers.Wait(); wins.Load() != 10 {
			t.Errorf("%d writes won 10 names", wins.Load())
		}
	})
}

// contents gives all that a mirror holds, in a form that can be compared.
func (s *Service) contents() []any {
	d := s.Directory
	users, credentials := map[string]User{}, map[string]directory.Credential{}
	for key, u := range d.Users {
		users[key] = u.User
		for id, c := range u.Credentials {
			credentials[id] = c.Credential
		}
	}
	sizes := []int{len(d.UsersByID), len(d.UsersByEmail), len(d.Credentials), len(d.BySecret)}
	return []any{users, credentials, sizes, maps.Clone(d.Groups), maps.Clone(d.Projects), d.Members, d.Memberships, s.mirrored}
}

func TestEveryMirrorEqualsTheTablesAfterAnyWrites(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t)
	follower := openWorld(t, w.db)
	revisions := []string{`resources: {}`, `resources: {projects: {a: {}}, groups: {b: {members: [a@example.org]}, c-dev: {}}}`}
	name := rapid.SampledFrom([]string{"a", "A", "b", "c"})
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) {
		w.push(resourcesFile, rapid.SampledFrom(revisions).Draw(t, "revision"))
		for range 6 {
			x, y, admin := name.Draw(t, "x"), name.Draw(t, "y"), w.admin()
			who := rapid.SampledFrom([]string{"user:", "group:"}).Draw(t, "kind") + y
			writes := []func() error{
				func() error { return w.saveUser(admin, x, UserChange{Email: new(y + "@example.org")}) },
				func() error { return w.CreateGroup(w.ctx, admin, x, y) },
				func() error { return w.CreateProject(w.ctx, admin, x, y) },
				func() error { return w.SetRole(w.ctx, admin, x, who, "admin") },
				func() error { return w.AddMember(w.ctx, admin, x, who, []string{"dev-group"}) },
				func() error { return w.UpdateGroup(w.ctx, admin, x, MemberChange{Members: []string{y}}) },
				func() error { _, _, err := w.CreateToken(w.ctx, admin, TokenRequest{Username: x}); return err },
				func() error { return w.RemoveMember(w.ctx, admin, x, who, "") },
				func() error { return w.DeleteLocalUser(w.ctx, admin, x) },
				func() error { return w.DeleteGroup(w.ctx, admin, x) },
				func() error { return w.DeleteProject(w.ctx, admin, x) },
			}
			err := writes[rapid.IntRange(0, len(writes)-1).Draw(t, "write")]()
			if err != nil && !refusal.Is(err, refusal.Conflict) && !refusal.Is(err, refusal.NotFound) {
				t.Fatal(err)
			}
		}
		w.ok(follower.refresh(w.ctx))
		want := openWorld(w.t, w.db).contents()
		for _, server := range []*world{w, follower} {
			if got := server.contents(); !reflect.DeepEqual(got, want) {
				t.Fatalf("a mirror holds\n%v\nand the tables\n%v", got, want)
			}
		}
	})
}

func TestOneOfTheReplicasThatStartTogetherMakesTheAdmin(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		var starting sync.WaitGroup
		var firsts atomic.Int32
		saved := make(chan string, 3)
		servers := []*world{openWorld(t, storetest.Open(t, options)), openWorld(t, storetest.Open(t, options)), openWorld(t, storetest.Open(t, options))}
		for _, w := range servers {
			starting.Go(func() {
				if first, err := w.FirstStart(w.ctx, "", func(token string) error { saved <- token; return nil }); err != nil {
					t.Error(err)
				} else if first {
					firsts.Add(1)
				}
			})
		}
		if starting.Wait(); firsts.Load() != 1 || len(saved) != 1 {
			t.Fatalf("%d first starts saved %d tokens", firsts.Load(), len(saved))
		}
		token := <-saved
		for _, w := range servers {
			w.wantMay(w.withToken(token), actions.BackupGet, policies.Object{}, true)
			w.as(directory.ServiceUser)
		}
	})
}

func TestAFirstStartThatCannotSaveTheTokenHappensAgain(t *testing.T) {
	w := openWorld(t, storetest.SQLite(t))
	var lost string
	first, err := w.FirstStart(w.ctx, "", func(token string) error { lost = token; return errors.New("disk full") })
	if first || err == nil {
		t.Fatalf("got %v, %v", first, err)
	}
	w = newWorldOn(t, w.db)
	w.withToken(w.adminToken)
	w.refused(errorOf(w.ByToken(w.ctx, lost)), refusal.Unauthenticated, "")
}

func TestEachSuppliedTokenTakesEffectOnce(t *testing.T) {
	w := openWorld(t, storetest.SQLite(t))
	start := func(token string) error {
		return errorOf(w.FirstStart(w.ctx, token, func(string) error { return errors.New("nothing should be saved") }))
	}
	const older, newer = "older-token-of-the-admin", "newer-token-of-the-admin"
	w.ok(errors.Join(start(older), start(older)))
	w.withToken(older)
	w.ok(errors.Join(start(newer), start(older)))
	w.refused(errorOf(w.ByToken(w.ctx, older)), refusal.Unauthenticated, "")
	w.ok(w.RevokeToken(w.ctx, w.admin(), w.withToken(newer).Actor().Credential))
	w.ok(start(newer))
	w.refused(errorOf(w.ByToken(w.ctx, newer)), refusal.Unauthenticated, "")

	_, servicesToken := w.token(w.as(directory.ServiceUser), TokenRequest{})
	if start(servicesToken) == nil || start("two words") == nil {
		t.Error("another user's token, or one that no header can carry, was taken")
	}
}

func TestRecoveryWorksWithoutTheAdminOrThePolicy(t *testing.T) {
	storetest.EachOptions(t, func(t *testing.T, options store.Options) {
		w := newWorldOn(t, storetest.Open(t, options))
		w.push(policyFile, `'is_admin': 'username:admin or username:bob'`)
		w.ok(w.DeleteLocalUser(w.ctx, w.admin(), directory.AdminUser))
		w.refused(w.saveUser(w.as("bob"), "Admin", UserChange{}), refusal.Conflict, "built-in")
		w.ok(errorOf(w.FirstStart(w.ctx, "", nil)))
		w.refused(errorOf(w.ByName(w.ctx, directory.AdminUser)), refusal.Unauthenticated, "")

		w.push(policyFile, `'configsync.token:manage': '!'`)
		beside := storetest.Open(t, options)
		for _, name := range []string{directory.AdminUser, "bob", "stranger"} {
			token, err := RecoverToken(w.ctx, beside, name)
			w.ok(err)
			if row := w.auditTrail()[0]; w.withToken(token).Actor().Name != name || row.Actor != RecoveryActor {
				t.Errorf("the token is not %s's, or the trail says %v", name, row)
			}
		}
		if errorOf(RecoverToken(w.ctx, beside, "BOB")) == nil || errorOf(RecoverToken(w.ctx, beside, "corp:17")) == nil {
			t.Error("a name that no rule would match was recovered")
		}
	})
}
