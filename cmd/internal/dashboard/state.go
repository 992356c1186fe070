package dashboard

import (
	"context"
	"slices"
	"sync"
	"time"

	"tandem/cmd/internal/metrics"
	"tandem/node"
	"tandem/radio"
)

const (
	rowPeriod = 100 * time.Millisecond
	// Links go from the page, and later from the metrics, this long after the last frame.
	pageMemory    = 3 * time.Second
	metricsMemory = time.Minute
)

// Role names the kind of node that is watched.
type Role string

// The roles.
const (
	Source      Role = "source"
	Relay       Role = "relay"
	Destination Role = "destination"
)

// Config says what to show. Its functions are called from any goroutine.
type Config struct {
	// Title, if set, names the page in place of the role.
	Title string
	// Simulated is true if the radio is no device.
	Simulated bool
	Role      Role
	RelayID   int
	Radio     interface {
		Info() radio.Info
		Stats() radio.Stats
	}
	Monitor *Monitor
	Totals  func() node.Totals
	// Testbed, if set, takes the place of Radio, Monitor and Totals. There are then no metrics.
	Testbed Testbed
	// Notice, if set, returns what the operator should know, or "".
	Notice func() string
	// Lanes, if set, takes the place of the node's own account of its frames.
	Lanes []Lane
	// Panel, if set, adds controls to the page, and API adds those of --control. Give at most one.
	// With neither, and no SetPicture, the server has no route that changes anything.
	Panel Panel
	API   API
	// Lesson and Mechanism, if set, add their panels.
	Lesson    *Lesson
	Mechanism func() *Mechanism
	// SetPicture, if set, takes the file of a user's picture, or nil for the first picture again.
	SetPicture func(file []byte) error
}

// Lane is one path whose loss and throughput are plotted.
type Lane struct {
	Label string
	// Caption, if set, stands under the picture.
	Caption string
	Count   func() Count
	// Picture, if set, returns as a PNG file what has come through.
	Picture func() []byte
	// SinceChange, if set, counts the frames sent with the controls as they are now, and Pictured
	// those of them that are in the picture.
	SinceChange, Pictured func() Count
	// Monitor, if set, watches another destination on the same clock, whose losses are marked too.
	Monitor *Monitor
}

// state is the body of /api/state.
type state struct {
	view
	Role      Role          `json:"role"`
	RelayID   int           `json:"relay_id"`
	Radio     radioState    `json:"radio"`
	Notice    string        `json:"notice"`
	Totals    node.Totals   `json:"totals"`
	Lanes     []laneState   `json:"lanes"`
	Waterfall spectrumState `json:"waterfall"`
	Controls  []Control     `json:"controls"`

	Title     string       `json:"title,omitempty"`
	Simulated bool         `json:"simulated,omitempty"`
	Trace     []tracePoint `json:"trace,omitempty"`
	Lesson    *Lesson      `json:"lesson,omitempty"`
	Mechanism *Mechanism   `json:"mechanism,omitempty"`
	Nodes     []Node       `json:"nodes,omitempty"`
	// MaxPictureBytes is 0 if the server takes no picture.
	MaxPictureBytes int `json:"max_picture_bytes,omitempty"`
}

type radioState struct {
	Name   string  `json:"name"`
	RateHz float64 `json:"rate_hz"`
	FreqHz float64 `json:"freq_hz"`
	Up     bool    `json:"up"`
}

type laneState struct {
	Count
	Label   string  `json:"label"`
	Recent  rates   `json:"recent"`
	History []rates `json:"history"`
	Picture []byte  `json:"picture_png,omitempty"`

	Caption       string    `json:"caption,omitempty"`
	SinceChange   *Count    `json:"since_change,omitempty"`
	Pictured      *Count    `json:"pictured,omitempty"`
	LostAtSeconds []float64 `json:"lost_at_seconds,omitzero"`
}

type spectrumState struct {
	Bins       int     `json:"bins"`
	RowSeconds float64 `json:"row_seconds"`
	Rows       []byte  `json:"rows"`
}

