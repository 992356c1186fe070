package ber

import (
	"math/bits"
	"slices"

	"tandem/dsp"
	"tandem/frame"
)

// ideal is the chain with nothing to estimate. Its nodes know every header,
// time, carrier and channel, so it works on data symbols alone, with the air
// format's code, SNR per symbol and relay gains. Every receiver's noise has
// variance 1, and a channel's phase makes no difference.
type ideal struct {
	*chain
	snr float64 // P over the noise in a sample
	// focus is a symbol's SNR over a sample's, and copies how often the source sends each symbol.
	focus, copies float64
	groupSymbols  int                                         // a frame is padded to a multiple of it
	oneHop        func(r *random, llr []float32, snr float64) // fills llr from the source's burst
	relayed       func(r *random, d *frameDraw)               // fills k.llr from the relays' bursts
	// demodulate fills k.llr from what a relay that amplifies has heard, at an SNR per symbol.
	demodulate func(heard []complex64, snr float64)

	codec         frame.Codec
	sent, decoded []byte
	codedBits     int
	*payload
	directLLR []float32
	gain      []float32
	shares    [2]float64 // of full power, at which each relay amplified the last frame

	// Each of these has room for the longest form that a scheme gives the symbols.
	coded, forwarded, received []complex64    // from the source, from a relay, at the destination
	heard                      [2][]complex64 // at each relay
	separated, estimates       []complex64    // of the coded symbols and of the data
	weights1, weights2         []complex64    // each relay's channel over its noise
}

func (c *chain) idealNodes(snrDB float64) (frameSimulator, error) {
	k, err := c.newIdeal(snrDB)
	if err != nil {
		return nil, err
	}
	return k.simulate, nil
}

func (c *chain) newIdeal(snrDB float64) (*ideal, error) {
	k := &ideal{
		chain: c, snr: fromDB(snrDB), focus: float64(frame.FFTSize) / frame.Carriers, copies: 1,
		sent: make([]byte, c.frameBytes), decoded: make([]byte, c.frameBytes), codedBits: frame.CodedBits(c.frameBytes, c.format.FEC),
	}
	k.groupSymbols, k.oneHop, k.demodulate = 2*frame.DataCarriers, k.hearCoherently, k.demodulateCoherently
	err := c.twin(k)
	if err != nil {
		return nil, err
	}
	groupBits := k.groupSymbols * c.format.Mod.Bits()
	n := (k.codedBits + groupBits - 1) / groupBits * k.groupSymbols
	k.payload, k.gain = newPayload(c.format.Mod, n), make([]float32, n)
	k.directLLR = make([]float32, len(k.llr))
	for _, x := range []*[]complex64{&k.coded, &k.heard[0], &k.heard[1], &k.forwarded, &k.received, &k.separated, &k.estimates, &k.weights1, &k.weights2} {
		*x = samples(2 * n)
	}
	return k, nil
}

func (k *ideal) simulate(r *random, frames, bits *Count) error {
	d := k.chain.draw(r)
	for i := range k.sent {
		k.sent[i] = byte(r.data.Uint32())
	}
	k.codec.Encode(k.bits[:k.codedBits], k.sent, k.format.FEC)
	frame.Pad(k.bits[k.codedBits:])
	k.mod.Map(k.symbols, k.bits)
	k.tally(k.receive(r, &d), frames, bits)
	return nil
}

// receive tries the direct copy, the relayed one and their sum, as a destination does.
func (k *ideal) receive(r *random, d *frameDraw) (o outcome) {
	if k.directGain > 0 {
		k.hearSource(r, k.directLLR, &d.direct)
		o = k.decode(k.directLLR)
		if o.delivered || k.relayed == nil {
			return o
		}
	}
	k.relayed(r, d)
	o = k.decode(k.llr)
	if o.delivered || k.directGain == 0 {
		return o
	}
	for i, soft := range k.directLLR {
		k.llr[i] += soft
	}
	return k.decode(k.llr)
}

func (k *ideal) decode(llr []float32) outcome {
	o := outcome{delivered: k.codec.Decode(k.decoded, llr[:k.codedBits], k.format.FEC)}
	for i, b := range k.decoded {
		o.bitErrors += bits.OnesCount8(b ^ k.sent[i])
	}
	return o
}

// hearSource fills llr from the source's own burst.
func (k *ideal) hearSource(r *random, llr []float32, l *link) {
	k.oneHop(r, llr, k.snr*l.powerGain()*k.focus*k.copies)
}

func (k *ideal) hearCoherently(r *random, llr []float32, snr float64) {
	z, gain := matched(r, k.estimates, k.gain, k.symbols, snr)
	k.mod.Demap(llr, z, gain)
}

