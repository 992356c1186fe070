package air

import (
	"math"
	"math/cmplx"
	"net"
	"testing"

	"tandem/radio"
)

func TestGainMovesALinkFromItsReference(t *testing.T) {
	for name, c := range map[string]struct {
		address     string
		referenceDB *float64
		wantDB      []float64
	}{
		"in process":    {"", new(30.0), []float64{0, -6, 4}},
		"over a socket": {socketPath(t), new(30.0), []float64{0, -6, 4}},
		"no reference":  {socketPath(t), nil, []float64{0, 0, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			s := chain("a", "b")
			s.Node("a").ReferenceTxGainDB = c.referenceDB
			a, address, _ := start(t, s, Config{Lockstep: true}, c.address)
			tx := join(t, a, address, "a", radio.Config{Transmit: true})
			rx := join(t, a, address, "b", radio.Config{Receive: true})
			if why, _ := IgnoredGains(tx); (why == "") != (c.referenceDB != nil) {
				t.Errorf("the gain is said to be ignored because %q", why)
			}
			at, gains := tx.Earliest(), tx.(radio.GainControl)
			for i, gain := range []string{"", "24", "vga=5, VGA=20, AMP=14dB"} {
				check(t, gains.SetGains(t.Context(), radio.Gains{Tx: gain}))
				if gains.SetGains(t.Context(), radio.Gains{Tx: "50", Rx: "loud"}) == nil || gains.Gains().Tx != gain {
					t.Errorf("half of a bad change was made: %+v", gains.Gains())
				}
				check(t, tx.Send(t.Context(), steady(at+int64(1000*i), 500, 0.1)))
			}
			check(t, tx.Close())
			heard := readSpan(t, rx, at, at+3000)
			for i, want := range c.wantDB {
				if got := 20 * math.Log10(cmplx.Abs(complex128(heard[1000*i+250]))/0.1); math.Abs(got-want) > 0.01 {
					t.Errorf("burst %d arrived at %.2f dB, want %v", i, got, want)
				}
			}
		})
	}
}

func TestANodeThatKnowsNothingOfGainIsOfferedNone(t *testing.T) {
	s := chain("a", "b")
	s.Node("a").ReferenceTxGainDB = new(30.0)
	_, address, _ := start(t, s, Config{}, socketPath(t))
	conn := must(net.Dial("unix", address))
	defer conn.Close()
	in := newDecoder(conn)
	welcome := must(greet(conn, in, hello{name: "a", transmits: true, antennas: 1}))
	if welcome.Terms.Flags != 0 {
		t.Errorf("WELCOME has the flags %#x", welcome.Terms.Flags)
	}
	must(conn.Write(encode(nil, kindGain, gainHead{10}, "")))
	if m := must(in.next()); m.kind != kindError {
		t.Errorf("GAIN was answered with type %d", m.kind)
	}
}
