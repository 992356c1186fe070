package scheme

import (
	"fmt"
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// segmentData is the number of symbols that a segment carries uncoded.
const segmentData = frame.SegmentSymbols * frame.DataCarriers

// trainingPattern is the Pattern of a transmitter whose training is not coded further.
var trainingPattern = sync.Pattern{1, 1, -1, 1}

// ofdm is what the schemes on OFDM carriers share.
type ofdm struct {
	coder
	modulator *frame.Modulator
	grid      *sync.Grid
	segment   sync.Segment
	pair      [2][frame.FFTSize]complex64 // the symbols that a relay is working on
	clean     [1][]complex64              // the source's body, as a relay has made it again
	branches  [2]branch
	out, more matched
}

func newOFDM() ofdm { return ofdm{modulator: frame.NewModulator(), grid: sync.NewGrid()} }

func bodySamples(segments, prefix int) int {
	return segments * frame.SegmentSymbols * (prefix + frame.FFTSize)
}

// relayPrefix returns the prefix of relays that amplify a body of so many segments.
func relayPrefix(h *frame.Header, segments int) int {
	if h.Relays == 1 {
		return frame.Prefix
	}
	return frame.RelayPrefix(h.SpreadSamples, segments*frame.SegmentSymbols)
}

// amplifiedBodies returns the lengths of a body of so many segments, and of its amplified copy.
func amplifiedBodies(h *frame.Header, segments int) (source, relay int) {
	return bodySamples(segments, frame.Prefix), bodySamples(segments, relayPrefix(h, segments))
}

// checkPrefix refuses a prefix in which the relays' carriers would drift apart within one pair.
func checkPrefix(h *frame.Header) error {
	const mostSamples = 1024
	if h.Relays > 1 && h.SpreadSamples > mostSamples {
		return fmt.Errorf("a prefix covers a --max-delay of at most %d samples: lower it, or use otp-df", mostSamples)
	}
	return nil
}

// writeSegments writes a body with training and pilots in a pattern. fill sets the data carriers
// of each segment from 1 up.
func (o *ofdm) writeSegments(body []complex64, pattern *sync.Pattern, mirrored bool, fill func(dst *sync.Segment, s int)) {
	for s := range len(body) / bodySamples(1, frame.Prefix) {
		if s > 0 {
			fill(&o.segment, s)
		}
		signs := frame.KnownSigns(s)
		for i := range o.segment {
			dsp.Scale(o.segment[i][frame.Carriers-len(signs):], signs, pattern[i])
			o.modulator.Symbol(body[:frame.SymbolSamples], &o.segment[i], frame.SegmentOrder(s), mirrored)
			body = body[frame.SymbolSamples:]
		}
	}
}

// writePlain writes a body that carries symbols as they are.
func (o *ofdm) writePlain(body, symbols []complex64, mirrored bool) {
	o.writeSegments(body, &trainingPattern, mirrored, func(dst *sync.Segment, s int) {
		for i := range dst {
			copy(dst[i][:frame.DataCarriers], symbols[(s-1)*segmentData+i*frame.DataCarriers:])
		}
	})
}

// locate finds the body of bursts that are on the air together.
func locate(heard []*sync.Burst, prefix, segments int) sync.Body {
	return sync.Body{
		Window:   sync.Window(heard, layoutOf(&heard[0].Header), prefix),
		CFO:      sync.CommonCFO(heard),
		Prefix:   prefix,
		Segments: segments,
	}
}

// pairOperation is what a relay does to two symbols, in time and without their prefixes.
type pairOperation func(id int, out1, out2, in1, in2 []complex64)

// amplify forwards a body pair by pair. Each symbol is cut clear of the first hop's echoes and
// given a new prefix, so that all of that prefix is left for the second hop.
func (o *ofdm) amplify(body []complex64, id int, heard *sync.Burst, gain float32, segments int, operate pairOperation) {
	o.grid.Open(heard, 0, locate([]*sync.Burst{heard}, frame.Prefix, segments))
	o.grid.Amplify(gain)
	o.writePairs(body, id, &heard.Header, segments, o.grid.Cut, operate)
}

// amplifyClean forwards the body that source writes for a payload, in place of one that was heard.
func (o *ofdm) amplifyClean(body []complex64, id int, h *frame.Header, payload []byte, source Worker, operate pairOperation) {
	samples := layoutOf(h).SourceBodySamples
	o.clean[0] = resize(o.clean[0], samples)
	source.Send(o.clean[:], h, payload)
	cut := func(dst []complex64, symbol int) { copy(dst, o.clean[0][symbol*frame.SymbolSamples+frame.Prefix:]) }
	o.writePairs(body, id, h, samples/bodySamples(1, frame.Prefix), cut, operate)
}

// writePairs writes a relay's body from the source's symbols, which cut gives without their prefixes.
func (o *ofdm) writePairs(body []complex64, id int, h *frame.Header, segments int, cut func(dst []complex64, symbol int), operate pairOperation) {
	in1, in2 := o.pair[0][:], o.pair[1][:]
	prefix := relayPrefix(h, segments)
	size := prefix + frame.FFTSize
	for symbol := 0; symbol < segments*frame.SegmentSymbols; symbol += 2 {
		cut(in1, symbol)
		cut(in2, symbol+1)
		out1, out2 := body[symbol*size:][:size], body[(symbol+1)*size:][:size]
		operate(id, out1[prefix:], out2[prefix:], in1, in2)
		frame.AddPrefix(out1)
		frame.AddPrefix(out2)
	}
}

// branch is one transmitter's part in a body, at one receiving antenna.
type branch struct {
	tracker sync.Tracker
	noise   [frame.Carriers]float32
	usual   [frame.PilotCycle][frame.DataCarriers]float32 // the inverse of noise, on each segment's data carriers

	// In the present segment: the channel h, h over the noise, and |h|² over the noise.
	h, weighted [frame.DataCarriers]complex64
	gain        [frame.DataCarriers]float32
	weight      [frame.DataCarriers]float32
}

// fit estimates the channel, once noise is set.
func (b *branch) fit(g *sync.Grid, pattern *sync.Pattern) {
	b.tracker.Fit(g, pattern, &b.noise)
	var inverse [frame.Carriers]float32
	for i, n := range &b.noise {
		inverse[i] = 1 / n
	}
	for s := 1; s < len(g.Segments) && s <= frame.PilotCycle; s++ {
		for i, k := range frame.SegmentOrder(s).Index[:frame.DataCarriers] {
			b.usual[s%frame.PilotCycle][i] = inverse[k]
		}
	}
}

// seek moves to a segment. One whose pilots miss by far more than the noise counts for less.
func (b *branch) seek(segment int, misfit float64) {
	const tolerated = 3.5
	trust := float32(min(1, tolerated/(misfit+1e-9)))
	if trust == 1 {
		b.weight = b.usual[segment%frame.PilotCycle]
	} else {
		for i, w := range &b.usual[segment%frame.PilotCycle] {
			b.weight[i] = w * trust
		}
	}
	b.tracker.Channel(&b.h, segment)
	dsp.MulReal(b.weighted[:], b.h[:], b.weight[:])
	dsp.Power(b.gain[:], b.h[:])
	dsp.MulReals(b.gain[:], b.gain[:], b.weight[:])
}

// ownNoise sets the receiver's own noise on each carrier, as the beacons measured it.
func ownNoise(noise *[frame.Carriers]float32, heard []*sync.Burst, antenna int) {
	// A strong beacon's figure is inflated by its own distortion, and an interferer may have
	// struck only one, so the mean is the safer choice.
	clear(noise[:])
	for _, b := range heard {
		for i, n := range &b.Noise[antenna] {
			noise[i] += n / float32(len(heard))
		}
	}
}

// addForwardedNoise adds, so many times over, the noise that a relay amplified. Its header gives
// the level, and its beacon the second hop that colours it.
func addForwardedNoise(noise *[frame.Carriers]float32, b *sync.Burst, antenna int, times float32) {
	level := times * float32(math.Pow(10, -float64(b.Header.NoiseDB)/10)) * frame.Carriers / frame.FFTSize
	for i, g := range &b.Gain[antenna] {
		noise[i] += level * g
	}
}

// totalNoise sets the receiver's own noise plus what each relay heard forwards.
func totalNoise(noise *[frame.Carriers]float32, heard []*sync.Burst, antenna int) {
	ownNoise(noise, heard, antenna)
	for _, b := range heard {
		if b.Header.Sender > 0 {
			addForwardedNoise(noise, b, antenna, 1)
		}
	}
}

// overAntennas sums in out what match finds on each antenna.
func (o *ofdm) overAntennas(out *matched, b *sync.Burst, body sync.Body, symbols int, match func(dst *matched, antenna int)) {
	for a := range b.Antennas() {
		dst := out
		if a > 0 {
			dst = &o.more
		}
		dst.reset(symbols)
		o.grid.Load(b, a, body)
		match(dst, a)
		dst.discountPulses(o.grid, body)
		if a > 0 {
			out.add(dst)
		}
	}
}

// matchPlain fills out with the data carriers of one transmitter's body.
func (o *ofdm) matchPlain(out *matched, b *sync.Burst, segments int, pattern *sync.Pattern, mirrored bool) {
	body := locate([]*sync.Burst{b}, frame.Prefix, segments)
	body.Mirrored, body.PatternSymbols = mirrored, 1
	o.overAntennas(out, b, body, (segments-1)*segmentData, func(dst *matched, antenna int) {
		br := &o.branches[0]
		for i := range br.noise {
			br.noise[i] = b.Noise[antenna][i]
			if mirrored {
				br.noise[i] = b.Noise[antenna][frame.Carriers-1-i]
			}
		}
		br.fit(o.grid, pattern)
		at := 0
		for s := 1; s < segments; s++ {
			br.seek(s, br.tracker.Misfit(s))
			for i := range frame.SegmentSymbols {
				dsp.MulConj(dst.z[at:][:frame.DataCarriers], o.grid.Segments[s][i][:frame.DataCarriers], br.weighted[:])
				at += copy(dst.gain[at:], br.gain[:])
			}
		}
	})
}

// relayPatterns returns what two relays make of the source's pattern. On one carrier, or a block
// of one sample, a relay's operation in time is its operation on the carriers.
func relayPatterns(source sync.Pattern, operate pairOperation) (relays [2]sync.Pattern) {
	for r := range relays {
		for i := 0; i < frame.SegmentSymbols; i += 2 {
			operate(r+1, relays[r][i:i+1], relays[r][i+1:i+2], source[i:i+1], source[i+1:i+2])
		}
	}
	return relays
}

// seekBoth moves two relays' branches to a segment, and sums their gains in the first.
func (o *ofdm) seekBoth(segment int) (first, second *branch) {
	first, second = &o.branches[0], &o.branches[1]
	misfit := (first.tracker.Misfit(segment) + second.tracker.Misfit(segment)) / 2
	first.seek(segment, misfit)
	second.seek(segment, misfit)
	dsp.AddReals(first.gain[:], first.gain[:], second.gain[:])
	return first, second
}
