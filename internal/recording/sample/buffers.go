package sample

// ChunkSamples, over all channels, bounds every buffer that converts samples.
const ChunkSamples = 1 << 15

// ChunkBytes is the size of a read or a write, whatever the type. The kernel's cost for each byte
// rises in smaller ones.
const ChunkBytes = 256 << 10

// SwapIQ exchanges I and Q in place.
func SwapIQ(x []complex64) {
	for i, v := range x {
		x[i] = complex(imag(v), real(v))
	}
}

// MakeChannels allocates a buffer for each channel.
func MakeChannels(channels, samples int) [][]complex64 {
	x := make([][]complex64, channels)
	for c := range x {
		x[c] = make([]complex64, samples)
	}
	return x
}
