package managesf

import (
	"strings"
	"testing"

	"configsync/internal/authz/actions"
	"configsync/internal/directory"
	"configsync/internal/identity"
	"configsync/internal/refusal"
	"configsync/internal/testenv"
)

const anyoneSavesUsers = "'managesf.localuser:create_update': '@'\n"

func TestNamesAreUniqueIgnoringCase(t *testing.T) {
	w := newWorld(t)
	w.ok(w.CreateGroup(w.ctx, w.as("bob"), "Équipe", ""))
	w.ok(w.CreateProject(w.ctx, w.admin(), "nova", ""))
	w.refused(w.saveUser(w.admin(), "Bob", UserChange{}), refusal.Conflict, `"bob" already exists`)
	w.refused(errorOf(w.CreateUser(w.ctx, w.admin(), "bob", UserChange{})), refusal.Conflict, "already exists")
	w.refused(w.CreateGroup(w.ctx, w.as("mallory"), "éQUIPE", ""), refusal.Conflict, "already exists")
	w.refused(w.CreateProject(w.ctx, w.admin(), "NOVA", ""), refusal.Conflict, "already exists")
	w.refused(w.CreateProject(w.ctx, w.admin(), "Config", ""), refusal.Conflict, "already exists")
}

func TestMisleadingNamesAreRefused(t *testing.T) {
	w := newWorld(t)
	everywhere := []string{"", "a@b", "corp:17", "..", " a", "a\n", "a\x00", "a\xff", "a\u200b", "a\u3164", "a\ufe0f", "e\u0301", "\u212aate", "ａ", strings.Repeat("a", maxNameBytes+1)}
	for _, name := range everywhere {
		w.refused(w.CreateGroup(w.ctx, w.admin(), name, ""), refusal.Invalid, "")
	}
	for _, name := range append([]string{"Membership", "===YQ"}, everywhere...) {
		w.refused(w.CreateProject(w.ctx, w.admin(), name, ""), refusal.Invalid, "")
	}
	for _, name := range append([]string{"a b", "a/b", "*", RecoveryActor}, everywhere...) {
		w.refused(w.saveUser(w.admin(), name, UserChange{}), refusal.Invalid, "")
	}
	w.ok(w.saveUser(w.admin(), "Zoë.山田-2", UserChange{}))
	w.ok(w.CreateProject(w.ctx, w.admin(), "tools/libstdc++", ""))
	w.ok(w.CreateGroup(w.ctx, w.admin(), strings.Repeat("a", maxNameBytes), strings.Repeat("a", maxDescriptionBytes)))
}

func TestAProjectsNameNeverReadsAsAPathToAnother(t *testing.T) {
	w := newWorld(t)
	for _, name := range []string{"x/../config", "./config", "/config", "config/", "a//b"} {
		w.refused(w.CreateProject(w.ctx, w.admin(), name, ""), refusal.Invalid, "between slashes")
	}
	w.ok(w.CreateProject(w.ctx, w.admin(), "tools/.github", ""))
}

func TestTextPastItsLimitIsRefused(t *testing.T) {
	w := newWorld(t)
	past := func(limit int) *string { return new(strings.Repeat("a", limit+1)) }
	for _, change := range []UserChange{
		{FullName: past(maxNameBytes)}, {SSHKey: past(maxSSHKeyBytes)}, {Email: past(maxEmailBytes)}, {Password: past(identity.MaxPasswordBytes)},
	} {
		w.refused(w.saveUser(w.admin(), "bob", change), refusal.Invalid, "at most")
	}
	w.refused(w.CreateGroup(w.ctx, w.admin(), "ops", *past(maxDescriptionBytes)), refusal.Invalid, "at most")
	w.refused(errorOf(w.SetPages(w.ctx, w.admin(), "config", *past(maxURLBytes))), refusal.Invalid, "at most")
	w.ok(w.CreateGroup(w.ctx, w.admin(), "ops", ""))
	w.refused(w.UpdateGroup(w.ctx, w.admin(), "ops", MemberChange{Members: make([]string, maxMembersAtOnce+1)}), refusal.TooLarge, "at most")
	w.refused(w.saveUser(w.admin(), "bob", UserChange{FullName: new("Bob\x1b[2J")}), refusal.Invalid, "control character")
	w.refused(w.saveUser(w.admin(), "bob", UserChange{SSHKey: new("-----BEGIN OPENSSH PRIVATE KEY-----")}), refusal.Invalid, "private key")
}

