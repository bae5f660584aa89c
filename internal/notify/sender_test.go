package notify

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"configsync/internal/store"
	"configsync/internal/store/storetest"
	"configsync/internal/testenv"
)

func TestReplicasSendEachEventOnceAndInOrderPastADeadReceiver(t *testing.T) {
	testenv.Long(t)
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			<-t.Context().Done()
		}))
		t.Cleanup(silent.Close)
		all, pins := newInbox(t, "all"), newInbox(t, "pins")
		pins.Events = []store.EventType{store.PinSet}
		add(t, db, store.PinSet, store.EventData{Reason: "before any receiver"})
		var n *Notifier
		for range 3 {
			n = notifierFor(t, db, &replica{}, Receiver{Name: "dead", URL: silent.URL, Format: Slack}, all.Receiver, pins.Receiver)
			run(t, n)
		}
		const count = 20
		for i := range int64(count) {
			add(t, db, []store.EventType{store.PinSet, store.PinLifted}[i%2], store.EventData{Job: i + 1})
		}
		testenv.Eventually(t, "only the dead receiver lags", func() bool { return fmt.Sprint(n.Backlog(t.Context())) == "map[all:0 dead:20 pins:0]" })
		for box, stride := range map[*inbox]int{all: 1, pins: 2} {
			for i, got := range box.got() {
				if got.Data.Job != int64(i*stride+1) {
					t.Fatalf("request %d to %s is %s", i, box.Name, got.body)
				}
			}
			if len(box.got()) != count/stride {
				t.Errorf("%s had %d requests", box.Name, len(box.got()))
			}
		}
	})
}

func TestAFailureIsRetriedWithTheSameIDAndOnlyARefusedBodyIsGivenUp(t *testing.T) {
	testenv.Long(t)
	for status, givenUp := range map[int]bool{307: false, 400: false, 404: false, 429: false, 500: false, 413: true} {
		db, box := storetest.SQLite(t), newInbox(t, "box", slices.Repeat([]int{status}, refusedAttempts)...)
		notifierFor(t, db, &replica{}, box.Receiver)
		add(t, db, store.PinSet, store.EventData{})
		add(t, db, store.PinLifted, store.EventData{})
		var logged strings.Builder
		for attempt := range refusedAttempts + 1 {
			// A restart makes the receiver due at once.
			n := notifierFor(t, db, &replica{}, box.Receiver)
			n.options.Log = slog.New(slog.NewTextHandler(&logged, nil))
			_, err := n.senders[0].step(t.Context())
			must(t, err)
			if attempt == 0 {
				if pause, err := n.senders[0].step(t.Context()); err != nil || pause == 0 || !strings.Contains(logged.String(), "retry_in=1m30s") {
					t.Fatalf("%d: it pauses for %v: %v: %s", status, pause, err, &logged)
				}
			}
		}
		got := box.got()
		if len(got) != refusedAttempts+1 || strings.Contains(logged.String(), "hush") {
			t.Fatalf("%d: %d requests, and the log is %s", status, len(got), &logged)
		}
		if last := got[refusedAttempts]; (last.header.Get("webhook-id") != got[0].header.Get("webhook-id")) != givenUp || (last.Type == store.PinLifted) != givenUp {
			t.Errorf("%d: the last request is %s", status, last.body)
		}
	}
}

func TestTheURLAndTheSecretsAreReadForEachRequest(t *testing.T) {
	box := newInbox(t, "box")
	address := box.URL
	box.URL, box.URLFile = "", fileOf(t, address+"\r\n")
	s, event := notifierFor(t, storetest.SQLite(t), &replica{}, box.Receiver).senders[0], store.NewEvent(store.PinSet, store.EventData{})
	must(t, s.post(t.Context(), event))
	must(t, os.WriteFile(box.URLFile, []byte(address+"2"), 0o600))
	must(t, os.WriteFile(box.SecretFile, []byte("\uFEFF"+secretOf("b")+"\r\n\r\n"+secretOf("c")+"\r\n"), 0o600))
	must(t, s.post(t.Context(), event))
	for i, want := range []struct{ path, keys string }{{"/hush", "a"}, {"/hush2", "bc"}} {
		got := box.got()[i]
		var signatures []string
		for _, letter := range want.keys {
			mac := hmac.New(sha256.New, []byte(strings.Repeat(string(letter), 32)))
			mac.Write([]byte(event.ID + "." + got.header.Get("webhook-timestamp") + "." + string(got.body)))
			signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
		}
		if got.path != want.path || got.header.Get("webhook-signature") != strings.Join(signatures, " ") {
			t.Errorf("%s has %v", got.path, got.header)
		}
	}
}

func TestAReceiversCertificateIsCheckedAndItsPathReachesNoError(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer server.Close()
	s := notifierFor(t, storetest.SQLite(t), &replica{}, Receiver{Name: "chat", URL: server.URL + "/hush", Format: Slack}).senders[0]
	if err := s.post(t.Context(), store.Event{}); err == nil || !strings.Contains(err.Error(), "certificate") || strings.Contains(err.Error(), "hush") {
		t.Errorf("got %v", err)
	}
	s.receiver.CAFile = fileOf(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	must(t, s.post(t.Context(), store.Event{}))
}

func TestADiffThatCannotBeMadeIsUnknownAndAnOldEventExpires(t *testing.T) {
	storetest.Each(t, func(t *testing.T, db *store.Store) {
		box := newInbox(t, "box")
		n := notifierFor(t, db, &replica{}, box.Receiver)
		must(t, db.Write(t.Context(), func(tx *store.Tx) error {
			return tx.Events().Add(store.Event{Type: store.PinSet, At: time.Now().Add(-store.KeepEvents - time.Minute)})
		}))
		add(t, db, store.RevisionLive, store.EventData{Revision: "b", Previous: "a"})
		add(t, db, store.RevisionLive, store.EventData{Revision: "b", Previous: "b"})
		run(t, n)
		for _, got := range box.await(t, 2) {
			if got.Data.Diff != nil || !strings.Contains(got.Data.DiffText, "unknown") {
				t.Errorf("got %s", got.body)
			}
		}
	})
}
