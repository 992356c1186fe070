package soapy

import (
	"testing"

	"tandem/dsp"
)

func TestADevicesDCIsNotShiftedIntoTheBand(t *testing.T) {
	const ticks = 1 << 14
	c, err := newConverter(2, 8e6, 2e6, -500e3/8e6)
	if err != nil {
		t.Fatal(err)
	}
	in, out := makeChannels(2, ticks), makeChannels(2, 0)
	dsp.AddConst(in[0], in[0], 0.1)
	dsp.AddConst(in[1], in[1], -0.2i)
	c.down(out, in, ticks)
	for ch, x := range out {
		if peak := dsp.Peak(x[len(x)/2:]); peak > 1e-4 {
			t.Errorf("channel %d keeps a tone of amplitude %g", ch, peak)
		}
	}
}
