package sync

import (
	"math"

	"tandem/frame"
)

// Burst is a burst whose beacon has been read, with what the beacon measured.
type Burst struct {
	Header frame.Header
	// Start is the time of the burst's first sample on its strongest path, and Fraction the part
	// of a sample to add to that.
	Start    int64
	Fraction float64
	CFO      float64
	// Power and NoisePower are per sample, and the mean over antennas.
	Power, NoisePower float64
	// Gain and Noise are the signal's and the noise's power on each carrier of each antenna.
	Gain, Noise [MaxAntennas][frame.Carriers]float32

	paths  [2*maxPathLag + 1]float32 // power by lag from Start; zero where negligible
	stream *Stream
}

// SNRdB returns the ratio of Power to NoisePower.
func (b *Burst) SNRdB() float64 { return 10 * math.Log10(b.Power/b.NoisePower) }

// Antennas returns the number of antennas that heard the burst.
func (b *Burst) Antennas() int { return b.stream.Antennas() }

// Samples returns n samples from a time on, with zeros where the stream has none. They are not
// to be changed, and last until the next call.
func (b *Burst) Samples(antenna int, at int64, n int) []complex64 {
	return b.stream.span(antenna, at, n)
}

// CommonCFO returns the carrier offset of bursts that are on the air together.
func CommonCFO(bursts []*Burst) float64 {
	var sum, weight float64
	for _, b := range bursts {
		sum += b.Power * b.CFO
		weight += b.Power
	}
	return sum / weight
}

// Window returns the time at which to start the FFT of the first symbol of OFDM bodies that are
// on the air together. It weighs every path of every burst: one that falls outside the prefix
// costs its power for each sample outside, and a slight pull to the middle leaves room for drift.
func Window(bursts []*Burst, layout frame.Layout, prefix int) int64 {
	type path struct{ at, power float64 }
	var store [frame.MaxRelays * (2*maxPathLag + 1)]path
	paths := store[:0]
	origin := bursts[0].Start + int64(layout.BodyAt(bursts[0].Header.Sender))
	first, last := math.Inf(1), math.Inf(-1)
	for _, b := range bursts {
		bodyAt := b.Start + int64(layout.BodyAt(b.Header.Sender)) - origin
		for i, power := range b.paths {
			if power > 0 {
				at := float64(bodyAt) + float64(i-maxPathLag)
				paths = append(paths, path{at, float64(power)})
				first, last = min(first, at), max(last, at)
			}
		}
	}
	half := float64(prefix) / 2
	cost := func(centre float64) (sum float64) {
		for _, p := range paths {
			outside := math.Abs(p.at-centre) - half
			if near := outside + 4; near > 0 {
				sum += p.power * (max(outside, 0) + 0.01*min(near, 4)*near)
			}
			sum += p.power * 1e-4 * (outside + half) * (outside + half) / (half * half)
		}
		return sum
	}
	// The cost is convex, so bisect on its slope.
	for first < last {
		if middle := math.Floor((first + last) / 2); cost(middle) <= cost(middle+1) {
			last = middle
		} else {
			first = middle + 1
		}
	}
	return origin + int64(first) + int64(prefix/2)
}
