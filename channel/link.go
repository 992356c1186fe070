package channel

import (
	"math"
	"math/cmplx"

	"tandem/dsp"
)

// A link is computed in pieces on a fixed grid of the receiver's clock. Within a piece the delay is
// constant and each gain is a straight line, so pieces shrink as drift and Doppler grow.
const (
	longestPiece    = 256
	shortestPiece   = 16
	pieceDrift      = 0.011 // samples
	pieceDopplerRad = 0.1
)

type path struct {
	delay     float64 // samples, the link's included
	amplitude float64
	faders    [MaxAntennas][MaxAntennas]fader // by transmitting, then receiving antenna
}

// link carries one transmitter to one receiver:
//
//	y[n] = e^(j2π·d·freq/rate) · Σ_paths g(n)·x(n + d − delay)
//
// where d is how far the transmitter's clock is ahead of the receiver's at sample n.
type link struct {
	Link
	wayBack         bool // of a link that runs both ways
	tx, rx          clock
	cyclesPerSample float64 // of the carrier
	doppler         clock   // its ahead is the Doppler phase, in radians
	paths           []path
	longestDelay    float64
	piece           int64
	turn            [longestPiece]complex64 // the carrier offset's rotation since a piece's start

	input                   [longestPiece + delayTaps - 1]complex64
	delayed, ramped, output [longestPiece]complex64
}

// configure sets the link's parameters from true time now on.
func (l *link) configure(cfg Link, s *Scenario, tx, rx clock, now float64) {
	if len(cfg.Paths) == 0 {
		cfg.Paths = []Path{{}}
	}
	l.Link, l.tx, l.rx, l.cyclesPerSample = cfg, tx, rx, s.FreqHz/s.RateHz
	l.doppler = l.doppler.retuned(now, 2*math.Pi*cfg.DopplerHz/s.RateHz*1e6)

	drift := (tx.drift - rx.drift) / (1 + rx.drift)
	l.piece = longestPiece
	for l.piece > shortestPiece && float64(l.piece) > min(pieceDrift/math.Abs(drift), pieceDopplerRad/math.Abs(l.doppler.drift)) {
		l.piece /= 2
	}
	turn, step := complex(1, 0), cmplx.Rect(1, 2*math.Pi*drift*l.cyclesPerSample)
	for n := range l.turn {
		l.turn[n] = complex64(turn)
		turn *= step
	}

	var power float64
	for _, p := range cfg.Paths {
		power += amplitude(2 * p.GainDB)
	}
	seed := key(s.Seed).named(cfg.From).named(cfg.To)
	mirrors := l.wayBack && !cfg.Redraw // no two bursts share a draw
	if mirrors {
		seed = key(s.Seed).named(cfg.To).named(cfg.From)
	}
	l.paths, l.longestDelay = make([]path, len(cfg.Paths)), 0
	for i, given := range cfg.Paths {
		p := &l.paths[i]
		p.delay = cfg.DelaySamples + given.DelaySamples
		p.amplitude = amplitude(cfg.GainDB+given.GainDB) / math.Sqrt(power)
		l.longestDelay = max(l.longestDelay, p.delay)
		for pair := range MaxAntennas * MaxAntennas {
			sending, receiving := pair/MaxAntennas, pair%MaxAntennas
			if mirrors {
				sending, receiving = receiving, sending
			}
			p.faders[sending][receiving] = newFader(seed.at(int64(i)).at(int64(pair)), &cfg, i, pair == 0)
		}
	}
}

// ahead returns d at the receiver's sample n.
func (l *link) ahead(n float64) float64 {
	t := l.rx.when(n)
	return l.tx.ahead(t) - l.rx.ahead(t)
}

// add adds to dst what one receiving antenna hears of the segments, from time at on.
func (l *link) add(dst []complex64, antenna int, at int64, segments []segment) {
	end := at + int64(len(dst))
	segments = overlapping(segments,
		at+int64(l.ahead(float64(at))-l.longestDelay)-delayTaps,
		end+int64(l.ahead(float64(end)))+delayTaps)
	if len(segments) == 0 {
		return
	}
	for start := at &^ (l.piece - 1); start < end; start += l.piece {
		if !l.render(start, antenna, segments) {
			continue
		}
		from, to := max(start, at), min(start+l.piece, end)
		dsp.AddScaled(dst[from-at:to-at], l.output[from-start:to-start], 1)
	}
}

// render leaves a piece in l.output, unless it is silent.
func (l *link) render(start int64, antenna int, segments []segment) (heard bool) {
	input, output := l.input[:l.piece+delayTaps-1], l.output[:l.piece]
	shift := l.ahead(float64(start) + float64(l.piece-1)/2)
	var carrier complex128
	for i := range l.paths {
		p := &l.paths[i]
		whole, phase := splitShift(shift - p.delay)
		from := start + whole - (delayTaps/2 - 1)
		for rest := overlapping(segments, from, from+int64(len(input))); len(rest) > 0; {
			group := l.sharingGain(rest)
			rest = rest[len(group):]
			if !heard {
				heard = true
				clear(output)
				_, cycles := math.Modf(l.ahead(float64(start)) * l.cyclesPerSample)
				carrier = cmplx.Rect(1, 2*math.Pi*cycles)
			}
			for sender := range MaxAntennas {
				x := gather(input, group, sender, from)
				if x == nil {
					break
				}
				f, scale := &p.faders[sender][antenna], carrier*complex(p.amplitude, 0)
				first := l.gain(f, group[0].burst, l.rx.when(float64(start)))
				last := l.gain(f, group[0].burst, l.rx.when(float64(start+l.piece)))
				l.addRamped(interpolate(l.delayed[:], x, phase), first*scale, last*scale)
			}
		}
	}
	if heard {
		dsp.Mul(output, output, l.turn[:l.piece])
	}
	return heard
}

// sharingGain returns the leading segments that fade as one.
func (l *link) sharingGain(segments []segment) []segment {
	for n := range segments {
		if l.Redraw && segments[n].burst != segments[0].burst {
			return segments[:n]
		}
	}
	return segments
}

func (l *link) gain(f *fader, burst int64, t float64) complex128 {
	if l.Redraw {
		return f.drawn(burst)
	}
	return f.at(l.doppler.ahead(t))
}

// addRamped adds to l.output x times a gain that runs from first, at x[0], to last, just after its end.
func (l *link) addRamped(x []complex64, first, last complex128) {
	output := l.output[:len(x)]
	dsp.AddScaled(output, x, complex64(first))
	if last != first {
		ramped := l.ramped[:len(x)]
		dsp.MulReal(ramped, x, indexes[:len(x)])
		dsp.AddScaled(output, ramped, complex64((last-first)*complex(1/float64(len(x)), 0)))
	}
}

var indexes = func() (ramp [longestPiece]float32) {
	for n := range ramp {
		ramp[n] = float32(n)
	}
	return ramp
}()
