package node

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"tandem/dsp"
	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/scheme"
)

const (
	goldenNetwork = 165
	goldenFrames  = goldenFolder + "two-way-frames.txt"
)

var writeVersion2 = flag.Bool("write-golden-v2", false, "write the golden recordings of version 2, unless they exist")

// gather returns the frames of one direction that a recording holds.
func gather(t *testing.T, x [][]complex64, direction frame.Direction) (frames []link.Burst) {
	d, err := NewDestination(newTape(x, 0), DestinationConfig{Network: goldenNetwork})
	must(t, err)
	d.direction = direction
	d.finished = func(f *pendingFrame) {
		if f.decoded {
			frames = append(frames, link.Burst{At: f.sentAt, Header: f.header, Payload: slices.Clone(f.payload)})
		}
	}
	must(t, d.Run(t.Context()))
	return frames
}

// play returns the samples of frames, in order of time.
func play(t *testing.T, frames []link.Burst) *tape {
	out, builder := newTape(nil, 1), newFrameBuilder()
	c := core{radio: out}
	for _, b := range frames {
		_, _, err := c.sendFrame(t.Context(), &builder, b.At, 0, &b.Header, b.Payload)
		must(t, err)
	}
	return out
}

func listFrames(frames []link.Burst) string {
	var text strings.Builder
	for _, b := range frames {
		fmt.Fprintf(&text, "%s %x\n", [...]string{frame.Forward: "forward", frame.Return: "return"}[b.Header.Direction], b.Payload)
	}
	return text.String()
}

func gatherAll(t *testing.T, path string, directions ...frame.Direction) (frames []link.Burst) {
	x := readGolden(t, path)
	for _, direction := range directions {
		frames = append(frames, gather(t, x, direction)...)
	}
	slices.SortFunc(frames, func(a, b link.Burst) int { return int(a.At - b.At) })
	return frames
}

// wantSameSamples checks that today's code sends a recording's frames as they were sent then.
func wantSameSamples(t *testing.T, path string, frames []link.Burst) {
	x, sent := play(t, frames).out[0], readGolden(t, path)[0]
	dsp.AddScaled(sent[:len(x)], x, -1)
	if miss := dsp.Peak(sent); miss > 1.0/128 {
		t.Errorf("%s differs by up to %.3f", path, miss)
	}
}

func TestGoldenRecordingsOfVersion2(t *testing.T) {
	if *writeVersion2 {
		writeGoldenVersion2(t)
	}
	sent, heard := goldenPaths(goldenFolder, "network")
	got := &outcome{}
	for _, b := range gatherAll(t, heard, frame.OneWay) {
		got.payloads = append(got.payloads, b.Payload)
	}
	got.wantAll(t, goldenPayloads(t))
	wantSameSamples(t, sent, gatherAll(t, sent, frame.OneWay))

	// The link layer's own tests read the payloads.
	want, err := os.ReadFile(goldenFrames)
	must(t, err)
	sent, heard = goldenPaths(goldenFolder, "two-way")
	if got := listFrames(gatherAll(t, heard, frame.Forward, frame.Return)); got != string(want) {
		t.Errorf("the frames heard are\n%s", got)
	}
	wantSameSamples(t, sent, gatherAll(t, sent, frame.Forward, frame.Return))
}

func writeGoldenVersion2(t *testing.T) {
	if hasGolden(goldenFolder, "network") || hasGolden(goldenFolder, "two-way") {
		t.Fatal("version 2 has golden recordings, and they are never replaced")
	}
	save := func(name string, x [][]complex64) {
		x[0] = append(x[0], make([]complex64, 8000)...) // for the last relay slot
		heard := silence(1, len(x[0])+3000)
		n := rough()
		for i, p := range n.relays {
			in := silence(1, len(heard[0]))
			n.hop(t, in, x, n.sourcePPM, p.ppm, 0, 700, uint64(i))
			n.addNoise(in, uint64(i))
			r := newTape(in, 1)
			relay, err := NewRelay(r, RelayConfig{ID: p.id, Network: goldenNetwork})
			must(t, err)
			must(t, relay.Run(t.Context()))
			n.hop(t, heard, r.out, p.ppm, n.destinationPPM, 0, p.delaySamples, uint64(8+i))
		}
		n.addNoise(heard, 16)
		sentPath, heardPath := goldenPaths(goldenFolder, name)
		saveGolden(t, sentPath, x)
		saveGolden(t, heardPath, heard)
	}
	f := format("tr-ofdm")
	f.Network = goldenNetwork
	save("network", runSource(t, f, goldenPayloads(t)).out)
	frames := goldenExchange(t)
	save("two-way", play(t, frames).out)
	must(t, os.WriteFile(goldenFrames, []byte(listFrames(frames)), 0o666))
}

// goldenExchange is the talk that the folder's README describes.
func goldenExchange(t *testing.T) (frames []link.Burst) {
	_, id, err := scheme.Lookup("df-ofdm")
	must(t, err)
	terms := link.Terms{
		TurnaroundSamples: 500, GuardSamples: 8, Batch: 1, Mode: link.Mode{Scheme: id, Mod: dsp.BPSK, FEC: frame.FEC12},
		FixScheme: true, FixMod: true, FixFEC: true,
	}
	var ends [2]*link.End
	for i := range ends {
		ends[i], err = link.NewEnd(link.EndConfig{
			Sends: frame.Forward + frame.Direction(i), Terms: terms, Network: goldenNetwork, RateHz: 1e5, Seed: 1, Deliver: func([]byte) {},
		})
		must(t, err)
		for _, packet := range slices.Repeat(goldenPayloads(t), 4-3*i) {
			ends[i].Offer(packet)
		}
	}
	for turn := 0; ends[0].Status().QueuePackets+ends[1].Status().QueuePackets > 0; turn++ {
		from, to := ends[turn%2], ends[1-turn%2]
		for i, b := range from.Turn(from.Due(), 0) {
			b.Payload = slices.Clone(b.Payload)
			frames = append(frames, b)
			if turn != 2 || i != 0 {
				to.Hear(link.Heard{Header: &b.Header, SentAt: b.At, Payload: b.Payload})
			}
		}
	}
	return frames
}
