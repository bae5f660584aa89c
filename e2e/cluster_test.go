package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"configsync/internal/audit"
	"configsync/internal/reconcile"
	"configsync/internal/servertest"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

// clusterMember is one server process on a shared database.
type clusterMember struct {
	*servertest.Server
	name  string
	admin servertest.Client
	// killed excuses the requests that get no answer.
	killed atomic.Bool
}

// startCluster starts the servers one by one, so the first leads.
func startCluster(repo *rota, database string, names ...string) (members []*clusterMember) {
	for _, name := range names {
		member := &clusterMember{Server: repo.follower("--database", database, "--replica-name", name), name: name}
		member.Start()
		members = append(members, member)
		member.admin = member.As(members[0].Admin().Token)
		repo.comesToServe(member.admin, 0)
	}
	return members
}

// loadCluster keeps asking every member, which must answer rightly and never step back, until stop is called.
func loadCluster(t *testing.T, repo *rota, members []*clusterMember) (stop func()) {
	const mostRequests = 50_000
	var askers sync.WaitGroup
	var stopped atomic.Bool
	for _, member := range members {
		askers.Go(func() {
			asked, newest := 0, 0
			for ; asked < mostRequests && !stopped.Load(); asked++ {
				commit, status, err := repo.ask(member.admin)
				if err != nil && member.killed.Load() {
					break
				}
				if commit < newest {
					t.Errorf("%s answers by commit %d after %d: status %d, %v", member.name, commit, newest, status, err)
					break
				}
				newest = commit
				time.Sleep(5 * time.Millisecond)
			}
			t.Logf("%s gave %d answers", member.name, asked)
		})
	}
	stop = func() {
		stopped.Store(true)
		askers.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// awaitCluster waits until every member serves a commit, is ready, and lists them all on it.
func awaitCluster(t *testing.T, repo *rota, commit int, members ...*clusterMember) (leader, follower *clusterMember) {
	t.Helper()
	testenv.Eventually(t, fmt.Sprintf("all serve commit %d, under one leader", commit), func() bool {
		leaders := 0
		for _, asked := range members {
			status := repo.status(asked.admin)
			for _, member := range members {
				at := slices.IndexFunc(status.Replicas, func(r store.Replica) bool { return r.Name == member.name && r.Revision == repo.commits[commit] })
				switch {
				case at < 0 || status.State != reconcile.Ready:
					return false
				case member == asked && status.Replicas[at].Leader:
					leader, leaders = member, leaders+1
				case member == asked:
					follower = member
				}
			}
		}
		return leaders == 1
	})
	for _, member := range members {
		repo.serves(member.admin, commit)
	}
	return leader, follower
}

// checkClusterLog checks the newest logged decisions that name a commit.
func checkClusterLog(t *testing.T, repo *rota, admin servertest.Client, commit int) {
	t.Helper()
	answer := admin.Do("GET", "/api/v1/audit?action=rota:take&revision="+repo.commits[commit], "").Expect(http.StatusOK)
	page := servertest.Decode[audit.Page](answer)
	if len(page.Entries) == 0 && page.Next == 0 && !slices.Contains(repo.bad, commit) {
		t.Errorf("no logged decision names commit %d", commit)
	}
	for _, entry := range page.Entries {
		if slices.Contains(repo.bad, commit) || (entry.Result == audit.Allow) != (entry.Actor == fmt.Sprint("u", commit%rotaUsers)) {
			t.Fatalf("a wrong entry in the name of commit %d: %+v", commit, entry)
		}
	}
}

func TestClusterOfThreeAnswersRightlyThroughPushesAKilledLeaderAndADatabaseRestart(t *testing.T) {
	t.Parallel()
	postgres, repo := storetest.StartPostgres(t), newRota(t, 8, 2)
	database := postgres.URL(t)
	members := startCluster(repo, database, "a", "b", "c")
	a, b, c := members[0], members[1], members[2]
	stopLoad := loadCluster(t, repo, members)

	t.Log("A push reaches all three, by a webhook or a sync through a follower; a bad one reaches none.")
	repo.moveTo(1)
	repo.deliverWebhook(b.Server)
	awaitCluster(t, repo, 1, members...)
	repo.moveTo(2)
	if job := c.admin.Sync(); job.Result != store.JobRejected {
		t.Fatalf("got %+v", job)
	}
	repo.moveTo(3)
	if job := c.admin.Sync(); job.Result != store.JobActivated {
		t.Fatalf("got %+v", job)
	}
	repo.serves(c.admin, 3)
	awaitCluster(t, repo, 3, members...)

	t.Log("A token revoked on one is refused on the others.")
	a.admin.AddUser("bob")
	token := servertest.Decode[struct{ ID, Token string }](a.admin.Do("POST", "/api/v1/tokens", `{"username":"bob"}`).Expect(http.StatusCreated))
	everywhere := func(members []*clusterMember, token string, want int) {
		t.Helper()
		for _, member := range members {
			testenv.Eventually(t, fmt.Sprintf("%s answers the token with %d", member.name, want), func() bool {
				return member.As(token).Do("GET", "/api/v1/whoami", "").Status == want
			})
		}
	}
	everywhere(members, token.Token, http.StatusOK)
	b.admin.Do("DELETE", "/api/v1/tokens/"+token.ID, "").Expect(http.StatusNoContent)
	b.As(token.Token).Do("GET", "/api/v1/whoami", "").Expect(http.StatusUnauthorized)
	everywhere(members, token.Token, http.StatusUnauthorized)

	t.Log("A replica without --repo serves, and makes no starter repo.")
	bare := servertest.New(t, "--database", database, "--replica-name", "bare", "--database-grace", "3s", "--rate-limit", "0")
	bare.Env = a.Env
	bare.Start()
	bareAdmin := bare.As(a.admin.Token)
	repo.comesToServe(bareAdmin, 3)
	if made, _ := filepath.Glob(filepath.Join(bare.DataDir, "*.git")); len(made) > 0 {
		t.Errorf("it made %v", made)
	}

	t.Log("With the database down, writes get 503, and decisions go on for the grace.")
	postgres.Stop(t)
	repo.moveTo(4)
	for _, member := range members {
		member.admin.Do("PUT", "/manage/project/lost", "").Expect(http.StatusServiceUnavailable)
		member.admin.Do("POST", "/api/v1/sync", "").Expect(http.StatusServiceUnavailable)
		member.admin.Do("PUT", "/api/v1/pin", `{"revision":"`+repo.commits[1]+`"}`).Expect(http.StatusServiceUnavailable)
		member.As(token.Token).Do("GET", "/api/v1/whoami", "").Expect(http.StatusUnauthorized)
		repo.serves(member.admin, 3)
	}
	repo.comesToRefuse(bareAdmin)
	bare.As("").Do("GET", "/readyz", "").Expect(http.StatusServiceUnavailable)

	t.Log("They all recover, with the push that came meanwhile.")
	postgres.Start(t)
	leader, _ := awaitCluster(t, repo, 4, members...)
	repo.comesToServe(bareAdmin, 4)
	everywhere(members, c.admin.AddUser("carol").Token, http.StatusOK)

	t.Log("After kill -9 of the leader, in the middle of a job, another takes over.")
	held, _ := repo.holdPack(0.5)
	repo.moveTo(5)
	repo.deliverWebhook(bare)
	repo.await("the leader fetches", held)
	leader.killed.Store(true)
	leader.Kill()
	survivors := slices.DeleteFunc(slices.Clone(members), func(m *clusterMember) bool { return m == leader })
	_, follower := awaitCluster(t, repo, 5, survivors...)
	repo.moveTo(6)
	follower.admin.Sync()
	repo.serves(follower.admin, 6)
	awaitCluster(t, repo, 6, survivors...)
	stopLoad()
	for commit := range 7 {
		checkClusterLog(t, repo, follower.admin, commit)
	}

	t.Log("A pin and a merge work through a follower.")
	repo.pin(follower.admin, 1)
	repo.serves(follower.admin, 1)
	awaitCluster(t, repo, 1, survivors...)
	follower.admin.Do("DELETE", "/api/v1/pin", "").Expect(http.StatusOK)
	awaitCluster(t, repo, 6, survivors...)
	repo.Bare("update-ref", "refs/heads/topic", repo.commits[7])
	change := servertest.Decode[store.Change](follower.admin.Do("POST", "/api/v1/changes", `{"branch":"topic","title":"Next turn"}`).Expect(http.StatusCreated))
	follower.admin.Do("POST", fmt.Sprintf("/api/v1/changes/%d/merge", change.ID), `{"head":"`+repo.commits[7]+`"}`).Expect(http.StatusOK)
	awaitCluster(t, repo, 7, survivors...)
	repo.comesToServe(bareAdmin, 7)

	password := strings.Split(strings.Split(database, "@")[0], ":")[2]
	for _, member := range members {
		if strings.Contains(member.Log(), password) {
			t.Errorf("the log of %s has the database's password", member.name)
		}
	}
}

func TestClusterLeaderThatWakesFromAFreezeCannotPublishItsOldCommit(t *testing.T) {
	t.Parallel()
	repo := newRota(t, 4)
	members := startCluster(repo, storetest.PostgresURL(t), "a", "b")
	frozen, other := awaitCluster(t, repo, 0, members...)

	held, release := repo.holdPack(0.5)
	repo.moveTo(1)
	repo.deliverWebhook(frozen.Server)
	repo.await("the leader fetches", held)
	frozen.Signal(syscall.SIGSTOP)
	close(release)
	repo.moveTo(2)
	repo.comesToServe(other.admin, 2)

	frozen.Signal(syscall.SIGCONT)
	stopLoad := loadCluster(t, repo, members)
	testenv.Eventually(t, "the old job is dropped", func() bool { return strings.Contains(frozen.Log(), "lost the lead during a job") })
	awaitCluster(t, repo, 2, members...)
	other.admin.Do("GET", "/api/v1/revisions/"+repo.commits[1], "").Expect(http.StatusNotFound)
	repo.moveTo(3)
	if job := frozen.admin.Sync(); job.Replica != other.name {
		t.Errorf("got %+v", job)
	}
	repo.serves(frozen.admin, 3)
	stopLoad()
}

func TestClusterStartsFromABackupOfSQLite(t *testing.T) {
	t.Parallel()
	repo, backup, database := newRota(t, 3), filepath.Join(t.TempDir(), "backup.tar.gz"), storetest.PostgresURL(t)
	lone, admin := repo.start()
	bob := admin.AddUser("bob")
	repo.moveTo(1)
	admin.Sync()
	repo.pin(admin, 0)
	repo.run(lone, "backup", backup)
	lone.Stop()

	repo.takeDown()
	moved := repo.follower("--database", database)
	repo.run(moved, "restore", "--database", database, backup)
	moved.Start()
	admin = moved.As(admin.Token)
	repo.serves(admin, 0)
	moved.As(bob.Token).Do("GET", "/api/v1/status", "").Expect(http.StatusOK)
	admin.AddUser("carol")
	admin.Do("DELETE", "/api/v1/pin", "").Expect(http.StatusOK)
	repo.serves(admin, 1)
	repo.mend()
	repo.moveTo(2)
	admin.Sync()
	repo.serves(admin, 2)
}
