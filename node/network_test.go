package node

import (
	"context"
	"strings"
	"testing"

	"tandem/scheme"
)

func TestNodesTakeOnlyTheirOwnNetwork(t *testing.T) {
	payloads := randomPayloads(1, 4, 100)
	for _, name := range []string{"tr-ofdm", scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.OwnSlots })[0]} {
		f := format(name)
		f.Network = 7
		sent := runSource(t, f, payloads).out

		strangers := newTape(sent, 1)
		if o := runRelay(t, 2, strangers); len(strangers.bursts) > 0 || o.totals.FramesForeign != 4 {
			t.Errorf("%s: a relay of network 0 sent %d bursts: %+v", name, len(strangers.bursts), o.totals)
		}
		if o := receive(t, sent...); len(o.payloads) > 0 || !strings.Contains(o.diagnosis, "network 7") {
			t.Errorf("%s: a destination of network 0 took %d frames, and says %q", name, len(o.payloads), o.diagnosis)
		}

		own, got := newTape(sent, 1), &outcome{}
		relay, err := NewRelay(own, RelayConfig{ID: 2, Network: 7})
		must(t, err)
		must(t, relay.Run(context.Background()))
		d, err := NewDestination(newTape(own.out, 0), DestinationConfig{Out: got, Network: 7})
		must(t, err)
		must(t, d.Run(context.Background()))
		got.wantAll(t, payloads)
	}
}
