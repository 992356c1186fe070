package frame

import (
	"math"

	"tandem/dsp"
)

// BeaconLagSamples is how much later a beacon leaves the second of two antennas. Sent at the same
// instant, the two copies could cancel on every carrier at once.
const BeaconLagSamples = 2

// ShareBeacon spreads the beacon at the start of first over two antennas, at the same total power.
func ShareBeacon(first, second []complex64) {
	first, second = first[:BeaconSamples], second[:BeaconSamples]
	dsp.Scale(first, first, 1/math.Sqrt2)
	clear(second[:BeaconLagSamples])
	copy(second[BeaconLagSamples:], first)
}
