package store_test

import (
	"context"
	"log/slog"
	"strings"
	"testing"

	"configsync/internal/store"
	"configsync/internal/store/storetest"
)

func TestAPoolerThatSharesSessionsIsNamedAndNothingIsStranded(t *testing.T) {
	for _, settings := range []string{
		"pool_mode = transaction",
		"pool_mode = transaction\ndefault_pool_size = 1",
		"pool_mode = transaction\nserver_round_robin = 1",
		"pool_mode = statement",
	} {
		t.Run(settings, func(t *testing.T) {
			options := store.Options{URL: storetest.PgBouncerURL(t, settings)}
			raw := storetest.Raw(t, store.Options{URL: options.URL + "&default_query_exec_mode=simple_protocol"})
			if strings.Contains(settings, "round_robin") {
				// Two idle sessions, taken in turn, would give each of two alternating clients the same one.
				first, err := raw.Begin()
				must(t, err)
				_, err = raw.Exec(`SELECT 1`)
				must(t, err)
				must(t, first.Rollback())
			}
			for range 2 {
				if _, err := store.Open(t.Context(), options); err == nil || !strings.Contains(err.Error(), "transaction or statement mode") {
					t.Fatalf("got %v", err)
				}
			}
			var left int
			must(t, raw.QueryRow(`SELECT (SELECT COUNT(*) FROM pg_prepared_statements) + (SELECT COUNT(*) FROM pg_locks
				WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`).Scan(&left))
			if left != 0 {
				t.Errorf("%d locks or statements are left in the pool", left)
			}
		})
	}
}

func TestAPoolerInSessionModeWorks(t *testing.T) {
	options := store.Options{URL: storetest.PgBouncerURL(t, "pool_mode = session", "server_round_robin = 1")}
	one, other := storetest.Open(t, options), storetest.Open(t, options)
	lease := one.NewLease()
	defer lease.Release()
	term, err := lease.Hold(t.Context())
	must(t, err)
	must(t, other.Write(t.Context(), func(tx *store.Tx) error { return tx.Fence(term) }))
}

type writerFunc func([]byte)

func (w writerFunc) Write(line []byte) (int, error) {
	w(line)
	return len(line), nil
}

func TestAStartThatWaitsForTheMigrationLockNamesItsHolder(t *testing.T) {
	options := store.Options{URL: storetest.PostgresURL(t)}
	holder, err := storetest.Raw(t, options).Conn(t.Context())
	must(t, err)
	defer holder.Close()
	var pid string
	must(t, holder.QueryRowContext(t.Context(), `SELECT pg_backend_pid()::text FROM pg_advisory_lock($1,
		(SELECT oid::int FROM pg_namespace WHERE nspname = current_schema()))`, 0x63730001).Scan(&pid))

	told := false
	options.Log = slog.New(slog.NewTextHandler(writerFunc(func(line []byte) {
		if strings.Contains(string(line), "pg_terminate_backend("+pid+")") {
			told = true
			_, _ = holder.ExecContext(context.Background(), `SELECT pg_advisory_unlock_all()`)
		}
	}), nil))
	if storetest.Open(t, options); !told {
		t.Error("the start did not wait")
	}
}
