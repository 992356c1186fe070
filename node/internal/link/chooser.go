package link

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
)

// advice is a receiver's choice for the frames that come to it.
type advice struct {
	long  Mode // carries the most
	short Mode // gets a little through soonest
}

// Reading is what one frame's beacons measured: ratios of signal to noise power, 0 where none was heard.
type Reading struct {
	Direct              float64
	FirstHop, SecondHop [frame.MaxRelays]float64
}

// neededDB returns the SNR at which half of the full frames arrive over a plain channel.
func neededDB(m Mode) float64 {
	return [...][4]float64{
		dsp.BPSK:  {frame.FEC12: -1, frame.FEC23: 0.7, frame.FEC34: 1.7, frame.FECNone: 7},
		dsp.QPSK:  {frame.FEC12: 2, frame.FEC23: 3.8, frame.FEC34: 4.8, frame.FECNone: 10.5},
		dsp.QAM16: {frame.FEC12: 7.5, frame.FEC23: 10, frame.FEC34: 11.2, frame.FECNone: 17.5},
	}[m.Mod][m.FEC]
}

const (
	// Each frame moves its mode's correction by up to learnDB, and each turn forgets a share of
	// every correction, so that a mode that has failed is tried again now and then.
	learnDB, forgetShare                = 0.5, 0.005
	leastCorrectionDB, mostCorrectionDB = -3, 30
	// After probeTurns without the relays, they are called for one turn if they might do better.
	probeTurns = 16
	// shortBytes stands for a short turn: a ping, a keystroke or a few acknowledgements.
	shortBytes = 256
)

// horizons holds the weight of the latest turn in a quick mean and in a slow one.
var horizons = [...]float64{0.6, 0.04}

// chooser picks the modes for the frames that an end receives.
//
// One frame's reading gives the chance that it would have arrived in every other mode too. The
// chooser keeps a quick and a slow mean of those chances, and trusts whichever has lately foretold
// the next turn better: the quick one in slow fades, the slow one in fast. What the SNR cannot
// show, such as echoes and phase noise, it learns from the frames that fail.
type chooser struct {
	beliefs  []belief
	misses   [len(horizons)]float64 // each horizon's recent squared error
	usual    Reading                // each relay's hops, when it is heard
	ceilings [2]ceiling             // without relays, and with them
	unasked  int                    // turns since the relays last took part
	advice   advice
}

// belief is what is known of one option.
type belief struct {
	*option
	longRate, shortRate float64 // data in a sample and exchanges in a sample, if nothing is lost
	fullBytes           int
	correctionDB        float64
	chance              [len(horizons)]float64
	turns               float64 // that have gone into chance
	sum, frames         float64 // of the chances in this turn
}

func newChooser(p *planner) chooser {
	sturdiest := p.sturdiest().Mode
	c := chooser{advice: advice{sturdiest, sturdiest}, ceilings: [2]ceiling{newCeiling(), newCeiling()}}
	for i := range p.options {
		o := &p.options[i]
		long := p.fit(o, headBytes, math.MaxInt32, p.longestTurn())
		short := p.fit(o, headBytes, shortBytes, math.MaxInt32)
		rest := short.samples + 2*p.TurnaroundSamples // of the round, if the other direction is like this one
		c.beliefs = append(c.beliefs, belief{
			option: o, fullBytes: p.mostFrameBytes(o),
			longRate:  float64(long.dataBytes) / float64(long.samples+rest),
			shortRate: 1 / float64(short.samples+rest),
		})
	}
	return c
}

func (b *belief) needed() float64 { return math.Pow(10, (neededDB(b.Mode)+b.correctionDB)/10) }

// chanceOf returns the chance that a frame with this reading arrives.
func (b *belief) chanceOf(r *Reading) float64 {
	needed := b.needed()
	passes := func(snr float64) float64 { // from 10% to 90% in 1.6 dB
		return 1 - 1/(1+math.Pow(snr/needed, 12))
	}
	switch {
	case !b.relayed():
		return passes(r.Direct)
	case !b.scheme.Decodes:
		// Relay i's noise arrives at a_i times the receiver's own: SNR = Σ a_i·s_i / (1 + Σ a_i).
		signal, noise := 0.0, 1.0
		for i := range b.Relays {
			a := r.SecondHop[i] / (1 + r.FirstHop[i])
			signal, noise = signal+a*r.FirstHop[i], noise+a
		}
		return passes(r.Direct + signal/noise)
	}
	var chance float64
	for decoders := range 1 << b.Relays {
		likelihood, snr := 1.0, r.Direct
		for i := range b.Relays {
			if decodes := passes(r.FirstHop[i]); decoders>>i&1 == 1 {
				likelihood, snr = likelihood*decodes, snr+r.SecondHop[i]
			} else {
				likelihood *= 1 - decodes
			}
		}
		chance += likelihood * passes(snr)
	}
	return chance
}

