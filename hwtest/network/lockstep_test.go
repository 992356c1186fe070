//go:build radios

package network

import (
	"bytes"
	"math"
	"strings"
	"testing"
	"time"

	"tandem/hwtest/standin"
	"tandem/node"
	"tandem/radio/air"
)

var nodes = [4]string{"source", "relay1", "relay2", "destination"}

// network is one run on a lockstep air. Each node has a stand-in's model and then its own flags,
// or "" if it is absent.
type network struct {
	radios     [4]string
	all        string // flags for every node
	direct     bool   // the destination hears the source too
	frames     int
	frameBytes int
	// via, if set, changes the arguments that select a node's radio.
	via func(node, args string) string
}

type outcome struct {
	bench           *standin.Bench
	daemons         [4]*daemon
	totals          [4]node.Totals
	delivered, last int
}

func (n network) run(t *testing.T) outcome {
	t.Helper()
	cfg := air.Config{Lockstep: true, Once: true, Patience: patience, Linger: time.Second}
	for i, radio := range n.radios {
		if radio != "" {
			cfg.WaitFor = append(cfg.WaitFor, nodes[i])
		}
	}
	s := scenario(2e6, 2.4e9)
	if n.direct {
		link := *s.Link("source", "relay1")
		link.To = "destination"
		s.Links = append(s.Links, link)
	}
	o := outcome{bench: standin.NewBench(t, s, cfg)}
	in := newPayload(t, n.frames, n.frameBytes)
	for i, radio := range n.radios {
		if radio == "" {
			continue
		}
		model, own, _ := strings.Cut(radio, " ")
		device := o.bench.Args(nodes[i], model)
		if n.via != nil {
			device = n.via(nodes[i], device)
		}
		args := flags("--synchronous --rate 2M --freq 2.4G "+n.all+" "+own, "--radio", "soapy:"+device)
		if i < 3 && !strings.Contains(own, "--tx-gain") {
			args = append(args, "--tx-gain", "20")
		}
		if i == 0 {
			args = append(args, in.flags()...)
		}
		o.daemons[i] = start(t, nodes[i], nil, args...)
	}
	o.daemons[3].until("the air's run is over", func() bool {
		for _, d := range o.daemons {
			if d == nil {
				continue
			}
			select {
			case <-d.exited:
				d.wait()
			default:
			}
		}
		select {
		case <-o.bench.Over:
			return true
		default:
			return false
		}
	})
	for i, d := range o.daemons {
		if i == 0 {
			o.totals[i] = d.wait()
		} else if d != nil {
			o.totals[i] = d.stop()
		}
	}
	o.delivered, o.last = in.delivered(t, o.daemons[3].read("out"))
	t.Logf("%d of %d frames arrived; the relays forwarded %d and %d", o.delivered, n.frames, o.totals[1].FramesOK, o.totals[2].FramesOK)
	return o
}

// The stand-ins' own fixed delays, which `tandem hwtest loopback` finds.
const usrpRelay, limeRelay = "usrp --fixed-delay 57", "lime,short=1 --fixed-delay 28"

func TestFourDaemonsCarry99Percent(t *testing.T) {
	for name, n := range map[string]network{
		"tr-ofdm":   {radios: [4]string{"usrp --scheme tr-ofdm", usrpRelay, limeRelay, "lime"}},
		"diff-ofdm": {radios: [4]string{"lime --scheme diff-ofdm", usrpRelay, limeRelay, "usrp"}},
		// The source sends together with its one relay, and the second must stay out.
		"nt-sdf": {radios: [4]string{"lime --scheme nt-sdf", usrpRelay, limeRelay, "usrp"}, all: "--channels 2", direct: true},
		"otp-df": {radios: [4]string{"hackrf --preset hackrf", "hackrf --tx-gain 50 --rx-gain AMP=14,LNA=16", "hackrf", "hackrf"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n.frames, n.frameBytes = 500, 500
			o := n.run(t)
			senders := []int{1, 2}
			if n.direct {
				senders = []int{0, 1}
			}
			if both := o.daemons[3].heardFrom(senders...); o.delivered < 495 || both < 495 {
				t.Errorf("%d of 500 frames arrived, %d of them from both of %v", o.delivered, both, senders)
			}
			for i, totals := range o.totals {
				if totals.LateBursts+totals.Overflows+totals.Underflows+totals.Reopens+totals.FramesDropped > 0 || totals.FramesOK > 500 {
					t.Errorf("%s: %+v", nodes[i], totals)
				}
				if cut := o.bench.Trace(nodes[i], "cut", "underflow"); len(cut) > 0 {
					t.Errorf("%s: %q", nodes[i], cut)
				}
			}
			for _, e := range o.daemons[3].events(node.OK) {
				// The paths differ by 3.3 samples, and the radios by 29.
				if name == "tr-ofdm" && len(e.Heard) == 2 && math.Abs(e.Heard[1].DelaySamples-e.Heard[0].DelaySamples-3.3) > 2 {
					t.Fatalf("frame %d: the relays arrived at %+v", e.Seq, e.Heard)
				}
			}
		})
	}
}

