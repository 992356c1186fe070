package node

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"testing"

	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
	"tandem/radio/iqfile"
	"tandem/scheme"
)

const goldenFolder = "../testdata/golden/"

var goldenFormats = map[string]Format{
	"direct":        {Mod: dsp.QAM16, FEC: frame.FEC34, MaxDelaySamples: -1},
	"tr-ofdm":       {Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: 8},
	"diff-ofdm":     {Mod: dsp.BPSK, FEC: frame.FECNone, MaxDelaySamples: 8},
	"combined-ofdm": {Mod: dsp.QPSK, FEC: frame.FEC23, MaxDelaySamples: 20},
	"infix-sc":      {Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: 40},
	"otp-df":        {Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: 100, Relays: 3},
	"ot-af":         {Mod: dsp.QAM16, FEC: frame.FEC12, MaxDelaySamples: 8},
	"ot-sdf":        {Mod: dsp.QPSK, FEC: frame.FEC34, MaxDelaySamples: 8},
	"nt-af":         {Mod: dsp.QAM16, FEC: frame.FEC23, MaxDelaySamples: 8},
	"nt-sdf":        {Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: 8},
}

func readGolden(t *testing.T, name string) [][]complex64 {
	t.Helper()
	r, err := iqfile.Open(t.Context(), goldenFolder+name+".sigmf", radio.Config{Receive: true}, iqfile.Options{})
	must(t, err)
	x, block := silence(r.Info().RxChannels, 0), silence(r.Info().RxChannels, 4096)
	for {
		b, err := r.Read(t.Context(), block)
		if errors.Is(err, io.EOF) {
			must(t, r.Close())
			return x
		}
		must(t, err)
		for a := range x {
			x[a] = append(x[a], block[a][:b.N]...)
		}
	}
}

func TestGoldenRecordings(t *testing.T) {
	text, err := os.ReadFile(goldenFolder + "payload.txt")
	must(t, err)
	payloads := slices.Collect(slices.Chunk(text, 160))
	for _, name := range scheme.Names() {
		t.Run(name, func(t *testing.T) {
			if got := receive(t, readGolden(t, name+"-heard")...); !bytes.Equal(slices.Concat(got.payloads...), text) {
				t.Errorf("the destination's recording gives %q", got.payloads)
			}

			sent := readGolden(t, name+"-sent")
			if name != "direct" {
				relay := newTape(sent, len(sent))
				runRelay(t, 1, relay)
				receive(t, relay.out...).wantAll(t, payloads)
			}

			// Today's source must send the same, so that older receivers read it too.
			f, out := goldenFormats[name], newTape(nil, len(sent))
			f.Scheme = name
			s, err := NewSource(out, SourceConfig{Format: f, FrameBytes: 160, Payloads: &payloadList{left: payloads}})
			must(t, err)
			must(t, s.Run(t.Context()))
			for a, x := range out.out {
				if len(x) != len(sent[a]) {
					t.Fatalf("the source sends %d samples, and sent %d", len(x), len(sent[a]))
				}
				dsp.AddScaled(x, sent[a], -1)
				for _, b := range out.bursts {
					clear(x[b[0]+frame.HeaderAt : b[0]+frame.BeaconSamples]) // the stream number is the source's to choose
				}
				if miss := dsp.Peak(x); miss > 1.0/128 {
					t.Errorf("antenna %d differs from the recording by up to %.3f", a, miss)
				}
			}
		})
	}
}
