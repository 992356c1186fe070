package node

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"tandem/dsp"
	"tandem/frame"
	"tandem/scheme"
)

var sweepTo = flag.String("sweep", "", "measure the two-way link's choice of rate, and write `stem`.csv and stem.png")

const leastShareOfBest = 0.85

// carried returns what a saturated source gets across, start-up included, and what it would with no loss.
func carried(t *testing.T, r room, d time.Duration, fix func(f *LinkFormat)) (kbits, losslessKbits float64) {
	b := newBench(t, r)
	fix(&b.format)
	if CheckLink(b.format, linkRateHz) != nil {
		return 0, 0
	}
	b.source.wants = saturate
	b.run(t, d)
	return b.destination.kbits(d), b.source.end.Totals().Link.Sending.BitsPerSecond / 1e3
}

func fixed(name string, relays int, mod dsp.Modulation, fec frame.FEC) func(*LinkFormat) {
	return func(f *LinkFormat) {
		f.Scheme, f.Relays, f.Mod, f.FEC = name, relays, mod, fec
		f.FixScheme, f.FixMod, f.FixFEC = true, true, true
	}
}

func TestTheLinksChoiceIsNearTheBestFixedOne(t *testing.T) {
	for r, best := range map[room]func(*LinkFormat){
		{hopDB: 10, directDB: 0, seed: 2}:                fixed("df-ofdm", 2, dsp.QAM16, frame.FEC12),
		{hopDB: 25, directDB: 15, dopplerHz: 5, seed: 2}: fixed("direct", 0, dsp.QAM16, frame.FEC34),
	} {
		own, _ := carried(t, r, 8*time.Second, func(*LinkFormat) {})
		if other, _ := carried(t, r, 8*time.Second, best); own < leastShareOfBest*other || other < 300 {
			t.Errorf("%+v: %.0f kbit/s, where a fixed choice carries %.0f", r, own, other)
		}
	}
}

// search finds the best fixed choice in a room.
type search struct {
	room
	length     time.Duration
	own, kbits float64
	label      string
}

// tryAll goes through every scheme for one antenna, with one relay and with two.
func (s *search) tryAll(t *testing.T) {
	names := scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.Antennas == 1 && !s.NeedsAlignment })
	slices.Reverse(names[1:]) // the later schemes tend to do better, which shortens the search
	for _, name := range names {
		most := min(lookUpScheme(t, name).MaxRelays, 2)
		for relays := most; relays >= min(most, 1); relays-- {
			s.tryModes(t, name, relays)
		}
	}
}

// tryModes passes over a mode that could not beat the best so far with no loss at all, or that is
// far from it in a short trial. Once a mode loses three quarters, those that need more SNR are left out.
func (s *search) tryModes(t *testing.T, name string, relays int) {
	for mod := dsp.BPSK; mod <= dsp.QAM16; mod++ {
		for _, fec := range []frame.FEC{frame.FEC12, frame.FEC23, frame.FEC34, frame.FECNone} {
			fix, bar := fixed(name, relays, mod, fec), max(s.kbits, 0.8*s.own)
			_, lossless := carried(t, s.room, time.Millisecond, fix)
			if 1.05*lossless < bar {
				continue
			}
			trial, _ := carried(t, s.room, s.length/8, fix)
			if trial < lossless/4 {
				break
			}
			if trial < 0.7*bar {
				continue
			}
			if got, _ := carried(t, s.room, s.length, fix); got > s.kbits {
				s.kbits, s.label = got, fmt.Sprintf("%s %v %v with %d relays", name, mod, fec, relays)
			}
		}
	}
}

func TestSweep(t *testing.T) {
	if *sweepTo == "" {
		t.Skip("run by `make twoway-figure`")
	}
	const length = 20 * time.Second
	var csv strings.Builder
	csv.WriteString("doppler_hz,snr_db,own_kbits,best_fixed_kbits,one_relay_kbits,no_relay_kbits,best_fixed\n")
	var plots []*plot.Plot
	for _, dopplerHz := range []float64{0, 5} {
		var curves [4]plotter.XYs
		for snrDB := 5.0; snrDB <= 30; snrDB += 5 {
			r := room{hopDB: snrDB, directDB: snrDB - 10, dopplerHz: dopplerHz, seed: 1}
			own, _ := carried(t, r, length, func(*LinkFormat) {})
			s := search{room: r, length: length, own: own}
			s.tryAll(t)
			best, label := s.kbits, s.label
			one, _ := carried(t, r, length, func(f *LinkFormat) { f.Relays = 1 })
			none, _ := carried(t, r, length, func(f *LinkFormat) { f.Scheme, f.FixScheme = "direct", true })
			for i, kbits := range []float64{own, best, one, none} {
				curves[i] = append(curves[i], plotter.XY{X: snrDB, Y: kbits})
			}
			row := fmt.Sprintf("%v,%v,%.0f,%.0f,%.0f,%.0f,%s\n", dopplerHz, snrDB, own, best, one, none, label)
			csv.WriteString(row)
			t.Logf("%.2f of the best: %s", own/best, row)
			if own < leastShareOfBest*best {
				t.Errorf("%+v: the link's own choice carries only %.2f of the best", r, own/best)
			}
		}
		plots = append(plots, plotSweep(t, dopplerHz, curves))
	}
	must(t, os.WriteFile(*sweepTo+".csv", []byte(csv.String()), 0o666))

	image := vgimg.New(10*vg.Inch, 4*vg.Inch)
	tiles := draw.Tiles{Rows: 1, Cols: len(plots), PadX: 20, PadTop: 6, PadBottom: 6, PadLeft: 6, PadRight: 10}
	for i, canvas := range plot.Align([][]*plot.Plot{plots}, tiles, draw.New(image))[0] {
		plots[i].Draw(canvas)
	}
	out, err := os.Create(*sweepTo + ".png")
	must(t, err)
	_, err = vgimg.PngCanvas{Canvas: image}.WriteTo(out)
	must(t, err)
	must(t, out.Close())
}

func plotSweep(t *testing.T, dopplerHz float64, curves [4]plotter.XYs) *plot.Plot {
	p := plot.New()
	p.Title.Text = "Steady"
	if dopplerHz > 0 {
		p.Title.Text = fmt.Sprintf("Rayleigh fading at %v Hz", dopplerHz)
	}
	p.X.Label.Text, p.Y.Label.Text = "SNR of each hop, dB (the direct path has 10 less)", "kbit/s"
	p.Y.Min, p.Y.Max, p.Legend.Top, p.Legend.Left = 0, 1800, true, true
	p.Add(plotter.NewGrid())
	must(t, plotutil.AddLinePoints(p, "own choice, two relays", curves[0], "best fixed choice", curves[1],
		"own choice, one relay", curves[2], "own choice, no relay", curves[3]))
	return p
}
