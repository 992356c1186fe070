package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// forwardedCarriers counts the values of a symbol that pass through the relay. One that combines
// has estimated the first hop already, and sends fresh pilots.
func (w *twoAntennaWorker) forwardedCarriers() int {
	if w.forwarding == block.Amplify {
		return frame.Carriers
	}
	return frame.DataCarriers
}

// Forward sets its own gains, since each antenna and carrier has its own SNR.
func (w *twoAntennaWorker) Forward(body [][]complex64, _ int, heard *sync.Burst, _ float32) bool {
	power, prefix := w.secondPower(), secondPrefix(&heard.Header, w.nt)
	if w.forwarding == block.Amplify {
		w.amplify(body, heard, power, prefix)
	} else {
		w.combine(body, heard, power, prefix)
	}
	w.soundNoise(body, prefix)
	return true
}

func (w *twoAntennaWorker) ForwardedNoiseDB() int { return w.noiseDB }

// powerShare is the share of full power at which to forward what was heard at an SNR. It is all
// but 1 where the signal is of use, and falls steeply once that is mostly noise.
func powerShare(snr float32) float32 { return 1 - 1/(1+snr*snr) }

// amplify gives each antenna one gain for all carriers, which keeps the relayed channel smooth.
func (w *twoAntennaWorker) amplify(body [][]complex64, heard *sync.Burst, power float32, prefix int) {
	segments, grids := plainSegments(&heard.Header), w.observer.grids
	located := locate([]*sync.Burst{heard}, frame.Prefix, segments)
	var gain [2]float32
	for a, g := range grids {
		g.Load(heard, a, located)
		var total, noise float64
		for s := range g.Segments {
			for i := range g.Segments[s] {
				total += float64(dsp.Energy(g.Segments[s][i][:])) / float64(segments*frame.SegmentSymbols*frame.Carriers)
			}
		}
		for _, n := range &heard.Noise[a] {
			noise += float64(n) / frame.Carriers
		}
		signal := float32(max(total-noise, 0))
		mean := block.Mat2{{complex(sqrt32(signal), 0)}}
		gain[a] = block.Amplify.Gain(mean, float32(noise), power*powerShare(signal/float32(noise)))[0]
		for k, n := range &heard.Noise[a] {
			w.noiseAmplitude[a][k] = gain[a] * sqrt32(n)
		}
	}
	for k := range frame.Carriers {
		w.relay.Prepare(k, block.Mat2{}, gain)
	}
	for s := range segments {
		w.out[0], w.out[1] = grids[0].Segments[s], grids[1].Segments[s]
		w.forward(&w.out)
		w.writeForwarded(body, s, prefix)
	}
}

// combine sends each carrier's estimated symbols, at the power that its training calls for.
func (w *twoAntennaWorker) combine(body [][]complex64, heard *sync.Burst, fullPower float32, prefix int) {
	w.observer.observeFirst(&w.firstHop, heard)
	var power [frame.Carriers]float32
	var amplitude, known [frame.Carriers]complex64
	for k := range power {
		var g block.Mat2
		for from := range g {
			for to := range g[from] {
				g[from][to] = times32(w.observer.whitening[to][k], w.observer.trackers[fromSource][from][to].Trained()[k])
			}
		}
		power[k] = fullPower * powerShare(matrixEnergy(&g))
		signal, noise := block.SoftDecision.Path(g, block.Mat2{{1, 0}, {0, 1}}, block.SoftDecision.Gain(g, 1, power[k]), 1)
		amplitude[k] = signal[0][0]
		w.noiseAmplitude[0][k], w.noiseAmplitude[1][k] = real(noise[0][0]), real(noise[1][1])
	}
	for s := range plainSegments(&heard.Header) {
		index, signs := frame.SegmentOrder(s).Index[:], frame.KnownSigns(s)
		if s > 0 {
			in := &w.firstHop.segments[s-1]
			for i, k := range index[:frame.DataCarriers] {
				g := in.paths[fromSource].at(i)
				w.relay.Prepare(i, g, block.SoftDecision.Gain(g, 1, power[k]))
			}
			w.forward(&in.y)
		}
		values := known[:len(signs)]
		dsp.Gather(values, amplitude[:], index[frame.Carriers-len(signs):])
		dsp.Mul(values, values, signs)
		w.out.setKnown(0, values)
		w.out.setKnown(1, values)
		w.writeForwarded(body, s, prefix)
	}
}

// forward sets out to T1 and T2.
func (w *twoAntennaWorker) forward(y *segmentPair) {
	for i := range 2 {
		w.relay.Forward(w.out.codeword(i, w.forwardedCarriers()), y.codeword(i, w.forwardedCarriers()))
	}
}

func (w *twoAntennaWorker) writeForwarded(body [][]complex64, segment, prefix int) {
	if w.nt {
		w.out.cross()
	}
	w.write(body, 1+segment, prefix, frame.SegmentOrder(segment))
}

// soundNoise starts the body with training at the amplitude of the forwarded noise, raised by
// noiseDB. The destination whitens that noise by what it reads here. The noisiest carrier sets the
// level: a spur raised above the rest would be a loud tone, which a receiver may take for its DC.
func (w *twoAntennaWorker) soundNoise(body [][]complex64, prefix int) {
	var most float32
	for k := range frame.Carriers {
		most = max(most, energy32(complex(w.noiseAmplitude[0][k], w.noiseAmplitude[1][k])))
	}
	w.noiseDB = int(min(max(-10*math.Log10(float64(most)), 0), frame.MaxNoiseDB))
	raise := complex(float32(math.Pow(10, float64(w.noiseDB)/20)), 0)
	for a := range w.noiseAmplitude {
		var values [frame.Carriers]complex64
		dsp.MulReal(values[:], frame.KnownSigns(0), w.noiseAmplitude[a][:])
		dsp.Scale(values[:], values[:], raise)
		w.out.setKnown(a, values[:])
	}
	w.write(body, 0, prefix, frame.SegmentOrder(0))
}
