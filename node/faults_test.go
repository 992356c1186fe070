package node

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/testenv"
)

func noisy(x []complex64, snrDB float64) []complex64 {
	x = slices.Clone(x)
	channel.FrontEnd{NoiseRMS: frame.Level * math.Pow(10, -snrDB/20)}.Apply(x, 0, 99)
	return x
}

func generate(n int, sample func(i int) complex128) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(sample(i))
	}
	return x
}

func TestReadSizeChangesNothing(t *testing.T) {
	n, sent := rough(), randomPayloads(1, 12, 60)
	n.snrDB, n.directDB = 2.5, new(-4.0) // so that some frames are lost, and the rest only just arrive
	source := runSource(t, withTurnaround(format("tr-ofdm"), 5*time.Millisecond), sent)
	heard, atRelay := n.carry(t, source.out), [][]complex64{noisy(source.out[0], 3)}
	want, wantRelay := receive(t, heard...), newTape(atRelay, 1)
	runRelay(t, 1, wantRelay)
	if len(want.payloads) == 0 || len(wantRelay.bursts) == 0 {
		t.Fatal("nothing came through")
	}
	for _, size := range []int{1, 2, 7, 255, 256, 257, 1020, 4099} {
		d, r := newTape(heard, 0), newTape(atRelay, 1)
		d.readSize, r.readSize = size, size
		if got := runDestination(t, d); !reflect.DeepEqual(got, want) {
			t.Errorf("reads of %d: the destination gives\n%+v\nand not\n%+v", size, got.totals, want.totals)
		}
		if runRelay(t, 1, r); !slices.Equal(r.out[0], wantRelay.out[0]) {
			t.Errorf("reads of %d change what the relay sends", size)
		}
	}
}

func TestFramesWithNoGapAndNoMargin(t *testing.T) {
	sent := randomPayloads(2, 9, 40)
	for _, name := range append([]string{"direct"}, relayedSchemes...) {
		source := runSource(t, format(name), sent)
		tapes := []*tape{source}
		for id := 1; id <= 2 && name != "direct"; id++ {
			tapes = append(tapes, newTape(source.out, 1))
			runRelay(t, id, tapes[id])
		}
		for _, r := range tapes {
			var packed []complex64
			for _, b := range r.bursts {
				packed = append(packed, r.out[0][b[0]:b[1]]...)
			}
			receive(t, packed).wantAll(t, sent)
		}
	}
}

func TestLevelDoesNotMatter(t *testing.T) {
	sent := randomPayloads(3, 3, 100)
	for _, name := range relayedSchemes {
		heard := rough().carry(t, runSource(t, format(name), sent).out)[0]
		for _, gain := range []float32{1e-8, 1e-4, 32768, 1e9} {
			x := make([]complex64, len(heard))
			dsp.Scale(x, heard, complex(gain, 0))
			receive(t, x).wantAll(t, sent)
		}
	}
}

func TestJunkGivesNoFrameAndTheNextOneDecodes(t *testing.T) {
	const n = 20_011
	nan, inf := math.NaN(), math.Inf(1)
	junk := map[string][]complex64{
		"zeros":  make([]complex64, n),
		"DC":     generate(n, func(int) complex128 { return 0.9 - 0.7i }),
		"tone":   generate(n, func(i int) complex128 { return cmplx.Rect(0.9, 0.26*float64(i)) }),
		"hum":    generate(n, func(i int) complex128 { return cmplx.Rect(0.9, 0.001*float64(i)) }),
		"sweep":  generate(n, func(i int) complex128 { return cmplx.Rect(0.9, 1e-4*float64(i*i)) }),
		"noise":  noisy(make([]complex64, 10*n), -10),
		"NaN":    generate(n, func(int) complex128 { return complex(nan, nan) }),
		"Inf":    generate(n, func(i int) complex128 { return complex(inf*float64(i%3-1), -inf) }),
		"huge":   generate(n, func(i int) complex128 { return complex(3e38, float64(i%2)*1e20) }),
		"large":  generate(n, func(i int) complex128 { return complex(float64(i%777/776)*1e10, 0) }),
		"minute": generate(n, func(i int) complex128 { return complex(1e-42*float64(i%5), 0) }),
	}
	sent := randomPayloads(4, 2, 100)
	f := format("tr-ofdm")
	f.Mod, f.FEC = dsp.QAM16, frame.FECNone
	source := runSource(t, f, sent)
	first, second := source.out[0][:source.bursts[0][1]], source.out[0][source.bursts[1][0]:]
	for name, x := range junk {
		t.Run(name, func(t *testing.T) {
			if o := receive(t, x); len(o.events) > 0 || o.diagnosis == "" {
				t.Errorf("events %+v, diagnosis %q; want none, and one", o.events, o.diagnosis)
			}
			between := slices.Concat(x, make([]complex64, 300), first, make([]complex64, 300), x, make([]complex64, 300), second)
			receive(t, between).wantAll(t, sent)
			r := newTape([][]complex64{between}, 1)
			runRelay(t, 2, r)
			receive(t, r.out...).wantAll(t, sent)
		})
	}
}

