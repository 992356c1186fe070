package measure

import (
	"math"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/plan"
	"tandem/frame"
	"tandem/node"
)

// Count is what came of one visit to a point, or of several.
type Count struct {
	Frames        int64   `json:"frames"` // that the source's radio took
	FrameErrors   int64   `json:"frame_errors"`
	Unheard       int64   `json:"frames_unheard,omitempty"` // of those, the destination read no header
	Bits          int64   `json:"bits"`
	BitErrors     int64   `json:"bit_errors"` // an unheard frame's bits count as guessed
	DeliveredBits int64   `json:"delivered_bits"`
	AirSeconds    float64 `json:"air_s"`
	Faults        Faults  `json:"faults,omitzero"`
	// Hops is keyed as the columns are: source_relay1.
	Hops map[string]control.Hop `json:"hops,omitempty"`
}

// Faults are the doing of hosts and radios. A channel causes none of them.
type Faults struct {
	LateBursts    int64 `json:"late_bursts,omitempty"`
	DroppedBursts int64 `json:"dropped_bursts,omitempty"`
	Overflows     int64 `json:"overflows,omitempty"`
	Underflows    int64 `json:"underflows,omitempty"`
	GivenUp       int64 `json:"frames_given_up,omitempty"`
}

func (f *Faults) add(other Faults) {
	f.LateBursts += other.LateBursts
	f.DroppedBursts += other.DroppedBursts
	f.Overflows += other.Overflows
	f.Underflows += other.Underflows
	f.GivenUp += other.GivenUp
}

func faultsBetween(before, after node.Totals) Faults {
	return Faults{
		LateBursts: after.LateBursts - before.LateBursts, DroppedBursts: after.FramesDropped - before.FramesDropped,
		Overflows: after.Overflows - before.Overflows, Underflows: after.Underflows - before.Underflows,
		GivenUp: after.FramesGivenUp - before.FramesGivenUp,
	}
}

func (c *Count) add(other Count) {
	c.Frames += other.Frames
	c.FrameErrors += other.FrameErrors
	c.Unheard += other.Unheard
	c.Bits += other.Bits
	c.BitErrors += other.BitErrors
	c.DeliveredBits += other.DeliveredBits
	c.AirSeconds += other.AirSeconds
	c.Faults.add(other.Faults)
	for name, hop := range other.Hops {
		c.addHop(name, hop)
	}
}

func (c *Count) addHop(name string, hop control.Hop) {
	if hop.Bursts == 0 {
		return
	}
	if c.Hops == nil {
		c.Hops = map[string]control.Hop{}
	}
	sum := c.Hops[name]
	c.Hops[name] = control.Hop{Bursts: sum.Bursts + hop.Bursts, SNRSum: sum.SNRSum + hop.SNRSum}
}

// snrDB is NaN for a hop on which nothing was heard.
func (c *Count) snrDB(hop string) float64 {
	return 10 * math.Log10(c.Hops[hop].SNRSum/float64(c.Hops[hop].Bursts))
}

func hopName(from, to string) string { return from + "_" + to }

// statuses holds each node's status, by name.
type statuses = map[string]control.Status

// countRun compares what the source sent in its latest run with what the others heard of it.
func countRun(before, after statuses) Count {
	source := after[plan.Source]
	run, needs := source.Progress, needsOf(source.Settings)
	got, _ := after[plan.Destination].Tally(run.Run)
	frameBits := 8 * needs.frameBytes
	c := Count{
		Frames: run.Sent, FrameErrors: run.Sent - got.OK, Unheard: max(run.Sent-got.Heard, 0),
		Bits: run.Sent * frameBits, DeliveredBits: got.OK * frameBits, AirSeconds: float64(run.AirSamples) / source.Radio.RateHz,
	}
	c.BitErrors = got.BitErrors + c.Unheard*frameBits/2
	c.addHop(hopName(plan.Source, plan.Destination), got.From[0])
	takingPart := []string{plan.Source, plan.Destination}
	for id := 1; id <= min(needs.relays, frame.MaxRelays); id++ {
		relay := plan.RelayName(id)
		heard, _ := after[relay].Tally(run.Run)
		c.addHop(hopName(plan.Source, relay), heard.From[0])
		c.addHop(hopName(relay, plan.Destination), got.From[id])
		takingPart = append(takingPart, relay)
	}
	for _, name := range takingPart {
		c.Faults.add(faultsBetween(before[name].Totals, after[name].Totals))
	}
	return c
}
