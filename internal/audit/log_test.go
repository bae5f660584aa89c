package audit

import (
	"crypto/rand"
	"encoding/json"
	"log/slog"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"configsync/internal/policies"
	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

func newLog(t testing.TB, db *store.Store, maxBytes int64) *Log {
	t.Helper()
	log, err := New(db, maxBytes, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return log
}

func asks(actor, action string, target policies.Object) *policies.Request {
	return &policies.Request{
		Subject:  policies.User(actor, policies.Object{}),
		Action:   policies.Action{Name: action},
		Resource: policies.Resource{Properties: target},
	}
}

func everything(t *testing.T, log *Log, filter Filter) (entries []Entry) {
	t.Helper()
	for {
		page, err := log.Search(t.Context(), filter)
		if err != nil {
			t.Fatal(err)
		}
		entries = append(entries, page.Entries...)
		if filter.Before = page.Next; page.Next == 0 {
			return entries
		}
	}
}

func TestPagesHoldEveryDecisionAndWriteOnceInOrder(t *testing.T) {
	testenv.Long(t)
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		// Two replicas, whose batches overlap in time.
		logs := []*Log{newLog(t, db, 1<<20), newLog(t, db, 1<<20)}
		var want []string
		for i := range 120 {
			action := "a" + strconv.Itoa(i)
			want = append(want, action)
			var err error
			if i%5 == 0 {
				err = db.Write(t.Context(), func(tx *store.Tx) error { return tx.Audit(store.AuditEntry{Action: action}) })
			} else {
				logs[i%2].Record("", asks("bob", action, policies.Object{}), policies.Decision{})
			}
			if err == nil && (i%3 == 0 || i >= 118) {
				err = logs[i%2].Flush(t.Context())
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		slices.Sort(want)
		for _, limit := range []int{1, 7, 1000} {
			entries := everything(t, logs[0], Filter{Limit: limit})
			var got []string
			for i, entry := range entries {
				got = append(got, entry.Action)
				if i > 0 && entry.At > entries[i-1].At {
					t.Errorf("limit %d: entry %d is newer than the one before it", limit, i)
				}
			}
			if slices.Sort(got); !slices.Equal(got, want) {
				t.Errorf("limit %d: got %v", limit, got)
			}
		}
	})
}

func TestFiltersChooseByFieldAndNotByLookalikeText(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		log := newLog(t, db, 1<<20)
		log.Record("", asks("bob", "read", policies.Object{}), policies.Decision{Allowed: true, Revision: "abc123"})
		log.Record("", asks("bobby", `x","actor":"bob`, policies.StringObject("a", "", "actor", "bob")), policies.Decision{Revision: "def456"})
		if err := db.Write(t.Context(), func(tx *store.Tx) error {
			return tx.Audit(store.AuditEntry{Actor: "bob", Action: "create", Revision: "def456"})
		}); err != nil {
			t.Fatal(err)
		}
		for name, c := range map[string]struct {
			filter Filter
			want   int
		}{
			"actor":    {Filter{Actor: "bob"}, 2},
			"action":   {Filter{Action: "read"}, 1},
			"denied":   {Filter{Result: Deny}, 1},
			"done":     {Filter{Result: Done}, 1},
			"kind":     {Filter{Kind: Decision}, 2},
			"revision": {Filter{Revision: "def"}, 2},
			"wildcard": {Filter{Revision: "%"}, 0},
			"since":    {Filter{Since: time.Now().Add(time.Hour)}, 0},
			"until":    {Filter{Until: time.Now().Add(-time.Hour)}, 0},
			"span":     {Filter{Since: time.Now().Add(-time.Hour), Until: time.Now().Add(time.Hour)}, 3},
		} {
			c.filter.Limit = 10
			if got := everything(t, log, c.filter); len(got) != c.want {
				t.Errorf("%s: got %d entries, want %d", name, len(got), c.want)
			}
		}
		minutes, err := log.Activity(t.Context(), time.Now().Add(-time.Hour))
		if err != nil || len(minutes) != 1 || minutes[0].Allowed != 1 || minutes[0].Denied != 1 {
			t.Errorf("activity: %+v, %v", minutes, err)
		}
	})
}

func TestLoggedRequestCanBeAskedAgainAndHoldsNoSecret(t *testing.T) {
	log := newLog(t, storetest.SQLite(t), 1<<20)
	var request policies.Request
	err := json.Unmarshal([]byte(`{"subject":{"type":"user","id":"bob","properties":{"auth_token":"hush","groups":["g"],
		"token":{"id":"hush","project":{"id":"p1"}}}},"action":{"name":"a"},
		"resource":{"type":"t","id":"r","properties":{"user":{"Password":"hush"},"n":1.5}}}`), &request)
	if err != nil {
		t.Fatal(err)
	}
	log.RecordFor("nova", "keystone", &request, policies.Decision{Rule: "r", File: "f", Line: 3})
	entry := everything(t, log, Filter{Limit: 1})[0]
	got, _ := json.Marshal(entry.Request)
	want, _ := json.Marshal(request)
	if string(got) != strings.ReplaceAll(string(want), "hush", "[redacted]") {
		t.Errorf("logged %s", got)
	}
	if entry.Caller != "nova" || entry.Set != "keystone" || entry.Rule != "r" || entry.Line != 3 {
		t.Errorf("logged %+v", entry)
	}
	if at, _ := entry.Again().Context.GetString(policies.TimeKey); at != entry.Time.Format(time.RFC3339Nano) {
		t.Errorf("asked again at %q", at)
	}
}

