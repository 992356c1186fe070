package link

import (
	"testing"

	"pgregory.net/rapid"

	"tandem/frame"
	"tandem/scheme"
)

// A stranger's terms become the destination's own, so it must be able to answer on any that it takes.
func TestADestinationCanAnswerOnAnyTermsThatItTakes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		oneOf := func(label string, values ...int) int { return rapid.SampledFrom(values).Draw(t, label) }
		mode := rapid.Map(rapid.IntRange(0, 1<<modeBits-1), unpackMode)
		terms := drawTerms(t)
		terms.TurnaroundSamples = oneOf("turnaround", 1, 20000, maxTurnaroundSamples)
		terms.GuardSamples = oneOf("guard", 0, 8, 513, 60000, maxGuardSamples)
		terms.Batch = oneOf("batch", 1, 2, MaxFramesInFlight)
		e, err := NewEnd(EndConfig{Sends: frame.Return, RateHz: testRateHz, Seed: 1, Deliver: func([]byte) {}})
		if err != nil {
			t.Fatal(err)
		}
		options, _ := terms.options() // none if they are refused
		for _, o := range options {
			mode = rapid.OneOf(mode, rapid.Just(o.Mode))
		}
		for range 3 {
			e.Offer(make([]byte, oneOf("size", 1, maxPacketBytes)))
			m := message{
				run: 1, peer: e.run, hasTerms: true, terms: terms, share: oneOf("share", 0, 1<<16, 1<<27),
				advice: advice{mode.Draw(t, "long"), mode.Draw(t, "short")}, receipt: receipt{next: firstOffset},
			}
			e.Hear(Heard{Header: &frame.Header{}, Payload: m.appendControl(nil)})
			if e.Due() == Never {
				return
			}
			bursts := e.Turn(e.Due(), e.Due())
			if len(bursts) == 0 {
				t.Fatal("the turn has no frame")
			}
			for _, b := range bursts {
				_, _, err := scheme.Plan(&b.Header)
				mostOffset, mostSpread := b.Header.Limits()
				if err != nil || b.Header.OffsetSamples > mostOffset || b.Header.SpreadSamples > mostSpread {
					t.Fatalf("%+v cannot be sent: %v", b.Header, err)
				}
			}
		}
	})
}
