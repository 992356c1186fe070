package daemon

import (
	"testing"

	"tandem/node"
)

func TestFrameAnnotations(t *testing.T) {
	for want, e := range map[string]node.Event{
		"tr-ofdm #7 ok: qpsk, code 1/2, 9 bytes; relay 2 at 21.5 dB SNR": {
			Result: node.OK, Scheme: "tr-ofdm", Seq: 7, Mod: "qpsk", FEC: "1/2", Bytes: 9, Heard: []node.Arrival{{ID: 2, SNRdB: 21.5}},
		},
		"bad_header: ":               {Result: node.BadHeader},
		"#8 missed: 3 frames missed": {Result: node.Missed, Seq: 8, Count: 3},
	} {
		e.AtSample, e.Samples = 5100, 300
		if a := frameAnnotation(&e); a.Label+": "+a.Comment != want || a.Start != 5100 || *a.Count != 300 || (a.Seq == nil) != (e.Result == node.BadHeader) {
			t.Errorf("got %+v, want %q", a, want)
		}
	}
}