func TestPaddingDoesNotKeepARequestOutOfTheLog(t *testing.T) {
	log := newLog(t, storetest.SQLite(t), 1<<30)
	log.Record("", asks("bob", "a", policies.StringObject("k", strings.Repeat("x", MaxEntrySize))), policies.Decision{})
	log.Record("", asks("bob", strings.Repeat("\x01", MaxEntrySize), policies.Object{}), policies.Decision{})
	entries := everything(t, log, Filter{Actor: "bob", Limit: 10})
	if len(entries) != 2 || !entries[0].Partial || len(entries[0].Action) != outlineText || !entries[1].Partial || entries[1].Action != "a" {
		t.Errorf("logged %+v", entries)
	}
}

func TestWhatDoesNotFitInMemoryIsDroppedAndCounted(t *testing.T) {
	testenv.Long(t)
	log := newLog(t, storetest.SQLite(t), 1<<30)
	large := asks("bob", "a", policies.StringObject("k", strings.Repeat("x", MaxEntrySize-1000)))
	const sent = 1000
	for range sent {
		log.Record("", large, policies.Decision{})
	}
	var held, bytes int64
	for _, waiting := range log.waiting {
		held, bytes = held+waiting.Denied, bytes+int64(len(waiting.lines))
	}
	counts, dropped := log.Totals()
	if bytes > maxWaiting*(batchSize+MaxEntrySize) || dropped == 0 || held+dropped != sent || counts[""].Denied != sent {
		t.Errorf("held %d in %d bytes, dropped %d, counted %+v", held, bytes, dropped, counts)
	}
}

func TestOldestDecisionsMakeRoomOnDisk(t *testing.T) {
	log := newLog(t, storetest.SQLite(t), 4000)
	for i := range 40 {
		log.Record("", asks("bob", strconv.Itoa(i), policies.StringObject("k", rand.Text())), policies.Decision{})
		if err := log.Flush(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	if kept := everything(t, log, Filter{Limit: 100}); len(kept) > 20 || kept[0].Action != "39" {
		t.Errorf("kept %d, the newest is %q", len(kept), kept[0].Action)
	}
}

func TestSearchThatReadsTooMuchGivesAPlaceToGoOn(t *testing.T) {
	testenv.Long(t)
	db := storetest.SQLite(t)
	log := newLog(t, db, 1<<30)
	log.Record("", asks("ana", "a", policies.Object{}), policies.Decision{})
	// Every later batch is one line that no filter chooses.
	var later []store.DecisionBatch
	at := time.Now().Add(time.Hour).UnixMicro()
	filler := log.encoder.EncodeAll([]byte(linePrefix+strconv.FormatInt(at, 10)+`,"request":`+strings.Repeat(" ", batchSize)), nil)
	for i := range int64(scanBudget/batchSize + 1) {
		later = append(later, store.DecisionBatch{First: at + i, Last: at + i, Denied: 1, Entries: filler})
	}
	if err := db.Write(t.Context(), func(tx *store.Tx) error { return tx.Decisions().Add(later, 1<<30) }); err != nil {
		t.Fatal(err)
	}
	first, err := log.Search(t.Context(), Filter{Actor: "ana", Limit: 10})
	if err != nil || len(first.Entries) != 0 || first.Next == 0 {
		t.Fatalf("the first page is %+v, %v", first, err)
	}
	if rest := everything(t, log, Filter{Actor: "ana", Limit: 10, Before: first.Next}); len(rest) != 1 {
		t.Errorf("the rest is %+v", rest)
	}
}

func BenchmarkRecord(b *testing.B) {
	log := newLog(b, nil, 1<<20)
	request := asks("bob", "managesf.membership:create", policies.StringObject("project", "nova", "group", "dev-group"))
	for b.Loop() {
		log.Record("", request, policies.Decision{Allowed: true})
		if open := log.waiting[0]; len(open.lines) > batchSize/2 {
			open.lines = open.lines[:0]
		}
	}
}

func TestFiltersByTargetSetAndCaller(t *testing.T) {
	db := storetest.SQLite(t)
	log := newLog(t, db, 1<<20)
	log.Record("", asks("bob", "own", policies.StringObject("project", "nova", "group", "nova-dev")), policies.Decision{})
	log.Record("", asks("nova", "lookalike", policies.StringObject("project", "novaX")), policies.Decision{})
	log.RecordFor("svc", "files", asks("bob", "what-if", policies.StringObject("owner", "nova")), policies.Decision{})
	for _, project := range []string{"nova", "swift", "swift"} {
		err := db.Write(t.Context(), func(tx *store.Tx) error {
			return tx.Audit(store.AuditEntry{Action: "wrote-" + project, Target: policies.StringObject("project", project)})
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	for query, want := range map[string]string{
		"target=project=nova": "own wrote-nova",
		"target=nova":         "own what-if wrote-nova",
		"target=project=nova&target=group=nova-dev": "own",
		"service=files":          "what-if",
		"service=.&actor=bob":    "own",
		"service=.&target=swift": "wrote-swift wrote-swift",
		"caller=svc":             "what-if",
	} {
		values, _ := url.ParseQuery(query)
		filter, err := ParseFilter(values, store.Paging{Limit: 1})
		var got []string
		for _, entry := range everything(t, log, filter) {
			got = append(got, entry.Action)
		}
		if slices.Sort(got); err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s: got %v, %v; want %s", query, got, err, want)
		}
	}
}