func TestAUsersNameNeverChanges(t *testing.T) {
	w := newWorld(t)
	bob := w.as("bob")
	w.refused(errorOf(w.UpdateUser(w.ctx, bob, UserChoice{ID: bob.Actor().UserID}, "root", UserChange{})), refusal.Invalid, "never changes")
}

func TestAnAddressNeedsItsOwnRightAndIsUnique(t *testing.T) {
	w := newWorld(t)
	w.push(resourcesFile, `resources: {groups: {ops: {members: [boss@example.org]}}}`)
	for _, email := range []string{"boss@example.org", "Mallory@example.org", ""} {
		w.refused(w.saveUser(w.as("mallory"), "mallory", UserChange{Email: &email}), refusal.Denied, actions.EmailSet)
		w.refused(errorOf(w.UpdateUser(w.ctx, w.as("mallory"), UserChoice{Name: "mallory"}, "", UserChange{Email: &email})), refusal.Denied, actions.EmailSet)
	}
	w.ok(w.saveUser(w.as("mallory"), "mallory", UserChange{Email: new("mallory@example.org"), FullName: new("M")}))
	w.wantGroups(w.as("mallory"), "")
	w.refused(w.saveUser(w.admin(), "mallory", UserChange{Email: new("BOB@example.org")}), refusal.Conflict, "another user")
	w.refused(w.saveUser(w.admin(), "mallory", UserChange{Email: new("Boss <boss@example.org>")}), refusal.Invalid, "not an e-mail address")

	w.ok(w.saveUser(w.admin(), "bob", UserChange{Email: new("Boss@example.org")}))
	w.wantGroups(w.as("bob"), "ops")
	w.ok(w.saveUser(w.admin(), "carol", UserChange{Email: new("bob@example.org")}))
	w.push(policyFile, anyoneSavesUsers)
	w.refused(w.saveUser(w.as("mallory"), "twin", UserChange{Email: new("other@example.org")}), refusal.Denied, actions.EmailSet)
}

func TestTheCheckIsOnTheRecordThatWouldChange(t *testing.T) {
	w := newWorld(t)
	mallory, bob := w.as("mallory"), w.as("bob").Actor().UserID
	for _, choice := range []UserChoice{{ID: bob}, {ID: bob, Name: "mallory"}, {Email: "bob@example.org", Name: "mallory"}, {ID: 999, Name: "mallory"}} {
		w.refused(errorOf(w.UpdateUser(w.ctx, mallory, choice, "mallory", UserChange{FullName: new("x")})), refusal.Denied, actions.UserUpdate)
	}
	w.refused(w.DeleteUser(w.ctx, w.admin(), UserChoice{ID: bob, Name: "carol"}), refusal.NotFound, "no user fits")
	w.refused(w.DeleteUser(w.ctx, w.admin(), UserChoice{}), refusal.Invalid, "which user")

	// User names are compared exactly, so another spelling must not slip past a rule that protects one.
	w.push(policyFile, `'managesf.localuser:delete': "not 'bob':%(username)s"`)
	w.refused(w.DeleteLocalUser(w.ctx, mallory, "BOB"), refusal.Denied, actions.LocalUserDelete)

	w.push()
	token, _ := w.token(w.as("bob"), TokenRequest{})
	w.refused(w.RevokeToken(w.ctx, mallory, token.ID), refusal.Denied, actions.TokenManage)
}

