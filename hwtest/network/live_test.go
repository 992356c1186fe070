//go:build radios

package network

import (
	"os"
	"testing"

	"tandem/hwtest/standin"
	"tandem/radio/air"
)

// live is a network on a paced air, with the goroutines that real radios get. A busy machine
// loses frames there, so its tests wait for frames to arrive and do not count those that did not.
type live struct {
	t      *testing.T
	bench  *standin.Bench
	in     payload
	all    string // flags for every node
	radios [4]string
	source string                         // its flags
	via    func(node, args string) string // may be nil
}

func newLive(t *testing.T, radios [4]string, source string) *live {
	return &live{
		t: t, bench: standin.NewBench(t, scenario(250e3, 240e6), air.Config{}),
		in: newPayload(t, 80000, 100), radios: radios, source: source,
	}
}

func (l *live) start(i int) *daemon {
	device := l.bench.Args(nodes[i], l.radios[i])
	if l.via != nil {
		device = l.via(nodes[i], device)
	}
	args := flags("--rate 250k --freq 240M "+l.all, "--radio", "soapy:"+device)
	if i < 3 {
		args = append(args, "--tx-gain", "20")
	}
	if i == 0 {
		args = append(flags(l.source, args...), l.in.flags()...)
	}
	return start(l.t, nodes[i], nil, args...)
}

func (l *live) startAll() (all [4]*daemon) {
	for i := 3; i >= 0; i-- {
		all[i] = l.start(i)
	}
	return all
}

// more waits until the destination has heard the relays in 20 more frames.
func more(destination *daemon, relays ...int) {
	destination.t.Helper()
	want := destination.heardFrom(relays...) + 20
	destination.until("frames arrive", func() bool { return destination.heardFrom(relays...) >= want })
}

func (l *live) stopAll(all [4]*daemon) {
	for _, d := range all {
		d.stop()
	}
	l.in.delivered(l.t, all[3].read("out"))
}

func TestLiveNetworkOutlivesEachNode(t *testing.T) {
	l := newLive(t, [4]string{"lime", "usrp,delay=0", "lime,delay=0", "usrp"}, "--turnaround 100ms")
	all := l.startAll()
	more(all[3], 1, 2)
	all[1].kill()
	more(all[3], 2)
	all[1] = l.start(1)
	more(all[3], 1, 2)

	all[3].kill()
	all[3] = l.start(3)
	more(all[3], 1, 2)
	// The new source goes on far into the file, so that the output must still be in order.
	all[0].kill()
	rest := l.in
	rest.path += ".rest"
	if err := os.WriteFile(rest.path, rest.data[len(rest.data)/2:], 0o600); err != nil {
		t.Fatal(err)
	}
	l.in = rest
	all[0] = l.start(0)
	all[3].until("the new source is heard", func() bool {
		out := all[3].read("out")
		_, last := l.in.delivered(t, out[:len(out)-len(out)%rest.frameBytes])
		return last*rest.frameBytes >= len(rest.data)/2
	})
	l.stopAll(all)
	for _, name := range nodes {
		if calls := l.bench.Trace(name, ""); calls[len(calls)-1] != "unmake" {
			t.Errorf("after SIGTERM, %s's last call was %q", name, calls[len(calls)-1])
		}
	}
}

func TestLiveHackRFs(t *testing.T) {
	l := newLive(t, [4]string{"hackrf", "hackrf", "hackrf", "hackrf"}, "--preset hackrf")
	l.all = "--device-rate 2M"
	all := l.startAll()
	more(all[3], 1, 2)
	l.stopAll(all)
}