func (k *ideal) demodulateCoherently(heard []complex64, snr float64) {
	z := k.estimates[:len(heard)]
	dsp.Scale(z, heard, amplitude(snr))
	fill(k.gain, float32(snr))
	k.mod.Demap(k.llr, z, k.gain)
}

// addNoiseTo returns x at a power, in noise, in the memory of dst.
func addNoiseTo(r *random, dst, x []complex64, power float64) []complex64 {
	dst = dst[:len(x)]
	dsp.Scale(dst, x, amplitude(power))
	r.addFastNoise(dst, 1)
	return dst
}

// matched returns a matched filter's output for x at an SNR, in the memory of z and gain.
func matched(r *random, z []complex64, gain []float32, x []complex64, snr float64) ([]complex64, []float32) {
	z, gain = addNoiseTo(r, z, x, snr), gain[:len(x)]
	dsp.Scale(z, z, amplitude(snr))
	fill(gain, float32(snr))
	return z, gain
}

// amplified is the way through a relay that amplifies, in powers.
type amplified struct {
	heard         []complex64 // the source's symbols, as the relay has them
	gain          float64     // from those to the destination
	signal, noise float64     // of a symbol at the destination, and of the relay's noise there
}

// amplifiers returns both relays' ways for the source's symbols x; that of an
// absent relay is zero. A relay scales to full power all that it hears, which
// for OFDM includes the noise on the empty carriers.
func (k *ideal) amplifiers(r *random, d *frameDraw, x []complex64, singleCarrier bool) (ways [2]amplified) {
	for i := range k.format.Relays {
		snr, way := k.snr*d.relays[i].first.powerGain(), &ways[i]
		symbolSNR := k.focus * snr
		way.heard = addNoiseTo(r, k.heard[i], x, symbolSNR)
		share, clean := k.relayPowerShare(way.heard, snr)
		k.shares[i] = share
		sent := share * k.snr * d.relays[i].second.powerGain()
		if clean {
			*way = amplified{heard: way.heard, gain: k.focus * sent, signal: k.focus * sent}
			copy(way.heard, x)
			continue
		}
		way.gain = sent / (snr + 1)
		if singleCarrier {
			way.gain = k.focus * sent / (symbolSNR + 1)
		}
		way.signal, way.noise = symbolSNR*way.gain, way.gain
	}
	return ways
}

// relayPowerShare is the share of full power at which a real relay forwards
// what it heard at an SNR per sample, and whether it sends a clean copy.
func (k *ideal) relayPowerShare(heard []complex64, snr float64) (share float64, clean bool) {
	h := frame.Header{Mod: k.format.Mod, FEC: k.format.FEC, Relays: k.format.Relays}
	return k.scheme.TriedRelayShare(&h, snr, func() bool {
		k.demodulate(heard, k.focus*snr)
		return k.decode(k.llr).delivered
	})
}

// amplify returns what the destination hears, once each relay has worked on its pairs of blocks.
func (k *ideal) amplify(r *random, ways [2]amplified, blockSymbols int, operate relayOperation) []complex64 {
	n := len(ways[0].heard)
	y, out := k.received[:n], k.forwarded[:n]
	clear(y)
	for i, way := range ways[:k.format.Relays] {
		for at := 0; at < n; at += 2 * blockSymbols {
			out1, out2 := halves(out[at:][:2*blockSymbols])
			in1, in2 := halves(way.heard[at:][:2*blockSymbols])
			operate(i+1, out1, out2, in1, in2)
		}
		dsp.AddScaled(y, out, amplitude(way.gain))
	}
	r.addFastNoise(y, 1)
	return y
}

// relayOperation is what a relay does to a pair of blocks. It may overwrite its input.
type relayOperation func(id int, out1, out2, in1, in2 []complex64)

// onCarriers is an operation in time as a carrier sees it. One relay reverses
// its blocks only so that its carriers land on the other's, so that is undone.
func onCarriers(operate relayOperation, reversingRelay int) relayOperation {
	return func(id int, out1, out2, in1, in2 []complex64) {
		if id == reversingRelay {
			slices.Reverse(in1[1:])
			slices.Reverse(in2[1:])
		}
		operate(id, out1, out2, in1, in2)
	}
}

// weigh returns n copies of each relay's channel over its noise, and sets gain to the combined SNR.
func (k *ideal) weigh(n int, ways [2]amplified, noise1, noise2, copies float64) (weights1, weights2 []complex64) {
	weights1, weights2 = k.weights1[:n], k.weights2[:n]
	fill(weights1, amplitude(ways[0].signal/(noise1*noise1)))
	fill(weights2, amplitude(ways[1].signal/(noise2*noise2)))
	fill(k.gain, float32(copies*(ways[0].signal/noise1+ways[1].signal/noise2)))
	return weights1, weights2
}
