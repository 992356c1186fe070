package ber

import (
	"tandem/dsp"
	"tandem/internal/block"
)

// The benchmark of Yang et al.: one relay, two antennas at each node, flat
// links and unit noise. The axis is the power PT per antenna, over both phases.
// Each of a codeword's carriers is an independent draw.
const twoAntennaDraws = 64

var (
	twoAntennaPaper = scheme{
		axis: axisAntenna, sweep: "0:2:8", modulations: []dsp.Modulation{dsp.QPSK, dsp.BPSK, dsp.QAM16},
		relays: []int{1}, detectors: []string{"ml", "squaring"}, fadings: onlyStatic,
	}
	otAFScheme  = twoAntennaPaper.with("ot-af", twoAntenna(block.Amplify, 1))
	otSDFScheme = twoAntennaPaper.with("ot-sdf", twoAntenna(block.SoftDecision, 1))
	ntAFScheme  = twoAntennaPaper.with("nt-af", twoAntenna(block.Amplify, 2), maySwitch)
	ntSDFScheme = twoAntennaPaper.with("nt-sdf", twoAntenna(block.SoftDecision, 2), maySwitch)
)

func maySwitch(s *scheme) { s.canSwitch = true }

// twoAntennaLink is a channel on each carrier, indexed [from][to][carrier].
type twoAntennaLink block.Codeword

func newTwoAntennaLink() twoAntennaLink { return twoAntennaLink(block.NewCodeword(twoAntennaDraws)) }

func (l twoAntennaLink) draw(r *random, power float64) {
	for from := range l {
		for _, gains := range l[from] {
			for k := range gains {
				gains[k] = r.fade(power)
			}
		}
	}
}

func (l twoAntennaLink) at(k int) block.Mat2 {
	return block.Mat2{{l[0][0][k], l[0][1][k]}, {l[1][0][k], l[1][1][k]}}
}

// add adds x, sent through the link, to y.
func (l twoAntennaLink) add(y, x block.Codeword) {
	var path [twoAntennaDraws]complex64
	for slot := range y {
		for to := range y[slot] {
			for from := range l {
				dsp.Mul(path[:], x[slot][from], l[from][to])
				dsp.AddScaled(y[slot][to], path[:], 1)
			}
		}
	}
}

// hear sets y to x through the link, plus noise.
func (l twoAntennaLink) hear(r *random, y, x block.Codeword) {
	for slot := range y {
		for _, heard := range y[slot] {
			clear(heard)
			r.addNoise(heard, 1)
		}
	}
	l.add(y, x)
}

type twoAntennaBench struct {
	settings
	*payload
	forwarding              block.Forwarding
	codewords               int // 1 for the ot schemes and 2 for nt
	sourcePower, relayPower float64

	relay    *block.TwoAntennaRelay
	receiver *block.TwoAntennaDetector

	// The links from the source include its amplitude in that phase.
	toRelay, direct, again, fromRelay twoAntennaLink
	sent, forwarded                   [2]block.Codeword
	y                                 [4]block.Codeword
}

func twoAntenna(f block.Forwarding, codewords int) builder {
	return func(s settings, snrDB float64) (simulator, error) {
		receiver, err := block.NewTwoAntennaDetector(f, s.modulation, twoAntennaDraws)
		if err != nil {
			return nil, err
		}
		half := fromDB(snrDB) / 2 // in nt, the relay shares the second phase's half with the source
		b := &twoAntennaBench{
			settings: s, payload: newPayload(s.modulation, 2*codewords*twoAntennaDraws), forwarding: f, codewords: codewords,
			sourcePower: half, relayPower: half / float64(codewords),
			relay: block.NewTwoAntennaRelay(f, twoAntennaDraws), receiver: receiver,
			toRelay: newTwoAntennaLink(), direct: newTwoAntennaLink(), again: newTwoAntennaLink(), fromRelay: newTwoAntennaLink(),
		}
		for i := range 2 {
			b.sent[i], b.forwarded[i] = block.NewCodeword(twoAntennaDraws), block.NewCodeword(twoAntennaDraws)
			b.y[i], b.y[i+2] = block.NewCodeword(twoAntennaDraws), block.NewCodeword(twoAntennaDraws)
		}
		return b.simulate, nil
	}
}

func (b *twoAntennaBench) drawLinks(r *random) {
	b.toRelay.draw(r, b.sourcePower)
	b.direct.draw(r, b.sourcePower)
	b.fromRelay.draw(r, 1)
	switch {
	case b.antennaSwitching:
		b.again.draw(r, b.relayPower)
	case b.codewords == 2:
		for from := range b.again {
			for to := range b.again[from] {
				dsp.Scale(b.again[from][to], b.direct[from][to], amplitude(b.relayPower/b.sourcePower))
			}
		}
	}
	squaring := b.detector == "squaring"
	for k := range twoAntennaDraws {
		g := b.toRelay.at(k)
		gain := b.forwarding.Gain(g, 1, float32(b.relayPower))
		b.relay.Prepare(k, g, gain)
		ch := block.TwoAntennaChannel{Direct: b.direct.at(k), Again: b.again.at(k), Noise: 1}
		ch.Relayed, ch.RelayNoise = b.forwarding.Path(g, b.fromRelay.at(k), gain, 1)
		if squaring {
			ch.RelayNoise = block.Mat2{}
		}
		b.receiver.Prepare(k, ch)
	}
}

func (b *twoAntennaBench) simulate(r *random, count *Count) {
	b.drawLinks(r)
	b.draw(r)
	for i := range b.codewords {
		x1, x2 := halves(b.symbols[2*i*twoAntennaDraws:][:2*twoAntennaDraws])
		block.AlamoutiEncode(b.sent[i], x1, x2)
		b.direct.hear(r, b.y[i], b.sent[i])
		b.toRelay.hear(r, b.forwarded[i], b.sent[i])
		b.relay.Forward(b.forwarded[i], b.forwarded[i])
	}
	if b.codewords == 1 {
		b.fromRelay.hear(r, b.y[1], b.forwarded[0])
		b.receiver.DetectOT(b.llr, b.y[0], b.y[1])
	} else {
		block.NTRotate(b.sent[1])
		block.NTRotate(b.forwarded[1])
		for i := range 2 {
			b.fromRelay.hear(r, b.y[2+i], b.forwarded[1-i])
			b.again.add(b.y[2+i], b.sent[i])
		}
		b.receiver.DetectNT(b.llr, b.y[0], b.y[1], b.y[2], b.y[3])
	}
	symbols, bits := 2*b.codewords, b.modulation.Bits()
	for k := range twoAntennaDraws {
		var wrong int
		for symbol := range symbols {
			wrong += b.errorsIn((symbol*twoAntennaDraws+k)*bits, bits)
		}
		count.addDraw(symbols*bits, wrong)
	}
}
