package scheme

import (
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

func TestCostlySearchesStopWhenTold(t *testing.T) {
	for _, c := range []struct {
		scheme, detector string
		relays           int
		leastAsks        int
	}{
		{"otp-df", "", 4, 30}, {"otp-df", "", 3, 3}, {"infix-sc", "ml", 2, 2}, {"infix-sc", "ml-all-samples", 2, 5},
		{"nt-af", "", 1, 2}, {"nt-sdf", "", 1, 2},
	} {
		t.Run(c.scheme+" "+c.detector, func(t *testing.T) {
			r := newTrial(t, c.scheme, frame.Header{Mod: dsp.QAM16, FEC: frame.FEC12, Relays: c.relays, PayloadBytes: 1000})
			direct, relayed := r.hear(35, r.source(0))[0], r.hear(35, r.slot(35)...)
			// try gives up at the given ask, counted from 1, or never for 0.
			try := func(giveUpAt int, withDirect bool) (decoded bool, asks int) {
				e := &Evidence{Detector: c.detector, GiveUp: func() bool { asks++; return asks == giveUpAt }}
				if withDirect {
					r.worker.Direct(e, direct)
				}
				r.worker.Relayed(e, relayed)
				decoded = r.decodes(e)
				return decoded, asks
			}
			decoded, all := try(0, false)
			if !decoded || all < c.leastAsks {
				t.Fatalf("left to finish: decoded %v after %d asks, want at least %d", decoded, all, c.leastAsks)
			}
			for _, at := range []int{1, all} {
				if decoded, asks := try(at, false); decoded || asks != at {
					t.Errorf("told to give up at ask %d: decoded %v after %d asks", at, decoded, asks)
				}
			}
			if decoded, _ := try(all, true); !decoded {
				t.Error("giving up spoiled the direct copy")
			}
			if decoded, _ := try(0, false); !decoded {
				t.Error("giving up spoiled the next frame")
			}
		})
	}
}

func TestCheapFormatsNeverAskToGiveUp(t *testing.T) {
	check := func(name, detector string, mod dsp.Modulation, relays int) {
		r := newTrial(t, name, frame.Header{Mod: mod, FEC: frame.FEC12, Relays: relays, PayloadBytes: 200})
		e := &Evidence{Detector: detector, GiveUp: func() bool { return true }}
		r.worker.Relayed(e, r.hear(35, r.slot(35)...))
		if !r.decodes(e) {
			t.Errorf("%s %s gave up on %v from %d relays", name, detector, mod, relays)
		}
	}
	for _, s := range table {
		if s != nil && s.MaxRelays > 0 {
			check(s.Name, "", dsp.QPSK, s.MaxRelays)
		}
	}
	check("otp-df", "", dsp.QAM16, 2)
	check("infix-sc", "fast", dsp.QAM16, 2)
	check("ot-sdf", "", dsp.QAM16, 1)
}