func (c *chooser) find(m Mode) *belief {
	for i := range c.beliefs {
		if c.beliefs[i].Mode == m {
			return &c.beliefs[i]
		}
	}
	return nil
}

func (c *chooser) ceilingOf(b *belief) *ceiling { return &c.ceilings[valueIf(b.relayed(), 1)] }

// note takes one frame. Of one that was missed, the reading is zero.
func (c *chooser) note(m Mode, payloadBytes int, r Reading, arrived bool) {
	used := c.find(m)
	if used == nil {
		return
	}
	expected := used.chanceOf(&r)
	if used.scheme.Decodes && r.SecondHop == [frame.MaxRelays]float64{} {
		expected = max(expected, used.chance[c.horizon()]) // their silence may be this mode's own fault
	}
	if used.relayed() {
		c.unasked = 0
		c.fillInSilentRelays(&r, used)
	}
	outcome := float64(valueIf(arrived, 1))
	telling := !arrived || 2*payloadBytes >= used.fullBytes // a short frame's arrival proves little
	for i := range c.beliefs {
		b := &c.beliefs[i]
		switch {
		case b == used && telling:
			b.sum, b.frames = b.sum+outcome, b.frames+1
		case used.relayed() || !b.relayed():
			b.sum, b.frames = b.sum+b.chanceOf(&r), b.frames+1
		}
	}
	const likely = 0.9
	if telling && (arrived || expected > likely) {
		c.ceilingOf(used).note(m, arrived)
	}
	if telling {
		used.correctionDB = min(max(used.correctionDB+learnDB*(expected-outcome), leastCorrectionDB), mostCorrectionDB)
	}
}

// fillInSilentRelays guesses the hops of each relay that stayed silent because it could not decode.
func (c *chooser) fillInSilentRelays(r *Reading, used *belief) {
	const weight = 0.2
	for i := range used.Relays {
		switch {
		case r.SecondHop[i] > 0:
			c.usual.FirstHop[i] += weight * (r.FirstHop[i] - c.usual.FirstHop[i])
			c.usual.SecondHop[i] += weight * (r.SecondHop[i] - c.usual.SecondHop[i])
		case used.scheme.Decodes:
			r.FirstHop[i], r.SecondHop[i] = min(c.usual.FirstHop[i], used.needed()/2), c.usual.SecondHop[i]
		}
	}
}

func (c *chooser) horizon() int {
	if c.misses[0] < c.misses[1] {
		return 0
	}
	return 1
}

// closeTurn takes in the frames noted since the last call, and renews the advice.
func (c *chooser) closeTurn() {
	const missMemory = 0.9
	var misses [len(horizons)]float64
	heard := false
	for i := range c.beliefs {
		b := &c.beliefs[i]
		if b.frames == 0 {
			continue
		}
		heard = true
		b.turns++
		for h, weight := range horizons {
			miss := b.sum/b.frames - b.chance[h]
			misses[h] += miss * miss
			b.chance[h] += max(weight, 1/b.turns) * miss
		}
		b.sum, b.frames = 0, 0
		b.correctionDB *= 1 - forgetShare
	}
	if !heard {
		return
	}
	for h := range misses {
		c.misses[h] = missMemory*c.misses[h] + misses[h]
	}
	for i := range c.ceilings {
		c.ceilings[i].closeTurn(c.beliefs)
	}
	c.unasked++
	c.advise()
}

func (c *chooser) advise() {
	h := c.horizon()
	chance := func(b *belief) float64 { return b.chance[h] * float64(valueIf(c.ceilingOf(b).allows(b.Mode), 1)) }
	// The little that is added breaks a tie between hopeless options, toward the sturdier.
	hope := func(b *belief) float64 { return 1e-3 / b.needed() * float64(1+valueIf(b.relayed(), 1)) }
	longScore := func(b *belief) float64 { return (chance(b) + hope(b)) * b.longRate }
	long := c.best(longScore)
	// A short turn that is lost costs a round or more, so its chance counts several times over.
	short := c.best(func(b *belief) float64 { return (math.Pow(chance(b), 4) + hope(b)) * b.shortRate })

	fastest := c.best(func(b *belief) float64 { return float64(valueIf(b.relayed(), 1)) * b.longRate })
	if c.unasked > probeTurns && fastest.relayed() && fastest.longRate > longScore(long) {
		long = c.best(func(b *belief) float64 { return float64(valueIf(b.relayed(), 1)) * longScore(b) })
		short = long
	}
	c.advice = advice{long.Mode, short.Mode}
}

func (c *chooser) best(score func(*belief) float64) *belief {
	best := &c.beliefs[0]
	for i := range c.beliefs {
		if b := &c.beliefs[i]; score(b) > score(best) {
			best = b
		}
	}
	return best
}
