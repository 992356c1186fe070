package control

import (
	"math"
	"slices"
	"sync"

	"tandem/frame"
	"tandem/node"
)

// Status is the body of /api/status.
type Status struct {
	Name    string `json:"name"` // source, relay1, …, destination or air
	Version string `json:"version"`
	// Instance differs each time that the program starts.
	Instance string `json:"instance"`
	// Flags are those that it started with, and Settings the live ones as they are now.
	Flags    map[string]string `json:"flags,omitempty"`
	Settings Settings          `json:"settings"`
	// Ignored says, for each setting that has no effect on this radio or in this scheme, why not.
	Ignored     map[string]string `json:"ignored,omitempty"`
	MaxTxGainDB *float64          `json:"max_tx_gain_db,omitempty"`
	Network     int64             `json:"network"`
	Radio       Radio             `json:"radio"`

	Totals   node.Totals   `json:"totals,omitzero"`
	Progress node.Progress `json:"progress,omitzero"` // of a source
	Runs     []Tally       `json:"runs,omitempty"`    // the last few that a receiver heard, newest first
	// Delivered is a receiver's account of the newest of them, frame by frame.
	Delivered Deliveries `json:"delivered,omitzero"`
}

// Radio describes a node's radio.
type Radio struct {
	Name     string  `json:"name"`
	RateHz   float64 `json:"rate_hz"`
	FreqHz   float64 `json:"freq_hz"`
	Antennas int     `json:"antennas"`
	Timed    bool    `json:"timed"`
	Up       bool    `json:"up"`
}

// Tally is what a relay or a destination heard of one run.
type Tally struct {
	Run       int   `json:"run"`
	Heard     int64 `json:"heard"` // frames whose header was read
	OK        int64 `json:"ok"`    // of those, delivered
	BitErrors int64 `json:"bit_errors"`
	LastSeq   int64 `json:"last_seq"`
	// From is indexed by sender: the source, and then each relay.
	From [frame.MaxRelays + 1]Hop `json:"from"`
}

// Hop sums the SNR, as a ratio of powers, of the bursts heard from one sender.
type Hop struct {
	Bursts int64   `json:"bursts"`
	SNRSum float64 `json:"snr_sum"`
}

// Tally returns the node's account of a run, and whether it has heard of it.
func (s Status) Tally(run int) (Tally, bool) {
	i := slices.IndexFunc(s.Runs, func(t Tally) bool { return t.Run == run })
	if i < 0 {
		return Tally{}, false
	}
	return s.Runs[i], true
}

// tallies keeps an account of the last few runs.
type tallies struct {
	mu     sync.Mutex
	runs   []Tally // newest first
	latest Deliveries
}

const keptRuns = 8

func (ts *tallies) add(e *node.Event) {
	if len(e.Heard) == 0 {
		return
	}
	ts.mu.Lock()
	defer ts.mu.Unlock()
	ts.latest.add(e)
	t := ts.promote(e.Run)
	t.Heard++
	t.BitErrors += int64(e.BitErrors)
	t.LastSeq = max(t.LastSeq, e.Seq)
	if e.Result == node.OK {
		t.OK++
	}
	for _, a := range e.Heard {
		if snr := math.Pow(10, a.SNRdB/10); snr < math.MaxFloat32 { // and so not NaN
			t.From[a.ID].Bursts++
			t.From[a.ID].SNRSum += snr
		}
	}
}

// promote moves a run's tally to the front, where it makes one if there is none.
func (ts *tallies) promote(run int) *Tally {
	i := slices.IndexFunc(ts.runs, func(t Tally) bool { return t.Run == run })
	if i < 0 {
		i = min(len(ts.runs), keptRuns-1)
		ts.runs = append(ts.runs[:i], Tally{Run: run})
	}
	found := ts.runs[i]
	copy(ts.runs[1:], ts.runs[:i])
	ts.runs[0] = found
	return &ts.runs[0]
}

func (ts *tallies) list() []Tally {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	return slices.Clone(ts.runs)
}
