package node

import (
	"fmt"
	"math"

	"tandem/sync"
)

// clues is the listener's state as other goroutines may see it.
type clues struct {
	levels sync.Levels
	finder sync.Clues
	reason string // why the last good header led to nothing

	foreignNetwork uint8 // the last one heard
}

func (l *listener) publishClues() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.clues.levels, l.clues.finder = l.stream.Levels, l.finder.Clues
	l.totals.SamplesInvalid = l.stream.Levels.InvalidSamples
	l.totals.Interferers = l.interferers()
	l.stream.Levels.Watch = l.totals.FramesOK == 0
}

// reportReason reports the event, and keeps its reason for the diagnosis.
func (l *listener) reportReason(result Result, reason string) {
	l.event.Reason = reason
	l.mu.Lock()
	l.clues.reason = reason
	l.mu.Unlock()
	l.report(result)
}

// Diagnosis says what was seen and what to try, or is empty once a frame has come through. It is
// safe from any goroutine.
func (l *listener) Diagnosis() string {
	l.mu.Lock()
	t, c := l.totals, l.clues
	l.mu.Unlock()
	if t.FramesOK > 0 {
		return ""
	}
	return c.describe(t) + c.clipping() + interference(t.Interferers)
}

func (c *clues) describe(t Totals) string {
	const (
		silentPower = 1e-12
		burstRatio  = 2 // blocks of noise stay within 1.5 times their mean power
	)
	levelDB := 10 * math.Log10(c.levels.MeanPower)
	switch {
	case t.SamplesRead == 0:
		return "no samples arrived: check that the input is not empty, and that the radio is streaming"
	case c.reason != "":
		return "headers were read, but no frame came through: " + c.reason
	case t.LateBursts > 0:
		return fmt.Sprintf("all %d bursts were late: raise the source's --turnaround, or lower the rate", t.LateBursts)
	case t.FramesDropped > 0:
		return fmt.Sprintf("the radio held back all %d bursts: check its duty-cycle limit, and that it is plugged in", t.FramesDropped)
	case t.FramesBadPayload > 0:
		return fmt.Sprintf("%d headers were good but every payload failed its CRC: raise the gains, or have the source "+
			"use --mod bpsk, --fec 1/2 or a larger --max-delay", t.FramesBadPayload)
	case t.FramesForeign > 0:
		return fmt.Sprintf("%d bursts were of network %d, and none of this node's: give every node the same --network",
			t.FramesForeign, c.foreignNetwork)
	case c.finder.OtherVersion > 0:
		return "the source uses another version of the air format: run the same release on every node"
	case t.FramesBadHeader > 0:
		return fmt.Sprintf("%d preambles were found but every header was bad: the signal is too weak or distorted, "+
			"so change the gains, and check that --rate matches the source's", t.FramesBadHeader)
	case t.Preambles > 0:
		return "only other relays were heard, and not the source: check the path from the source, and its --tx-gain"
	case c.finder.Mirrored > 0:
		return fmt.Sprintf("%d preambles had a mirrored spectrum: I and Q are swapped, so add or remove --swap-iq", c.finder.Mirrored)
	case t.SamplesInvalid > t.SamplesRead/100:
		return fmt.Sprintf("%d samples were NaN, infinite or huge: the input is probably not cf32, so give --format", t.SamplesInvalid)
	case c.finder.Unconfirmed > 2:
		return fmt.Sprintf("%d bursts began like preambles but did not match: the carrier may be over %.1f%% of the rate away, "+
			"so check --freq and --rate against the source's", c.finder.Unconfirmed, 100*sync.MaxCFO)
	case c.levels.MeanPower < silentPower && t.Interferers == (Interferers{}):
		return "no energy, only silence or DC: check that the source is transmitting, and the antenna, --rx-gain and --format"
	case c.levels.PeakPower > burstRatio*c.levels.MeanPower:
		return fmt.Sprintf("bursts of energy up to %.0f dBFS, but no preamble: they may be another system's, "+
			"or --rate, --freq, --format or --channels may differ from the source's", 10*math.Log10(c.levels.PeakPower))
	}
	return fmt.Sprintf("no energy above a steady %.0f dBFS, and no preamble: check that the source is transmitting, "+
		"that --freq and --rate match its own, and raise the gains", levelDB)
}

func interference(all Interferers) string {
	if len(all.List()) == 0 {
		return ""
	}
	return fmt.Sprintf("; narrow interference is being removed (%v): if it is far above the bursts, move --freq away from it", all)
}

func (c *clues) clipping() string {
	if c.levels.ClippedBlocks*100 <= c.levels.Blocks {
		return ""
	}
	return fmt.Sprintf("; the input is clipping %d%% of the time, so lower --rx-gain or add an attenuator",
		c.levels.ClippedBlocks*100/c.levels.Blocks)
}
