package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// observed is one phase of a frame as a node's first two antennas heard it, scaled so that their
// own noise has unit variance. It has no segments if the phase was not heard.
type observed struct {
	segments   []observedSegment          // from segment 1 on
	relayNoise [frame.Carriers]block.Mat2 // by carrier index
}

type observedSegment struct {
	y segmentPair
	// The channel on the data carriers, from the source itself and through the relay.
	paths [2]channelMatrix
}

const (
	fromSource = iota
	throughRelay
)

// channelMatrix is indexed [from][to][carrier].
type channelMatrix [2][2][frame.DataCarriers]complex64

func (m *channelMatrix) at(i int) block.Mat2 {
	return block.Mat2{{m[0][0][i], m[0][1][i]}, {m[1][0][i], m[1][1][i]}}
}

// twoAntennaObserver estimates every path from two or four antennas to two. Each has its own
// tracker: source and relay share a carrier, but neither a phase, a delay nor a sample clock.
type twoAntennaObserver struct {
	grids    [2]*sync.Grid
	trackers [2][2][2]sync.Tracker // [path][from][to]
	// By antenna and carrier index: the noise on the pilots, and what gives a node's own unit variance.
	noise, whitening [2][frame.Carriers]float32
}

// observeFirst fills dst from the source's first burst.
func (o *twoAntennaObserver) observeFirst(dst *observed, b *sync.Burst) {
	heard := []*sync.Burst{b}
	for to := range o.noise {
		ownNoise(&o.noise[to], heard, to)
		for k, n := range &o.noise[to] {
			o.whitening[to][k] = 1 / sqrt32(n)
		}
	}
	o.observe(dst, b, locate(heard, frame.Prefix, plainSegments(&b.Header)), [2]*patternPair{fromSource: &plainPatterns})
}

// observeSecond fills dst from the bursts of the second phase. It looks for the body of a sender
// whose beacon was lost too, since that body would otherwise be unexplained interference.
func (o *twoAntennaObserver) observeSecond(dst *observed, heard []*sync.Burst, forwarding block.Forwarding, nt bool) {
	// The estimate of an amplified path errs by about this share of the forwarded noise, and in
	// any direction. Without it the detector would trust directions that the noise does not reach.
	const estimateError = 0.06
	h := &heard[0].Header
	body := locate(heard, secondPrefix(h, nt), 1)
	o.readRelayNoise(&dst.relayNoise, heard, body)
	for to := range o.noise {
		ownNoise(&o.noise[to], heard, to)
		for k, own := range &o.noise[to] {
			b := &dst.relayNoise[k]
			if forwarding == block.Amplify { // a soft-decision relay sends fresh pilots
				forwarded := energy32(b[0][to]) + energy32(b[1][to])
				o.noise[to][k] += forwarded
				own += estimateError * forwarded
			}
			weight := 1 / sqrt32(own)
			o.whitening[to][k] = weight
			b[0][to], b[1][to] = times32(weight, b[0][to]), times32(weight, b[1][to])
		}
	}
	body.Window += int64(bodySamples(1, body.Prefix))
	body.Segments = plainSegments(h)
	patterns := [2]*patternPair{throughRelay: &plainPatterns}
	if nt {
		patterns = [2]*patternPair{fromSource: &againPatterns, throughRelay: &crossedPatterns}
	}
	o.observe(dst, heard[0], body, patterns)
}

// readRelayNoise reads the segment in which the relay sounds the way that its noise takes. The
// result is off by a phase on each carrier, which no covariance depends on.
func (o *twoAntennaObserver) readRelayNoise(dst *[frame.Carriers]block.Mat2, heard []*sync.Burst, body sync.Body) {
	var level float32
	for _, b := range heard {
		if b.Header.Sender == 1 {
			level = float32(math.Pow(10, -float64(b.Header.NoiseDB)/20)) / frame.SegmentSymbols
		}
	}
	for to, g := range o.grids {
		g.Load(heard[0], to, body)
		for from := range plainPatterns {
			var sum [frame.Carriers]complex64
			for i, v := range plainPatterns[from] {
				dsp.AddScaled(sum[:], g.Segments[0][i][:], complex(level*real(v), -level*imag(v)))
			}
			for k, v := range &sum {
				dst[k][from][to] = v
			}
		}
	}
}

// observe follows each path that has patterns through a body, once noise and whitening are set.
func (o *twoAntennaObserver) observe(dst *observed, b *sync.Burst, body sync.Body, patterns [2]*patternPair) {
	const toleratedMisfit = 3.5
	dst.segments = resize(dst.segments, body.Segments-1)
	if patterns[fromSource] == nil || patterns[throughRelay] == nil {
		body.PatternSymbols = 2
	}
	for to, g := range o.grids {
		g.Load(b, to, body)
		for path, pair := range patterns {
			for from := 0; from < 2 && pair != nil; from++ {
				o.trackers[path][from][to].Fit(g, &pair[from], &o.noise[to])
			}
		}
		for s := 1; s < body.Segments; s++ {
			// A segment whose pilots miss by far more than the noise, or that a pulse has struck, counts for less.
			misfit := toleratedMisfit
			for path, pair := range patterns {
				if pair != nil {
					misfit = max(misfit, o.trackers[path][0][to].Misfit(s), o.trackers[path][1][to].Misfit(s))
				}
			}
			trust := sqrt32(min(float32(toleratedMisfit/misfit), g.Trust(s*frame.SegmentSymbols, frame.SegmentSymbols)))
			var weight [frame.DataCarriers]float32
			for i, k := range frame.SegmentOrder(s).Index[:frame.DataCarriers] {
				weight[i] = trust * o.whitening[to][k]
			}

			out := &dst.segments[s-1]
			for i := range out.y[to] {
				dsp.MulReal(out.y[to][i][:frame.DataCarriers], g.Segments[s][i][:frame.DataCarriers], weight[:])
			}
			for path, pair := range patterns {
				for from := range 2 {
					if h := &out.paths[path][from][to]; pair == nil {
						clear(h[:])
					} else {
						o.trackers[path][from][to].Channel(h, s)
						dsp.MulReal(h[:], h[:], weight[:])
					}
				}
			}
		}
	}
}

func energy32(x complex64) float32 { return real(x)*real(x) + imag(x)*imag(x) }

func times32(k float32, x complex64) complex64 { return complex(k*real(x), k*imag(x)) }

func matrixEnergy(m *block.Mat2) float32 {
	return energy32(m[0][0]) + energy32(m[0][1]) + energy32(m[1][0]) + energy32(m[1][1])
}