// board keeps the page's past, so that a browser that comes late sees it too.
type board struct {
	Config

	mu        sync.Mutex
	waterfall *waterfall
	histories []history
}

func newBoard(cfg Config) *board {
	if cfg.Lanes == nil {
		cfg.Lanes = []Lane{{Label: "This " + string(cfg.Role), Count: func() Count { return countOf(cfg.Role, cfg.Totals()) }}}
	}
	return &board{Config: cfg, waterfall: newWaterfall(), histories: make([]history, len(cfg.Lanes))}
}

func (b *board) sample(ctx context.Context) {
	rows, seconds := time.NewTicker(rowPeriod), time.NewTicker(time.Second)
	defer rows.Stop()
	defer seconds.Stop()
	if b.Testbed != nil {
		rows.Stop() // the destination keeps the waterfall
	}
	b.count(time.Now())
	for {
		select {
		case <-ctx.Done():
			return
		case <-seconds.C:
			b.count(time.Now())
		case <-rows.C:
			b.mu.Lock()
			b.waterfall.advance(b.Monitor.tap.segments)
			b.mu.Unlock()
		}
	}
}

func (b *board) count(now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for i, lane := range b.Lanes {
		b.histories[i].add(now, lane.Count())
	}
}

// ownState is what a node in this program sees.
func (b *board) ownState(now time.Time) state {
	info := b.Radio.Info()
	s := state{
		view: b.Monitor.view(now.Add(-pageMemory)), Role: b.Role, RelayID: b.RelayID, Totals: b.Totals(),
		Radio: radioState{Name: info.Name, RateHz: info.RateHz, FreqHz: info.FreqHz, Up: !b.Radio.Stats().Down},
	}
	if b.Role == Destination && s.Scheme != "" {
		s.Trace = b.Monitor.traced()
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	s.Waterfall = spectrumState{Bins: bins, RowSeconds: rowPeriod.Seconds(), Rows: slices.Clone(b.waterfall.rows[:])}
	return s
}

func (b *board) state(now time.Time) (s state) {
	if b.Testbed != nil {
		s = b.testbedState()
	} else {
		s = b.ownState(now)
	}
	s.Controls, s.Title, s.Simulated, s.Lesson = []Control{}, b.Title, b.Simulated, b.Lesson
	if b.Mechanism != nil {
		s.Mechanism = b.Mechanism()
	}
	if b.SetPicture != nil {
		s.MaxPictureBytes = MaxPictureBytes
	}
	if b.Notice != nil {
		s.Notice = b.Notice()
	}
	if b.Panel != nil {
		s.Controls = b.Panel.Controls()
	}
	for _, lane := range b.Lanes {
		s.Lanes = append(s.Lanes, lane.state())
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for i, h := range b.histories {
		s.Lanes[i].Recent, s.Lanes[i].History = h.headline(now), h.points(now)
	}
	return s
}

func (lane Lane) state() laneState {
	l := laneState{Label: lane.Label, Caption: lane.Caption, Count: lane.Count()}
	if lane.Picture != nil {
		l.Picture = lane.Picture()
	}
	if lane.SinceChange != nil {
		l.SinceChange = new(lane.SinceChange())
	}
	if lane.Pictured != nil {
		l.Pictured = new(lane.Pictured())
	}
	if lane.Monitor != nil {
		l.LostAtSeconds = []float64{}
		for _, point := range lane.Monitor.traced() {
			if point.Lost {
				l.LostAtSeconds = append(l.LostAtSeconds, point.AtSeconds)
			}
		}
	}
	return l
}

func (b *board) reading() metrics.Reading {
	r := metrics.Reading{Totals: b.Totals(), RadioUp: !b.Radio.Stats().Down}
	for _, l := range b.Monitor.view(time.Now().Add(-metricsMemory)).Links {
		r.Heard = append(r.Heard, l.Arrival)
	}
	return r
}
