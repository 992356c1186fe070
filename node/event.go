package node

import "tandem/frame"

// Result is what became of a frame at one node.
type Result string

// A destination reports the first four results, a source Sent, Late and Dropped, and a relay
// all but OK and Sent.
const (
	OK         Result = "ok"
	BadHeader  Result = "bad_header"  // a preamble whose header failed its check
	BadPayload Result = "bad_payload" // a good header whose payload failed its CRC
	Missed     Result = "missed"      // a gap in the sequence numbers: Count frames from Seq on
	Sent       Result = "sent"
	Forwarded  Result = "forwarded"
	Late       Result = "late"    // the burst missed its slot, so nothing was sent
	Dropped    Result = "dropped" // the radio held the burst back
	Skipped    Result = "skipped" // this relay has no part in the frame; Reason says why
)

// Arrival is one transmitter's burst, as the receiving node measured it.
type Arrival struct {
	ID       int     `json:"id"`        // the relay's number; 0 is the source
	AtSample int64   `json:"at_sample"` // the burst's first sample
	Samples  int64   `json:"samples"`
	SNRdB    float64 `json:"snr_db"`   // of this hop: header power over noise power, per sample
	LevelDB  float64 `json:"level_db"` // header power relative to full scale
	CFOHz    float64 `json:"cfo_hz"`
	// DelaySamples is how late the burst was for its slot, relative to the least late relay.
	DelaySamples float64 `json:"delay_samples"`
	// FirstHopSNRdB is the SNR at which a relay says that it heard the source.
	FirstHopSNRdB float64 `json:"first_hop_snr_db"`
}

// Channel is the gain that a burst's beacon met, by receiving antenna and then by carrier, from
// the lowest. Delays count from the Arrival's AtSample.
type Channel [][frame.Carriers]complex64

// NoRun stands for a run that is not yet known.
const NoRun = -1

// Event describes one frame. The node reuses it and its slices: copy what you keep.
type Event struct {
	Result Result `json:"result"`
	Reason string `json:"reason,omitempty"`
	// Run is the source's number for this run, 0 to 511, and is the same at every node. A bad header
	// has that of the last frame heard, or NoRun.
	Run    int    `json:"run"`
	Seq    int64  `json:"seq"`
	Count  int64  `json:"count"` // frames that the event stands for: 1, except for Missed
	Scheme string `json:"scheme,omitempty"`
	Mod    string `json:"mod,omitempty"`
	FEC    string `json:"fec,omitempty"`
	Bytes  int    `json:"bytes"`
	// AtSample and Samples span the frame's last burst (or simultaneous bursts) at this node.
	AtSample int64 `json:"at_sample"`
	Samples  int64 `json:"samples"`
	// MaxDelaySamples is the spread in the relays' arrival that the frame tolerates.
	MaxDelaySamples int `json:"max_delay_samples"`
	// Heard lists the source, if heard directly, and then the relays in order.
	Heard []Arrival `json:"heard,omitempty"`
	// BitErrors counts wrong payload bits, before the CRC, in a frame of the test pattern.
	BitErrors int `json:"bit_errors"`
	// Interferers are those that a relay or a destination was removing at the time.
	Interferers Interferers `json:"interferers,omitzero"`

	Payload  []byte      `json:"-"` // set for OK and Sent
	Symbols  []complex64 `json:"-"` // some equalised data symbols, if Observer.Symbols asks for them
	Channels []Channel   `json:"-"` // one for each of Heard, if Observer.Channels asks for them
}

// Observer lets logs, recorders and dashboards watch a node. The node calls the functions on its
// own goroutine, so they must not block, and must copy what they keep. Any may be nil.
type Observer struct {
	Frame func(*Event)
	// Samples sees what the radio returned, untouched, one slice for each antenna.
	Samples func(at int64, samples [][]complex64, overflow bool)
	// Sending sees each burst that the radio accepted.
	Sending func(at int64, samples [][]complex64)
	// Symbols asks a relay or a destination to fill Event.Symbols.
	Symbols bool
	// Channels asks them to fill Event.Channels.
	Channels bool
}

// Totals counts what a node has done. It is the content of the report file.
type Totals struct {
	SamplesRead      int64 `json:"samples_read"`
	SamplesLost      int64 `json:"samples_lost"`    // in overflows
	SamplesInvalid   int64 `json:"samples_invalid"` // NaN or infinite, and read as zero
	SamplesSent      int64 `json:"samples_sent"`
	Preambles        int64 `json:"preambles"`
	FramesOK         int64 `json:"frames_ok"` // delivered, or by a relay forwarded
	FramesBadHeader  int64 `json:"frames_bad_header"`
	FramesBadPayload int64 `json:"frames_bad_payload"`
	FramesMissed     int64 `json:"frames_missed"`
	FramesDuplicate  int64 `json:"frames_duplicate"`
	FramesGivenUp    int64 `json:"frames_given_up"` // of FramesBadPayload, those that a live node had no time to decode
	FramesForeign    int64 `json:"frames_foreign"`  // bursts of another network
	FramesSent       int64 `json:"frames_sent"`
	FramesSkipped    int64 `json:"frames_skipped"`
	FramesDropped    int64 `json:"frames_dropped"`
	LateBursts       int64 `json:"late_bursts"`
	Overflows        int64 `json:"overflows"`
	HostOverflows    int64 `json:"host_overflows"` // of Overflows, those where this host fell behind
	Underflows       int64 `json:"underflows"`
	Reopens          int64 `json:"reopens"`
	PayloadBytes     int64 `json:"payload_bytes"`
	PatternBits      int64 `json:"pattern_bits"`
	PatternBitErrors int64 `json:"pattern_bit_errors"`
	// Interferers are those that a relay or a destination is removing now.
	Interferers Interferers `json:"interferers,omitzero"`
	// Link is nil but at an end of the two-way link.
	Link *LinkStatus `json:"link,omitempty"`
}
