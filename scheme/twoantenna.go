package scheme

import (
	"errors"
	"fmt"
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// The schemes of Yang, Song, No and Shin (2009) have one relay, and two antennas at each node. A
// segment holds two Alamouti codewords, X1 and X2, which the relay forwards as T1 and T2. In the
// ot schemes it has the second phase to itself. In the nt schemes it sends R·T2, T1 while the
// source sends X1, R·X2. The air format is in docs/air-format-two-antennas.md.
var (
	otAF  = twoAntennaScheme("ot-af", block.Amplify, false)
	otSDF = twoAntennaScheme("ot-sdf", block.SoftDecision, false)
	ntAF  = twoAntennaScheme("nt-af", block.Amplify, true)
	ntSDF = twoAntennaScheme("nt-sdf", block.SoftDecision, true)
)

func twoAntennaScheme(name string, forwarding block.Forwarding, nt bool) *Scheme {
	return &Scheme{
		Name: name, Antennas: 2, DefaultRelays: 1, MaxRelays: 1, SourceAgain: nt,
		bodies: func(h *frame.Header) (source, relay int) {
			// The second phase starts with one more segment, in which the relay sounds its noise.
			return bodySamples(plainSegments(h), frame.Prefix), bodySamples(1+plainSegments(h), secondPrefix(h, nt))
		},
		check: func(h *frame.Header) error {
			const mostSpreadSamples = 1024
			switch {
			case h.Relays > 1:
				return fmt.Errorf("%s has one relay, whose two antennas send the whole code: "+
					"give --relays 1, or use tr-ofdm or otp-df for more", name)
			case nt && h.SpreadSamples > mostSpreadSamples:
				return fmt.Errorf("a prefix covers a --max-delay of at most %d samples: "+
					"lower it, or use ot-af or ot-sdf, whose relay sends alone", mostSpreadSamples)
			case h.Switching && !nt:
				return errors.New("only nt-af and nt-sdf switch antennas: check the source")
			}
			return nil
		},
		newWorker: func() Worker { return newTwoAntennaWorker(forwarding, nt) },
	}
}

// secondPrefix returns the prefix of the second phase. A beacon's two copies blur its time, once
// at the relay and once at the destination.
func secondPrefix(h *frame.Header, nt bool) int {
	if !nt {
		return frame.Prefix
	}
	return frame.RelayPrefix(h.SpreadSamples+2*frame.BeaconLagSamples, (1+plainSegments(h))*frame.SegmentSymbols)
}

// segmentPair is a segment on two antennas.
type segmentPair [2]sync.Segment

// codeword returns the first or the second codeword on a segment's first so many carriers.
func (p *segmentPair) codeword(i, carriers int) block.Codeword {
	return block.Codeword{
		{p[0][2*i][:carriers], p[1][2*i][:carriers]},
		{p[0][2*i+1][:carriers], p[1][2*i+1][:carriers]},
	}
}

// again turns X1, X2 into what the source sends in the second phase of an nt scheme.
func (p *segmentPair) again() { block.NTRotate(p.codeword(1, frame.Carriers)) }

// cross turns T1, T2 into what the relay of an nt scheme sends.
func (p *segmentPair) cross() {
	p.again()
	for a := range p {
		first, second := (*[2][frame.Carriers]complex64)(p[a][:2]), (*[2][frame.Carriers]complex64)(p[a][2:])
		*first, *second = *second, *first
	}
}

// patternPair holds the Pattern of each of a node's antennas.
type patternPair [2]sync.Pattern

// Training and pilots are the codewords A(1, 1) and A(ω, −ω), ω = e^(jπ/4), and go through all
// that the data do. With these, the four antennas of an nt scheme's second phase are orthogonal.
var (
	plainPatterns   = patternPair{{1, -1, omega, -1i * omega}, {1, 1, -omega, -1i * omega}}
	againPatterns   = plainPatterns.after((*segmentPair).again)
	crossedPatterns = plainPatterns.after((*segmentPair).cross)
)

const omega = (1 + 1i) / math.Sqrt2

func (p patternPair) after(operate func(*segmentPair)) patternPair {
	var s segmentPair
	for a := range p {
		for i, v := range p[a] {
			s[a][i][0] = v
		}
	}
	operate(&s)
	for a := range p {
		for i := range p[a] {
			p[a][i] = s[a][i][0]
		}
	}
	return p
}

// setKnown writes one antenna's training or pilots, which are a segment's last values.
func (p *segmentPair) setKnown(antenna int, values []complex64) {
	for i, v := range plainPatterns[antenna] {
		dsp.Scale(p[antenna][i][frame.Carriers-len(values):], values, v)
	}
}

type twoAntennaWorker struct {
	coder
	forwarding block.Forwarding
	nt         bool
	modulator  *frame.Modulator
	out        segmentPair

	observer twoAntennaObserver

	// At a relay.
	relay          *block.TwoAntennaRelay
	firstHop       observed
	noiseAmplitude [2][frame.Carriers]float32 // of the noise forwarded, by antenna and carrier
	noiseDB        int

	// At a destination.
	detectors [dsp.QAM16 + 1]*block.TwoAntennaDetector
	silence   observedSegment
	guess     []byte
}

func newTwoAntennaWorker(forwarding block.Forwarding, nt bool) *twoAntennaWorker {
	w := &twoAntennaWorker{forwarding: forwarding, nt: nt, modulator: frame.NewModulator()}
	w.observer.grids = [2]*sync.Grid{sync.NewGrid(), sync.NewGrid()}
	w.relay = block.NewTwoAntennaRelay(forwarding, w.forwardedCarriers())
	return w
}

// secondPower is each antenna's share of a burst's power in the second phase. In the first it is 1/2.
func (w *twoAntennaWorker) secondPower() float32 {
	if w.nt {
		return 0.25
	}
	return 0.5
}

func (w *twoAntennaWorker) Send(body [][]complex64, h *frame.Header, payload []byte) {
	const n = frame.DataCarriers
	segments := plainSegments(h)
	symbols := w.encode(h, payload, (segments-1)*segmentData)
	prefix, first, power := frame.Prefix, 0, float32(0.5)
	if h.Sender > 0 {
		prefix, first, power = secondPrefix(h, w.nt), 1, w.secondPower()
	}
	for s := range segments {
		for i := range 2 {
			w.out.setKnown(i, frame.KnownSigns(s))
			if s > 0 {
				x := symbols[(s-1)*segmentData+2*i*n:]
				block.AlamoutiEncode(w.out.codeword(i, n), x[:n], x[n:2*n])
			}
		}
		if h.Sender > 0 {
			w.out.again()
		}
		w.write(body, first+s, prefix, frame.SegmentOrder(s))
	}
	for _, x := range body {
		clear(x[:bodySamples(first, prefix)])
		dsp.Scale(x, x, complex(sqrt32(power), 0))
	}
}

// write modulates out into a body, after so many segments.
func (w *twoAntennaWorker) write(body [][]complex64, after, prefix int, order *frame.Order) {
	size := prefix + frame.FFTSize
	for a := range w.out {
		x := body[a][bodySamples(after, prefix):]
		for i := range w.out[a] {
			w.modulator.Symbol(x[i*size:][:size], &w.out[a][i], order, false)
		}
	}
}

func sqrt32(x float32) float32 { return float32(math.Sqrt(float64(x))) }
