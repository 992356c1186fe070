package node

import (
	"context"
	"testing"

	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
	"tandem/scheme"
)

// spans notes when a relay sends, and how far it lets a file grow.
type spans struct {
	*tape
	sent [][2]int64
}

func (s *spans) Silence(_ context.Context, until int64) error {
	s.promised = max(s.promised, until)
	return nil
}

func (s *spans) Send(_ context.Context, b radio.Burst) error {
	if b.At < s.promised {
		return radio.ErrLate
	}
	s.promised = b.At + int64(len(b.Samples[0]))
	s.sent = append(s.sent, [2]int64{b.At, s.promised})
	return nil
}

// FuzzAnnouncedFrames sends two beacons that pass their CRC, whatever they claim. After them comes
// either nothing or loud noise, which passes for a body. No claim may stop a node or draw a payload
// from it, and a relay may answer only a body, in the slot announced.
func FuzzAnnouncedFrames(f *testing.F) {
	for scheme := range uint8(16) {
		for _, loud := range []bool{false, true} {
			f.Add(scheme, uint8(0x45), uint8(0x21), uint16(20), uint32(8), uint32(500), uint16(9), loud)
			f.Add(scheme, uint8(0x7E), uint8(0x04), uint16(1), uint32(0), uint32(0), uint16(3000), loud)
			f.Add(scheme, uint8(0x40), uint8(0x10), uint16(9), uint32(300), uint32(1<<24-1), uint16(5000), loud)
			f.Add(scheme, uint8(0x05), uint8(0x80), uint16(9), uint32(8), uint32(400), uint16(5000), loud)
			f.Add(scheme, uint8(0x44), uint8(0x80), uint16(4095), uint32(8), uint32(20_000), uint16(5000), loud)
		}
	}
	f.Fuzz(func(t *testing.T, number, kind, senders uint8, bytes uint16, spread, offset uint32, gap uint16, loud bool) {
		h := frame.Header{
			Scheme: number % 16, Mod: dsp.Modulation(kind & 3), FEC: frame.FEC(kind >> 2 & 3), Pattern: kind&16 > 0,
			Switching: kind&32 > 0, Relays: 1 + int(kind>>6), PayloadBytes: 1 + int(bytes)%frame.MaxPayloadBytes,
			SpreadSamples: frame.RoundSpread(int(spread % frame.MaxSpreadSamples)), OffsetSamples: int(offset%(1<<24)) * frame.OffsetStep,
		}
		x := make([]complex64, 2*(frame.BeaconSamples+int(gap)))
		if loud {
			x = noisy(x, 0)
		}
		starts := []int{0, frame.BeaconSamples + int(gap)}
		for i, at := range starts {
			h.Sender, h.Seq = int(senders>>(4*i)&7), uint16(senders>>(4*i+3)&1)
			frame.NewModulator().Beacon(x[at:], &h)
		}
		x = noisy(x, 20)
		for _, in := range [][][]complex64{{x}, {x, x}} {
			if o := receive(t, in...); len(o.payloads) > 0 {
				t.Errorf("a payload came from %+v", h)
			}
			out := &spans{tape: newTape(in, len(in))}
			relay, err := NewRelay(out, RelayConfig{ID: h.Relays})
			must(t, err)
			must(t, relay.Run(t.Context()))
			checkAnswers(t, out, h, starts, loud)
		}
	})
}

func checkAnswers(t *testing.T, out *spans, h frame.Header, starts []int, loud bool) {
	t.Helper()
	if limit := int64(len(out.in[0]) + 1<<20 + 2*frame.MaxBurstSamples); out.promised > limit {
		t.Errorf("%+v made %d samples of %d", h, out.promised, len(out.in[0]))
	}
	_, layout, err := scheme.Plan(&h)
	// The second beacon may fall where the first one's body should be, and fill much of a short one.
	bodyIsNoise := !loud && starts[1] > layout.SourceSamples()
	if len(out.sent) > len(starts) || len(out.sent) > 0 && (err != nil || bodyIsNoise) {
		t.Fatalf("%+v drew bursts %v", h, out.sent)
	}
	for _, span := range out.sent {
		slot := int64(h.OffsetSamples + layout.BeaconAt(h.Relays))
		inSlot := func(start int) bool {
			miss := span[0] - int64(start) - slot
			return max(miss, -miss) <= 2+slot/5000
		}
		if !inSlot(starts[0]) && !inSlot(starts[1]) || span[1]-span[0] != int64(layout.BurstSamples(h.Relays)) {
			t.Errorf("%+v drew a burst at %v, which is not its slot", h, span)
		}
	}
}
