package node

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	gosync "sync"
	"testing"
	"time"

	"tandem/channel"
	"tandem/radio"
	"tandem/radio/air"
)

const (
	linkRateHz = 1e6
	absent     = -200 // the SNR of a path that is not there
)

// room is two ends and two relays, on a lockstep air.
type room struct {
	hopDB, directDB, dopplerHz float64
	seed                       uint64
}

func (r room) scenario() channel.Scenario {
	const noiseRMS = 0.003
	s := channel.Scenario{RateHz: linkRateHz, FreqHz: testFreqHz, Seed: r.seed}
	for i, name := range []string{"source", "relay1", "relay2", "destination"} {
		s.Nodes = append(s.Nodes, channel.Node{Name: name, PPM: []float64{5, -12, 9, -6}[i], FrontEnd: channel.FrontEnd{NoiseRMS: noiseRMS}})
	}
	join := func(a, b string, snrDB, delay float64) {
		if snrDB == absent {
			return
		}
		l := channel.Link{
			From: a, To: b, GainDB: channel.GainForSNR(snrDB, noiseRMS), DelaySamples: delay, Fading: channel.RandomPhase,
			BothWays: true,
		}
		if r.dopplerHz > 0 {
			l.Fading, l.DopplerHz = channel.Rayleigh, r.dopplerHz
		}
		s.Links = append(s.Links, l)
	}
	for _, end := range []string{"source", "destination"} {
		join(end, "relay1", r.hopDB, 0)
		join(end, "relay2", r.hopDB, 1.7)
	}
	join("source", "destination", r.directDB, 0)
	return s
}

// host stands at one end. It numbers its packets, fills each from its number, and checks those
// that come. It lasts through restarts of its End.
type host struct {
	t    testing.TB
	size func(number uint32) int
	// wants says whether to send another packet now.
	wants    func(h *host) bool
	restarts []time.Duration

	end        *End
	now        int64
	offered    uint32
	next       uint32 // the least number that may still come
	got, gaps  int
	gotBytes   int64
	givenUp    int64 // packets that its Ends dropped, or held when they stopped
	mostFrames int64 // sent by one of them
	bursts     [][2]int64
	packet     []byte
}

func fillPacket(dst []byte, number uint32, size int) []byte {
	dst = binary.BigEndian.AppendUint32(dst[:0], number)
	rng := rand.NewPCG(uint64(number), 3)
	for len(dst) < size {
		dst = binary.BigEndian.AppendUint64(dst, rng.Uint64())
	}
	return dst[:size]
}

func (h *host) Next() ([]byte, error) {
	if h.wants == nil || !h.wants(h) {
		return nil, nil
	}
	h.packet = fillPacket(h.packet, h.offered, h.size(h.offered))
	h.offered++
	return h.packet, nil
}

func (h *host) Deliver(packet []byte) {
	number := binary.BigEndian.Uint32(packet)
	if number < h.next || !bytes.Equal(packet, fillPacket(nil, number, h.size(number))) {
		h.t.Errorf("packet %d is wrong, repeated or reordered, where %d was due", number, h.next)
	}
	h.gaps += int(number - h.next)
	h.next = number + 1
	h.got++
	h.gotBytes += int64(len(packet))
}

// saturate offers a packet whenever the link would take it.
func saturate(h *host) bool { return h.end.role.link.Status().Up && h.end.role.link.HasRoom() }

func fullSize(uint32) int         { return 1500 }
func mixedSize(number uint32) int { return []int{40, 4, 1500, 84, 9000, 600, 52}[number%7] }

// bench runs a room.
type bench struct {
	room
	format              LinkFormat
	source, destination host
	air                 *air.Air
	// each, if set, runs on the source's goroutine after every read.
	each        func(b *bench)
	relayBursts [2][][2]int64
}

func newBench(t testing.TB, r room) *bench {
	return &bench{
		room: r, format: LinkFormat{Format: Format{MaxDelaySamples: -1, Turnaround: 20 * time.Millisecond}},
		source: host{t: t, size: fullSize}, destination: host{t: t, size: fullSize},
	}
}

func samplesIn(d time.Duration) int64 { return int64(d.Seconds() * linkRateHz) }

func noteBursts(list *[][2]int64) func(int64, [][]complex64) {
	return func(at int64, x [][]complex64) {
		if len(*list) < 1000 {
			*list = append(*list, [2]int64{at, at + int64(len(x[0]))})
		}
	}
}

// pausable ends a node's input at a time, and so its run, without ending the radio's context.
type pausable struct {
	radio.Radio
	now, until int64
}

var errRestart = errors.New("restart")

func (p *pausable) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	if p.now >= p.until {
		return radio.Block{}, errRestart
	}
	block, err := p.Radio.Read(ctx, dst)
	p.now = block.At + int64(block.N)
	return block, err
}

// run passes so much air time.
func (b *bench) run(t testing.TB, d time.Duration) {
	t.Helper()
	var err error
	b.air, err = air.New(b.scenario(), air.Config{Lockstep: true, Patience: time.Minute})
	must(t, err)
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	open := func(name string) radio.Radio {
		r, err := b.air.Open(name, radio.Config{Receive: true, Transmit: true})
		must(t, err)
		return r
	}
	var all, ends gosync.WaitGroup
	for i := range b.relayBursts {
		r := open(fmt.Sprint("relay", i+1))
		relay, err := NewRelay(r, RelayConfig{ID: i + 1, Observer: Observer{Sending: noteBursts(&b.relayBursts[i])}})
		must(t, err)
		all.Go(func() { _ = relay.Run(ctx) }) // it ends with the air
	}
	for i, name := range []string{"source", "destination"} {
		r := open(name)
		ends.Go(func() {
			defer r.Close()
			b.runEnd(ctx, t, &pausable{Radio: r}, i == 0, samplesIn(d))
		})
	}
	all.Go(func() { _ = b.air.Run(ctx) })
	ends.Wait()
	stop()
	all.Wait()
}

func (b *bench) runEnd(ctx context.Context, t testing.TB, r *pausable, isSource bool, until int64) {
	h, cfg := &b.destination, EndConfig{Detector: "fast"}
	if isSource {
		h, cfg.Source = &b.source, &b.format
	}
	cfg.Packets, cfg.Observer.Sending = h, noteBursts(&h.bursts)
	cfg.Observer.Samples = func(at int64, _ [][]complex64, _ bool) {
		h.now = at
		if isSource && b.each != nil {
			b.each(b)
		}
	}
	for life := 0; r.now < until; life++ {
		r.until, cfg.Seed = until, uint64(life+1)
		if life < len(h.restarts) {
			r.until = samplesIn(h.restarts[life])
		}
		var err error
		if h.end, err = NewEnd(r, cfg); err == nil {
			err = h.end.Run(ctx)
		}
		if err != errRestart { //nolint:errorlint // nothing wraps it
			t.Errorf("an end stopped with %v", err)
			return
		}
		totals := h.end.Totals()
		h.givenUp += totals.Link.DroppedFull + totals.Link.DroppedDown + totals.Link.DroppedRestart + int64(totals.Link.QueuePackets)
		h.mostFrames = max(h.mostFrames, totals.FramesSent)
	}
}

// kbits returns the rate at which packets reached a host.
func (h *host) kbits(d time.Duration) float64 { return float64(h.gotBytes) * 8 / d.Seconds() / 1e3 }
