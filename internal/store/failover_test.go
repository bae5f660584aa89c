package store_test

import (
	"errors"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/refusal"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

const cutOurConnections = `SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = 'configsync'`

// pair is a primary and its standby behind one address which, like a name in DNS, steers only new connections.
type pair struct {
	primary, standby *storetest.Postgres
	target           atomic.Pointer[storetest.Postgres]
	url              string
	db               *store.Store
	lease            *store.Lease
}

func startPair(t *testing.T) *pair {
	p := &pair{primary: storetest.StartPostgres(t)}
	p.target.Store(p.primary)
	front := gittest.Listen(t, func(client *net.TCPConn) {
		server, err := net.Dial("tcp", p.target.Load().Address)
		if err != nil {
			return
		}
		go func() {
			_, _ = io.Copy(server, client)
			_ = server.Close()
		}()
		_, _ = io.Copy(client, server)
	})
	p.url = p.primary.URL(t)
	p.db = storetest.Open(t, store.Options{URL: strings.Replace(p.url, p.primary.Address, front, 1)})
	p.lease = p.db.NewLease()
	t.Cleanup(p.lease.Release)
	must(t, p.lead(t))
	p.standby = p.primary.StartStandby(t)
	return p
}

// lead takes or keeps the lead, and writes under it.
func (p *pair) lead(t *testing.T) error {
	term, err := p.lease.Hold(t.Context())
	if err != nil {
		return err
	}
	return p.db.Write(t.Context(), func(tx *store.Tx) error { return tx.Fence(term) })
}

func (p *pair) state(t *testing.T) (store.SyncState, error) {
	return store.Query(t.Context(), p.db, func(tx *store.Tx) (store.SyncState, error) { return tx.Sync().State() })
}

func tells(err error, message string) bool {
	refused, ok := errors.AsType[*refusal.Error](err)
	return ok && refused.Kind == refusal.Unavailable && strings.HasSuffix(refused.Message, message)
}

func TestNothingStaysOnAStandby(t *testing.T) {
	p := startPair(t)
	p.target.Store(p.standby)
	p.primary.Exec(t, cutOurConnections)
	testenv.Eventually(t, "the lead, a write and a read each blame the standby", func() bool {
		_, readErr := p.state(t)
		return tells(p.lead(t), "a standby") && tells(p.db.Write(t.Context(), (*store.Tx).Notify), "a standby") && tells(readErr, "a standby")
	})
	p.target.Store(p.primary)
	testenv.Eventually(t, "it leads again", func() bool { return p.lead(t) == nil })

	// Of several hosts, the primary is found.
	nextID(t, storetest.Open(t, store.Options{URL: strings.Replace(p.url, p.primary.Address, p.standby.Address+","+p.primary.Address, 1)}))
}

func TestASwitchoverThatCutsNoConnectionIsFollowed(t *testing.T) {
	p := startPair(t)
	p.primary.Exec(t, `ALTER SYSTEM SET default_transaction_read_only = on`, `SELECT pg_reload_conf()`)
	testenv.Eventually(t, "it cannot lead or write", func() bool {
		return tells(p.lead(t), "read-only") && tells(p.db.Write(t.Context(), (*store.Tx).Notify), "read-only")
	})
	if _, err := p.state(t); err != nil {
		t.Errorf("a read-only primary cannot be read: %v", err)
	}

	p.standby.Promote(t)
	p.target.Store(p.standby)
	testenv.Eventually(t, "it leads again", func() bool { return p.lead(t) == nil })
	must(t, p.db.Write(t.Context(), func(tx *store.Tx) error {
		return tx.Sync().Update(func(state *store.SyncState) error {
			state.Repo = "new"
			return nil
		})
	}))
	testenv.Eventually(t, "reads come from the new primary", func() bool {
		state, _ := p.state(t)
		return state.Repo == "new"
	})
}

func TestALeaseLeftOnTheOldPrimaryFollowsThePools(t *testing.T) {
	p := startPair(t)
	p.standby.Promote(t)
	p.target.Store(p.standby)
	p.primary.Exec(t, cutOurConnections+` AND pid NOT IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory')`)
	if err := p.lead(t); !errors.Is(err, store.ErrNotLeader) {
		t.Fatalf("a lock on the old primary gives %v", err)
	}
	must(t, p.lead(t))
}
