package node

import (
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

// FuzzAnnouncedFrames sends two beacons that pass their CRC, whatever they claim, with only noise
// for bodies. No claim may stop a node or draw a payload from it.
func FuzzAnnouncedFrames(f *testing.F) {
	for scheme := range uint8(11) {
		f.Add(scheme, uint8(0x45), uint8(0x21), uint16(20), uint32(8), uint32(500), uint16(9))
		f.Add(scheme, uint8(0x7E), uint8(0x04), uint16(1), uint32(0), uint32(0), uint16(3000))
		f.Add(scheme, uint8(0x40), uint8(0x12), uint16(9), uint32(300), uint32(1<<24-1), uint16(2000))
	}
	f.Fuzz(func(t *testing.T, scheme, kind, senders uint8, bytes uint16, spread, offset uint32, gap uint16) {
		h := frame.Header{
			Scheme: scheme % 16, Mod: dsp.Modulation(kind & 3), FEC: frame.FEC(kind >> 2 & 3), Pattern: kind&16 > 0,
			Switching: kind&32 > 0, Relays: 1 + int(kind>>6), PayloadBytes: 1 + int(bytes)%frame.MaxPayloadBytes,
			SpreadSamples: frame.RoundSpread(int(spread % frame.MaxSpreadSamples)), OffsetSamples: int(offset%(1<<24)) * frame.OffsetStep,
		}
		x := make([]complex64, 3*frame.BeaconSamples+int(gap))
		for i, at := range []int{0, frame.BeaconSamples + int(gap)} {
			h.Sender, h.Seq = int(senders>>(4*i)&7), uint16(senders>>(4*i+3)&1)
			frame.NewModulator().Beacon(x[at:], &h)
		}
		x = noisy(x, 20)
		for _, in := range [][][]complex64{{x}, {x, x}} {
			if o := receive(t, in...); len(o.payloads) > 0 {
				t.Errorf("a payload came from %+v", h)
			}
			relay, err := NewRelay(&looped{tape: newTape(in, len(in))}, RelayConfig{ID: h.Relays})
			must(t, err)
			must(t, relay.Run(t.Context()))
		}
	})
}
