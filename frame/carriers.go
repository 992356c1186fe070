package frame

import "tandem/dsp"

// The OFDM grid. Carriers -26 to 26 are used, all but DC, and are indexed in ascending order.
const (
	FFTSize       = 64
	Prefix        = 16 // samples; relays that send together may use a longer one
	SymbolSamples = Prefix + FFTSize
	Carriers      = 52
	Pilots        = 4
	DataCarriers  = Carriers - Pilots

	// SegmentSymbols OFDM symbols make a segment. A body's segment 0 is all training; each later
	// one has data and pilots.
	SegmentSymbols = 4
	// PilotCycle is the number of segments in which the pilots visit every carrier.
	PilotCycle = Carriers / Pilots
)

// Level is the RMS amplitude of a burst, and PeakLimit the most that I or Q may reach.
const (
	Level     = 0.2
	PeakLimit = 0.95
)

// Frequency returns the carrier number, -26 to 26, at an index.
func Frequency(index int) int {
	if index < Carriers/2 {
		return index - Carriers/2
	}
	return index - Carriers/2 + 1
}

// Slope sets dst[i] = e^(j2π·cycles·Frequency(i)). A delay of d samples has cycles = -d/FFTSize.
func Slope(dst *[Carriers]complex64, cycles float64) {
	var ramp [Carriers + 4]complex64
	dsp.Ramp(ramp[:], -cycles*Carriers/2, cycles)
	copy(dst[:Carriers/2], ramp[:])
	copy(dst[Carriers/2:], ramp[Carriers/2+1:])
}

// Order says on which carrier each of a symbol's 52 values rides.
type Order struct {
	Index [Carriers]int32 // the value's carrier index
	Bin   [Carriers]int32 // the value's FFT bin
	value [FFTSize]int32  // the bin's value, or Carriers for an empty bin
}

func newOrder(index []int32) *Order {
	o := &Order{Index: [Carriers]int32(index)}
	for bin := range o.value {
		o.value[bin] = Carriers
	}
	for v, i := range o.Index {
		o.Bin[v] = int32(Frequency(int(i))+FFTSize) % FFTSize
		o.value[o.Bin[v]] = int32(v)
	}
	return o
}

var ascending = func() *Order {
	var index []int32
	for i := range int32(Carriers) {
		index = append(index, i)
	}
	return newOrder(index)
}()

// walking[s mod 13] has its pilots where index mod 13 = 5s mod 13. They walk so that no channel
// null or tone can hide them, and so that they follow a changing channel on every carrier.
var walking = func() (orders [PilotCycle]*Order) {
	for s := range orders {
		var data, pilots []int32
		for i := range Carriers {
			if i%PilotCycle == 5*s%PilotCycle {
				pilots = append(pilots, int32(i))
			} else {
				data = append(data, int32(i))
			}
		}
		orders[s] = newOrder(append(data, pilots...))
	}
	return orders
}()

// SegmentOrder returns a segment's order: ascending for segment 0, and for the others the data
// carriers and then the pilots, each ascending.
func SegmentOrder(segment int) *Order {
	if segment == 0 {
		return ascending
	}
	return walking[segment%PilotCycle]
}

const pilotSignPeriod = 64 // segments

var trainingSigns, pilotSigns = realSigns(pnTraining, Carriers), realSigns(pnPilots, Pilots*pilotSignPeriod)

func realSigns(start, n int) []complex64 {
	signs := make([]complex64, n)
	for i := range signs {
		signs[i] = complex(pnSign(start+i), 0)
	}
	return signs
}

// KnownSigns returns the ±1 of a segment's last values: all 52 for segment 0, else the 4 pilots.
// They are real, so a relay's conjugation leaves them alone. The caller must not change them.
func KnownSigns(segment int) []complex64 {
	if segment == 0 {
		return trainingSigns
	}
	return pilotSigns[segment%pilotSignPeriod*Pilots:][:Pilots]
}
