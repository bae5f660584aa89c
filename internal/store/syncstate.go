package store

import (
	"database/sql"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"configsync/internal/refusal"
)

// SyncState is how far the config repo has been followed. The zero value is a new installation's.
type SyncState struct {
	// Live is the newest activation.
	Live Activation `json:"live"`
	// Accepted is the last commit that passed every check. It is live unless a pin holds.
	Accepted string `json:"accepted"`
	// Pin is nil when no revision is pinned.
	Pin *Pin `json:"pin"`
	// Fetched is the tracked branch's tip, as seen at LastFetch.
	Fetched   Commit    `json:"fetched"`
	LastFetch time.Time `json:"last_fetch"`
	LastJob   int64     `json:"last_job"`
	// Rejection is nil unless Fetched was rejected.
	Rejection *Rejection `json:"rejection"`
	// Repo is the repo that a server was last told to follow, without its credentials.
	// It is empty while the rules come from a starter repo.
	Repo string `json:"repo"`
	// Folder is where in the repo Accepted's files were found.
	Folder string `json:"folder"`
	// Waived is the commit that `recover accept` lets past review.
	Waived   string       `json:"waived"`
	Requests SyncRequests `json:"requests"`
}

// Pin holds one revision live.
type Pin struct {
	Revision string    `json:"revision"`
	By       string    `json:"by"`
	At       time.Time `json:"at"`
}

// Rejection points to the job that rejected a commit.
type Rejection struct {
	Job int64 `json:"job"`
	// Judge names the release and the folder, if the commit's files were at fault: the same
	// judge would say the same again. It is empty for a verdict that may change.
	Judge string `json:"judge"`
}

// SyncRequests is how other processes talk to the leader. Requests for a job are numbered.
type SyncRequests struct {
	Latest int64 `json:"latest"`
	// Awaited is the latest request whose sender wants to read the job.
	Awaited  int64  `json:"awaited"`
	Answered int64  `json:"answered"`
	Trigger  string `json:"trigger"`
	// Stops counts the requests to stop a job, and StopJob is the job that the last one meant.
	Stops   int64 `json:"stops"`
	StopJob int64 `json:"stop_job"`
}

// Add asks for a job, and gives the request's ticket.
func (r *SyncRequests) Add(trigger string, awaited bool) int64 {
	r.Latest++
	r.Trigger = trigger
	if awaited {
		r.Awaited = r.Latest
	}
	return r.Latest
}

// SyncState reads the state.
func (tx *Tx) SyncState() (state SyncState, err error) {
	var text []byte
	err = tx.queryRow(`SELECT state FROM sync_state WHERE id = 1`).Scan(&text)
	if errors.Is(err, sql.ErrNoRows) {
		return state, nil
	}
	if err == nil {
		err = json.Unmarshal(text, &state)
	}
	return state, err
}

// ChangeSyncState lets change edit the state, stores it, and tells the other processes.
func (tx *Tx) ChangeSyncState(change func(*SyncState) error) error {
	state, err := tx.SyncState()
	if err != nil {
		return err
	}
	if err := change(&state); err != nil {
		return err
	}
	text, err := json.Marshal(state)
	if err != nil {
		return err
	}
	err = tx.exec(`INSERT INTO sync_state (id, state) VALUES (1, $1) ON CONFLICT (id) DO UPDATE SET state = excluded.state`, string(text))
	if err != nil {
		return err
	}
	return tx.Notify()
}

// Waive lets one commit past review and the check that it descends from the last accepted one,
// until any commit is accepted, and asks for a job. The commit last fetched may be abbreviated.
// It gives the whole id.
func (tx *Tx) Waive(id string) (string, error) {
	id, err := revisionPrefix(id)
	if err != nil {
		return "", err
	}
	err = tx.ChangeSyncState(func(state *SyncState) error {
		if strings.HasPrefix(state.Fetched.Revision, id) {
			id = state.Fetched.Revision
		}
		if len(id) < commitIDLength {
			return refusal.New(refusal.Invalid, "%s is not the commit that was last fetched; give all %d digits of its id", id, commitIDLength)
		}
		if id == state.Accepted {
			return refusal.New(refusal.Conflict, "%s is already the last accepted revision", id)
		}
		state.Waived = id
		state.Requests.Add("recover", false)
		return nil
	})
	return id, err
}