func TestANewUserInheritsNothingFromADeletedOne(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t)
	w.ok(w.CreateGroup(w.ctx, w.as("bob"), "ops", ""))
	w.ok(w.SetRole(w.ctx, w.admin(), "config", "bob", "admin"))
	w.ok(w.saveUser(w.as("bob"), "bob", UserChange{Password: new("old")}))
	_, token := w.token(w.as("bob"), TokenRequest{})
	_, session := w.session(w.withToken(token))
	apiPassword, err := w.NewAPIPassword(w.ctx, w.as("bob"))
	w.ok(err)
	inFlight := w.as("bob")

	w.ok(w.DeleteLocalUser(w.ctx, w.admin(), "bob"))
	w.addUser("bob")
	for _, server := range []*world{w, openWorld(t, w.db)} {
		server.wantGroups(server.as("bob"), "")
		w.refused(errorOf(server.ByToken(w.ctx, token)), refusal.Unauthenticated, "")
		w.refused(errorOf(server.BySession(w.ctx, session.Secret)), refusal.Unauthenticated, "")
		w.refused(errorOf(server.ByPassword(w.ctx, "bob", apiPassword)), refusal.Unauthenticated, "")
		w.refused(errorOf(server.ByPassword(w.ctx, "bob", "old")), refusal.Unauthenticated, "")
		w.refused(errorOf(server.Users(server.Begin(inFlight.Actor()))), refusal.Unauthenticated, "")
	}
	w.refused(w.saveUser(inFlight, "bob", UserChange{Password: new("mine")}), refusal.Unauthenticated, "")
}

func TestANameThatMeansSomethingNeedsAClaim(t *testing.T) {
	testenv.Long(t)
	w := newWorld(t)
	w.BootstrapAdmin = "founder"
	w.ok(w.DeleteLocalUser(w.ctx, w.admin(), directory.ServiceUser))
	w.push(policyFile, anyoneSavesUsers+"'is_admin': 'username:carol'\n'is_service': 'username:robot'",
		"policies/services/ci/policy.yaml", `deploy: "user:Deployer"`, "OWNERS", "@Keeper\n")
	w.ok(w.DeleteLocalUser(w.ctx, w.as("carol"), directory.AdminUser))
	for _, name := range []string{directory.AdminUser, directory.ServiceUser, "robot", "deployer", "keeper", "founder", "None"} {
		w.refused(w.saveUser(w.as("mallory"), name, UserChange{}), refusal.Denied, actions.NameClaim)
		w.ok(w.saveUser(w.as("carol"), name, UserChange{}))
		w.refused(w.saveUser(w.as("mallory"), name, UserChange{Password: new("mine")}), refusal.Denied, actions.NameClaim)
		w.refused(w.saveUser(w.as("mallory"), name, UserChange{SSHKey: new("ssh-ed25519 AAAA")}), refusal.Denied, actions.NameClaim)
	}
	w.ok(w.saveUser(w.as("keeper"), "keeper", UserChange{Password: new("my own")}))
	w.ok(w.saveUser(w.Begin(identity.Actor{}), "newcomer", UserChange{Password: new("welcome")}))
	w.ok(errorOf(w.ByPassword(w.ctx, "newcomer", "welcome")))
}

func TestAnOutsideIdentityIsNeverALocalUser(t *testing.T) {
	w := newWorld(t)
	w.ok(w.SetRole(w.ctx, w.admin(), "config", "bob", "admin"))
	w.push(resourcesFile, `resources: {groups: {ops: {members: [bob@example.org]}}}`)
	outsider := w.outsider("corp:admin", "bob@example.org")
	w.wantGroups(outsider, "ops")
	w.refused(w.saveUser(outsider, "corp:admin", UserChange{Password: new("x")}), refusal.Invalid, "name")
	w.refused(w.saveUser(outsider, "bob", UserChange{Password: new("x")}), refusal.Denied, "")

	w.push(policyFile, `'is_admin': 'username:corp:admin'`)
	outsider = w.outsider("corp:admin", "")
	for _, name := range []string{"", "bob"} {
		_, _, err := w.CreateToken(w.ctx, outsider, TokenRequest{Username: name})
		w.refused(err, refusal.Denied, "no local user")
	}
	w.refused(errorOf(w.NewAPIPassword(w.ctx, outsider)), refusal.Denied, "no local user")
	w.refused(w.saveUser(outsider, "puppet", UserChange{Password: new("x")}), refusal.Denied, "no local user")
	w.refused(errorOf(w.Bind(outsider)), refusal.Unauthenticated, "Basic")
}