// Each fault strikes a node that the frames cannot avoid. A frame takes about 3 ms of air time,
// so the bounds are the time that the fault lasts, plus what was queued or in a turnaround.
func TestAFaultCostsOnlyTheFramesInFlight(t *testing.T) {
	const frames = 400
	overflows := func(t node.Totals) int64 { return t.Overflows }
	late := func(t node.Totals) int64 { return t.LateBursts }
	reopens := func(t node.Totals) int64 { return t.Reopens }
	for _, c := range []struct {
		name    string
		node    int
		model   string
		counted func(node.Totals) int64
		lostFor time.Duration
	}{
		{"relay overflows", 1, "usrp,overflow_at=0.3", overflows, 30 * time.Millisecond},
		{"destination has a silent gap", 3, "lime,gap_at=0.3", overflows, 30 * time.Millisecond},
		{"relay's burst is late", 1, "usrp,late_at=0.3", late, 0},
		{"relay is unplugged", 1, "usrp,unplug_at=0.3,unplug_for=0.15", reopens, 220 * time.Millisecond},
		{"relay stalls", 1, "lime,stall_at=0.3", reopens, 110 * time.Millisecond},
		{"destination is unplugged", 3, "hackrf,unplug_at=0.3,unplug_for=0.15", reopens, 230 * time.Millisecond},
		{"source is unplugged", 0, "usrp,unplug_at=0.3,unplug_for=0.15", reopens, 100 * time.Millisecond},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			n := network{radios: [4]string{"usrp", "usrp", "", "usrp"}, frames: frames, frameBytes: 100}
			n.radios[c.node] = c.model
			o := n.run(t)
			sent := o.daemons[0].events(node.Sent)
			period := float64(sent[1].AtSample-sent[0].AtSample) / 2e6
			most := int(c.lostFor.Seconds()/period) + 2
			if lost := frames - o.delivered; lost > most || o.last != frames-1 {
				t.Errorf("lost %d frames, of at most %d; the last to arrive was %d", lost, most, o.last)
			}
			if got := c.counted(o.totals[c.node]); got != 1 {
				t.Errorf("the fault was counted %d times: %+v", got, o.totals[c.node])
			}
		})
	}
}

func TestHackRFRefusesToBeASimultaneousRelay(t *testing.T) {
	t.Parallel()
	o := network{radios: [4]string{"usrp", usrpRelay, "hackrf", "usrp"}, frames: 20, frameBytes: 100}.run(t)
	if log := o.daemons[2].read("log"); !bytes.Contains(log, []byte("no timestamps")) || !bytes.Contains(log, []byte("--preset hackrf")) {
		t.Errorf("it did not say why, and what to use")
	}
	if sent := o.bench.Trace("relay2", "activate tx"); len(sent) > 0 || o.delivered != 20 {
		t.Errorf("it started to transmit %d times, and %d of 20 frames arrived by the other relay", len(sent), o.delivered)
	}
}

func TestOtherRadiosAndRoles(t *testing.T) {
	for name, radios := range map[string][4]string{
		"a lone HackRF relay":          {"usrp --preset hackrf --scheme tr-ofdm --relays 1", "hackrf", "", "usrp"},
		"HackRFs at the waveform rate": {"hackrf --preset hackrf --device-rate 2M", "hackrf --device-rate 2M", "hackrf --device-rate 2M", "hackrf --device-rate 2M"},
		"unknown drivers":              {"plain --preset hackrf", "plain", "usrp,key=other", "plain,tx=0"},
		// A sample clock left uncorrected would put this relay 20 samples from the other.
		"a corrected crystal":     {"usrp --turnaround 500ms", usrpRelay + " --ppm=-20", limeRelay, "hackrf --ppm=-20"},
		"timed relays in batches": {"limemini --batch 8", usrpRelay + " --device-rate 4M", limeRelay + " --lo-offset 1M", "usrp"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := network{radios: radios, frames: 60, frameBytes: 300}.run(t)
			relays := []int{1, 2}
			if radios[2] == "" {
				relays = relays[:1]
			}
			if heard := o.daemons[3].heardFrom(relays...); o.delivered != 60 || heard != 60 {
				t.Errorf("%d of 60 frames arrived, %d of them through every relay", o.delivered, heard)
			}
		})
	}
}

func TestDutyLimitPacesASource(t *testing.T) {
	t.Parallel()
	o := network{radios: [4]string{"usrp --max-duty 0.1", "usrp", "", "usrp"}, frames: 60, frameBytes: 1000}.run(t)
	sent := o.daemons[0].events(node.Sent)
	if o.delivered != 60 || len(sent) != 60 {
		t.Fatalf("%d of 60 frames were sent and %d arrived", len(sent), o.delivered)
	}
	// The first 30 use up the credit of a rested radio.
	if duty := float64(29*sent[30].Samples) / float64(sent[59].AtSample-sent[30].AtSample); duty < 0.09 || duty > 0.105 {
		t.Errorf("the duty cycle was %.3f", duty)
	}
}
