package frame

import "math"

// Every known sequence is a stretch of one stream of bits, pn. These are the stretches' starts.
const (
	pnSounding  = 0
	pnHeader    = 128
	pnReference = 640
	pnTraining  = 896
	pnPilots    = 1024
	pnPadding   = 2048
	pnLength    = 4096
)

// pn[n] = pn[n-14] xor pn[n-15], after the 15 bits 100101010000000, oldest last.
var pn = func() (bits [pnLength]uint8) {
	state := uint16(0b000000010101001)
	for n := range bits {
		bits[n] = uint8(state>>13^state>>14) & 1
		state = state<<1 | uint16(bits[n])
	}
	return bits
}()

func pnSign(n int) float32 { return 1 - 2*float32(pn[n]) }

func knownQPSK(start int) (x [Carriers]complex64) {
	for i := range x {
		x[i] = complex(pnSign(start+2*i)/math.Sqrt2, pnSign(start+2*i+1)/math.Sqrt2)
	}
	return x
}

// Sounding returns the carriers of the beacon's two sounding symbols.
func Sounding() [Carriers]complex64 { return knownQPSK(pnSounding) }

// Reference returns the carriers of the two symbols that start a differential body.
func Reference() [2][Carriers]complex64 {
	return [2][Carriers]complex64{knownQPSK(pnReference), knownQPSK(pnReference + 2*Carriers)}
}

// Pad fills the bits that a body has room for beyond the coded payload.
func Pad(bits []uint8) {
	for len(bits) > 0 {
		bits = bits[copy(bits, pn[pnPadding:]):]
	}
}