func TestAFrameRightAfterJunkDecodes(t *testing.T) {
	sent := randomPayloads(4, 1, 100)
	burst := runSource(t, format("direct"), sent).out[0]
	for n := 3000; n < 3256; n += 17 {
		for _, v := range []complex128{0.9, 30i, complex(math.NaN(), 0)} {
			receive(t, slices.Concat(generate(n, func(int) complex128 { return v }), burst)).wantAll(t, sent)
		}
	}
}

func TestInvalidSamplesInsideAFrameAreCorrected(t *testing.T) {
	sent := randomPayloads(5, 2, 300)
	x := noisy(runSource(t, format("direct"), sent).out[0], 20)
	for i := 100; i < len(x); i += 501 {
		x[i] = complex(float32(math.NaN()), float32(math.Inf(-1)))
	}
	o := receive(t, x)
	if o.wantAll(t, sent); o.totals.SamplesInvalid != int64((len(x)-100+500)/501) {
		t.Errorf("%d samples counted as invalid", o.totals.SamplesInvalid)
	}
}

func TestDamageCostsOnlyTheFramesItTouches(t *testing.T) {
	sent := randomPayloads(6, 6, 400)
	for _, name := range []string{"direct", "tr-ofdm", "otp-df"} {
		source := runSource(t, format(name), sent)
		x, start, end := noisy(source.out[0], 25), source.bursts[2][0], source.bursts[2][1]
		check := func(label string, r *tape, lost ...int) {
			t.Helper()
			outcomes := []*outcome{runDestination(t, r)}
			if name != "direct" {
				relay := newTape(r.in, 1)
				relay.gaps = r.gaps
				runRelay(t, 1, relay)
				outcomes = append(outcomes, receive(t, noisy(relay.out[0], 25)))
			}
			for _, o := range outcomes {
				got := o.arrived(t, sent)
				for i := range sent {
					if !slices.Contains(got, i) && !slices.Contains(lost, i) {
						t.Errorf("%s, %s: frame %d was lost too; %v arrived", name, label, i, got)
					}
				}
				if sum := o.totals.FramesOK + o.totals.FramesBadPayload + o.totals.FramesMissed; sum != int64(len(sent)) {
					t.Errorf("%s, %s: the totals account for %d frames: %+v", name, label, sum, o.totals)
				}
			}
		}

		broken := slices.Clone(x)
		copy(broken[start+frame.HeaderAt:], noisy(make([]complex64, 640), 0))
		check("bad header", newTape([][]complex64{broken}, 0), 2)
		if o := receive(t, broken); o.totals.FramesBadHeader != 1 || o.totals.FramesMissed != 1 {
			t.Errorf("%s: totals %+v, want one bad header and one missed frame", name, o.totals)
		}

		next := source.bursts[3]
		for _, cut := range [][3]int{
			{start + 100, start + 137, 2}, {start + 600, end, 2}, {start + 600, next[0], 2}, {start + 2000, start + 2001, 2},
			{start + 2000, end - 100, 2}, {start + 2000, next[0], 2}, {start + 3000, next[0] + 2000, 3}, {start + 1500, next[1] - 10, 3},
		} {
			r := newTape([][]complex64{slices.Delete(slices.Clone(x), cut[0], cut[1])}, 0)
			check("samples lost unannounced", r, 2, cut[2])
			r = newTape(r.in, 0)
			r.gaps = map[int]int{cut[0]: cut[1] - cut[0]}
			check("overflow", r, 2, cut[2])
		}
	}
}

func TestEachPayloadIsDeliveredOnceAndARestartIsFollowed(t *testing.T) {
	a, b := randomPayloads(7, 4, 50), randomPayloads(8, 3, 50)
	first, second := runSource(t, format("direct"), a), runSource(t, format("direct"), b)
	echo := first.out[0][first.bursts[1][0]:first.bursts[3][0]]
	o := receive(t, slices.Concat(first.out[0], echo, second.out[0], second.out[0]))
	if want := slices.Concat(a, b, b); !reflect.DeepEqual(o.payloads, want) || o.totals.FramesDuplicate != 2 || o.totals.FramesMissed != 0 {
		t.Errorf("%d payloads, want %d; totals %+v", len(o.payloads), len(want), o.totals)
	}
}

func TestSequenceNumbersRunOnPast16Bits(t *testing.T) {
	out := newTape(nil, 1)
	s, err := NewSource(out, SourceConfig{Format: format("direct"), FrameBytes: 8, PatternFrames: 1<<16 + 3})
	must(t, err)
	s.seq = 1<<16 - 3
	must(t, s.Run(t.Context()))
	if o := receive(t, out.out...); len(o.events) != 6 || o.events[5].Seq != 1<<16+2 || o.totals.FramesOK != 6 {
		t.Errorf("events %+v, want frames 65533 to 65538", o.events)
	}
}

