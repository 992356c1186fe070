package node

import (
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

// streamOf returns the stream number in the last header of a recording.
func streamOf(t *testing.T, x [][]complex64) (stream int) {
	d, err := NewDestination(newTape(x, 0), DestinationConfig{})
	must(t, err)
	stream = -1
	d.finished = func(f *pendingFrame) { stream = int(f.header.Stream) }
	must(t, d.Run(t.Context()))
	return stream
}

// The golden recordings leave the stream number out. These were read from what the released source sent.
func TestVersion1KeepsItsStreamNumbers(t *testing.T) {
	for want, f := range map[int]Format{
		88:  format("direct"),
		463: format("tr-ofdm"),
		182: {Scheme: "otp-df", Mod: dsp.QAM16, FEC: frame.FEC34, MaxDelaySamples: 100, Relays: 3},
	} {
		sent := runSource(t, f, [][]byte{[]byte("The stream number of version 1.")})
		if got := streamOf(t, sent.out); got != want {
			t.Errorf("%s has stream %d, and the release gave it %d", f.Scheme, got, want)
		}
	}
}