// Uncoded QPSK has a bit error rate of Q(√SNR), for the SNR on a carrier.
func TestPatternCountsTheBitErrorsThatTheoryGives(t *testing.T) {
	const snrDB = 5.0
	f, out := format("direct"), newTape(nil, 1)
	f.FEC = frame.FECNone
	s, err := NewSource(out, SourceConfig{Format: f, FrameBytes: 1000, PatternFrames: 30})
	must(t, err)
	must(t, s.Run(t.Context()))
	totals := receive(t, noisy(out.out[0], snrDB)).totals
	theory := func(dB float64) float64 { return math.Erfc(math.Sqrt(math.Pow(10, dB/10)*64/52/2)) / 2 }
	got := float64(totals.PatternBitErrors) / float64(totals.PatternBits)
	if totals.PatternBits != 30*8000 || got < theory(snrDB+0.1) || got > theory(snrDB-0.3) {
		t.Errorf("error rate %.4f over %d bits, want within 0.3 dB of %.4f", got, totals.PatternBits, theory(snrDB))
	}
}

func TestDiagnosisNamesWhatWasSeen(t *testing.T) {
	source := runSource(t, format("direct"), randomPayloads(9, 5, 200))
	x := noisy(source.out[0], 25)
	changed := func(change func(y []complex64)) []complex64 {
		y := slices.Clone(x)
		change(y)
		return y
	}
	wipe := func(from, to int) []complex64 {
		return changed(func(y []complex64) {
			for _, b := range source.bursts {
				copy(y[b[0]+from:min(b[0]+to, b[1])], noisy(make([]complex64, len(y)), 0))
			}
		})
	}
	clipped := noisy(make([]complex64, 20000), -20)
	dsp.Clip(clipped, 1)
	for want, y := range map[string][]complex64{
		"no samples":           nil,
		"no energy, only":      make([]complex64, 9000),
		"no energy above":      noisy(make([]complex64, 20000), 30),
		"clipping":             clipped,
		"another system's":     noisy(slices.Concat(make([]complex64, 20000), noisy(make([]complex64, 2000), 0)), 30),
		"every header was bad": wipe(frame.HeaderAt, frame.BeaconSamples),
		"failed its CRC":       wipe(frame.BeaconSamples, len(x)),
		"--swap-iq":            changed(func(y []complex64) { dsp.ConjScale(y, y, 1i) }),
		"check --freq":         changed(func(y []complex64) { dsp.Mix(y, y, 0, 0.15) }),
		"--format":             changed(func(y []complex64) { dsp.Scale(y, y, 1e30) }),
	} {
		if got := receive(t, y).diagnosis; !strings.Contains(got, want) {
			t.Errorf("diagnosis %q, want one with %q", got, want)
		}
	}
	if got := receive(t, x).diagnosis; got != "" {
		t.Errorf("diagnosis %q, though frames decoded", got)
	}
}

func TestOtherSystemsRecordings(t *testing.T) {
	u8 := func(b []byte) float32 { return (float32(b[0]) - 128) / 128 }
	s8 := func(b []byte) float32 { return float32(int8(b[0])) / 128 }
	s16 := func(b []byte) float32 { return float32(int16(binary.LittleEndian.Uint16(b))) / 32768 }
	f32 := func(b []byte) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(b)) }
	sent := randomPayloads(10, 20, 500)
	ours := rough().carry(t, runSource(t, format("tr-ofdm"), sent).out)[0]
	for name, file := range map[string]struct {
		value       func([]byte) float32
		size, start int
	}{
		"adsb_1090M_2000k.cu8": {u8, 1, 0}, "wmbus_868.625M_2400k.cu8": {u8, 1, 0}, "lte-hackrf_1815.3M_19200k.cs8": {s8, 1, 0},
		"wifi-11n_20000k.sc16": {s16, 2, 0}, "vdl2_model_16b_1050kHz.wav": {s16, 2, 44}, "sigmf_logo.sigmf-data": {s16, 2, 0},
		"lte_1920k.cfile": {f32, 4, 0},
	} {
		t.Run(name, func(t *testing.T) {
			data, err := os.ReadFile(testenv.Shared(t, "iq-samples/"+name))
			must(t, err)
			var x []complex64
			for data = data[file.start:]; len(data) >= 2*file.size; data = data[2*file.size:] {
				x = append(x, complex(file.value(data), file.value(data[file.size:])))
			}
			if o := receive(t, x); len(o.events) > 0 {
				t.Errorf("events %+v, want none", o.events)
			}
			gain := frame.Level / 10 / math.Sqrt(float64(dsp.Energy(x))/float64(len(x)))
			sum := slices.Clone(ours)
			dsp.AddScaled(sum, slices.Repeat(x, len(sum)/len(x)+1)[:len(sum)], complex(float32(gain), 0))
			receive(t, sum).wantAll(t, sent)
		})
	}
}
