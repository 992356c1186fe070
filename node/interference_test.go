package node

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
)

// A spoiler changes what a node hears. Levels are in dB over a burst.
type spoiler func(x []complex64, rng *rand.Rand)

func size(db float64) float64 { return frame.Level * math.Pow(10, db/20) }

// fsk is a carrier whose frequency is keyed by ±deviation every 64 samples.
func fsk(db, cycles, deviation float64) spoiler {
	return func(x []complex64, rng *rand.Rand) {
		phase, step := rng.Float64(), 0.0
		for i := range x {
			if i%64 == 0 {
				step = cycles + deviation*float64(2*rng.IntN(2)-1)
			}
			phase += step
			x[i] += complex64(cmplx.Rect(size(db), 2*math.Pi*phase))
		}
	}
}

func tone(db, cycles float64) spoiler { return fsk(db, cycles, 0) }

func pulses(db float64, width, every int) spoiler {
	return func(x []complex64, rng *rand.Rand) {
		for at := 0; at+every <= len(x); at += every {
			channel.FrontEnd{NoiseRMS: size(db)}.Apply(x[at+rng.IntN(every-width):][:width], 0, rng.Uint64())
		}
	}
}

// hiss is noise about so many carriers wide, which is too wide to be followed as a tone.
func hiss(db, cycles float64, carriers int) spoiler {
	return func(x []complex64, rng *rand.Rand) {
		const lines = 64
		wave := make([]complex64, len(x))
		for range lines {
			dsp.Ramp(wave, rng.Float64(), cycles+(rng.Float64()-0.5)*float64(carriers)/frame.FFTSize)
			dsp.AddScaled(x, wave, complex(float32(size(db)/math.Sqrt(lines)), 0))
		}
	}
}

func gainSteps(db float64, every int) spoiler {
	return func(x []complex64, rng *rand.Rand) {
		for at := 0; at+2*every <= len(x); at += 2 * every {
			raised := x[at+rng.IntN(every) : at+every+rng.IntN(every)]
			dsp.Scale(raised, raised, complex(float32(math.Pow(10, db/20)), 0))
		}
	}
}

func together(all ...spoiler) spoiler {
	return func(x []complex64, rng *rand.Rand) {
		for _, spoil := range all {
			spoil(x, rng)
		}
	}
}

func spoilt(x []complex64, spoil spoiler) []complex64 {
	spoil(x, rand.New(rand.NewPCG(1, 1)))
	return x
}

// settle pulls the carrier of each burst on a tape, as an amplifier that comes on does.
func settle(sent *tape, cycles float64) {
	const tau = 400
	for _, b := range sent.bursts {
		for i := range b[1] - b[0] {
			sent.out[0][b[0]+i] *= complex64(cmplx.Rect(1, -2*math.Pi*cycles*tau*math.Exp(-float64(i)/tau)))
		}
	}
}

// band is a network whose nodes hear more than each other.
type band struct {
	network
	atRelays, atDestination spoiler
	pullCycles              float64
	inTransmitters          spoiler // acts on each burst
}

func (b band) transmit(sent *tape, rng *rand.Rand) {
	settle(sent, b.pullCycles)
	if b.inTransmitters == nil {
		return
	}
	for _, burst := range sent.bursts {
		b.inTransmitters(sent.out[0][burst[0]:burst[1]], rng)
	}
}

func (b band) carry(t *testing.T, f Format, payloads [][]byte) []complex64 {
	t.Helper()
	const firstHopDelay = 3000
	rng, source := rand.New(rand.NewPCG(b.seed, 7)), runSource(t, f, payloads)
	b.transmit(source, rng)
	heard := silence(1, len(source.out[0])+2*firstHopDelay)
	for i, p := range b.relays {
		in := silence(1, len(heard[0]))
		b.hop(t, in, source.out, b.sourcePPM, p.ppm, p.firstDB, firstHopDelay, uint64(i))
		b.addNoise(in, uint64(i))
		if b.atRelays != nil {
			b.atRelays(in[0], rng)
		}
		r := newTape(in, 1)
		runRelay(t, p.id, r)
		b.transmit(r, rng)
		b.hop(t, heard, r.out, p.ppm, b.destinationPPM, p.secondDB, p.delaySamples, uint64(8+i))
	}
	b.addNoise(heard, 16)
	if b.atDestination != nil {
		b.atDestination(heard[0], rng)
	}
	return heard[0]
}

func cable() network {
	return network{
		snrDB: 25, freqHz: testFreqHz, sourcePPM: 3, destinationPPM: -2, link: channel.Link{Fading: channel.RandomPhase}, seed: 1,
		relays: []path{{id: 1, ppm: -4}, {id: 2, ppm: 5, delaySamples: 2.4}},
	}
}

func dense(scheme string) Format {
	f := format(scheme)
	f.Mod, f.FEC = dsp.QAM16, frame.FEC34
	return f
}

func TestFramesArriveThroughADirtyBand(t *testing.T) {
	everywhere := func(s spoiler) band { return band{network: cable(), atRelays: s, atDestination: s} }
	moving, deaf, weak, apart := cable(), cable(), cable(), cable()
	moving.snrDB, moving.link = 32, channel.Link{
		Fading: channel.Rayleigh, DopplerHz: 100,
		Paths: []channel.Path{{}, {DelaySamples: 0.7, GainDB: -2}, {DelaySamples: 2.2, GainDB: -7}, {DelaySamples: 4, GainDB: -12}},
	}
	deaf.relays[1].firstDB, deaf.relays[1].secondDB = -23.5, 25
	weak.relays[0].firstDB, weak.relays[1].firstDB = -21.7, -21.7
	apart.sourcePPM, apart.relays[0].ppm, apart.relays[1].ppm = 70, -70, 70
	for name, c := range map[string]struct {
		band
		format  Format
		mayLose int
	}{
		"a spur at the relays":    {band{network: cable(), atRelays: tone(-15, 0.16)}, dense("tr-ofdm"), 0},
		"two tones":               {everywhere(together(tone(20, -0.3), tone(-5, 0.11))), dense("combined-ofdm"), 0},
		"a tone beside DC":        {everywhere(tone(10, 0.0004)), dense("infix-sc"), 1},
		"FSK":                     {everywhere(fsk(5, 0.2, 0.002)), format("otp-df"), 0},
		"hiss at the destination": {band{network: cable(), atDestination: hiss(3, 0.2, 4)}, format("tr-ofdm"), 1},
		"hiss at the relays":      {band{network: cable(), atRelays: hiss(-3, 0.2, 4)}, format("tr-ofdm"), 1},
		"strong pulses":           {everywhere(pulses(25, 40, 5000)), format("diff-ofdm"), 0},
		"weak pulses":             {everywhere(pulses(3, 40, 5000)), dense("tr-ofdm"), 0},
		"pulses on one carrier":   {everywhere(pulses(10, 40, 5000)), dense("infix-sc"), 2},
		"moving echoes":           {band{network: moving}, dense("otp-df"), 2},
		"a carrier that settles":  {band{network: cable(), pullCycles: 0.001}, format("infix-sc"), 0},
		"steps in gain":           {everywhere(gainSteps(6, 11000)), dense("infix-sc"), 2},
		"a loud, deaf relay":      {band{network: deaf}, format("tr-ofdm"), 1},
		"two weak relays":         {band{network: weak}, format("tr-ofdm"), 1},
		"crystals 140 ppm apart":  {band{network: apart}, withTurnaround(dense("tr-ofdm"), 80e6), 0},
	} {
		t.Run(name, func(t *testing.T) {
			sent := randomPayloads(1, 20, 150*c.format.Mod.Bits())
			if got := receive(t, c.carry(t, c.format, sent)).arrived(t, sent); len(got) < len(sent)-c.mayLose {
				t.Errorf("of %d frames, only these arrived: %v", len(sent), got)
			}
		})
	}
}

func TestInterferersAreReportedAlikeForEveryReadSize(t *testing.T) {
	sent := randomPayloads(2, 6, 200)
	b := band{network: cable(), atDestination: together(tone(6, 0.16), tone(-10, -0.31), pulses(15, 40, 5000))}
	x := b.carry(t, format("tr-ofdm"), sent)
	whole := receive(t, x)
	whole.wantAll(t, sent)
	want := []Interferer{{0.16 * testRateHz, 20 * math.Log10(size(6))}, {-0.31 * testRateHz, 20 * math.Log10(size(-10))}}
	near := func(a, b Interferer) bool {
		return math.Abs(a.OffsetHz-b.OffsetHz) < 50 && math.Abs(a.LevelDB-b.LevelDB) < 0.5
	}
	for _, e := range append(whole.events, Event{Interferers: whole.totals.Interferers}) {
		if !slices.EqualFunc(e.Interferers.List(), want, near) {
			t.Errorf("frame %d has the interferers %+v, want %+v", e.Seq, e.Interferers.List(), want)
		}
	}
	for _, readSize := range []int{1, 257, 5000} {
		r := newTape([][]complex64{x}, 0)
		r.readSize = readSize
		if o := runDestination(t, r); !reflect.DeepEqual(o.events, whole.events) || o.totals != whole.totals {
			t.Errorf("reads of %d samples give other events or totals", readSize)
		}
	}
}

func TestTheDiagnosisNamesAnInterferer(t *testing.T) {
	x := spoilt(noisy(make([]complex64, 30000), 25), tone(0, -0.25))
	if d := receive(t, x).diagnosis; !strings.Contains(d, "-500.0 kHz at -14 dBFS") {
		t.Errorf("the diagnosis is %q", d)
	}
}

// A long prefix makes each symbol a comb of tones, and long echoes raise some carriers far above the rest.
func TestABurstIsNoInterferer(t *testing.T) {
	n := cable()
	n.link = channel.Link{Fading: channel.Rayleigh, Redraw: true}
	for i := range 8 {
		n.link.Paths = append(n.link.Paths, channel.Path{DelaySamples: 1.5 * float64(i)})
	}
	for _, scheme := range []string{"tr-ofdm", "combined-ofdm", "infix-sc"} {
		f := format(scheme)
		f.MaxDelaySamples = 1000
		for _, e := range receive(t, band{network: n}.carry(t, f, randomPayloads(3, 6, 300))).events {
			if len(e.Interferers.List()) > 0 {
				t.Errorf("%s: frame %d has the interferers %v", scheme, e.Seq, e.Interferers)
			}
		}
	}
}

func TestARelaySendsNothingForABeaconAloneInADirtyBand(t *testing.T) {
	source := runSource(t, format("tr-ofdm"), randomPayloads(4, 20, 300))
	for _, b := range source.bursts {
		clear(source.out[0][b[0]+frame.BeaconSamples : b[1]])
	}
	for name, spoil := range map[string]spoiler{"a tone": tone(10, 0.2), "FSK": fsk(0, 0.2, 0.002), "pulses": pulses(15, 40, 800)} {
		r := newTape([][]complex64{spoilt(noisy(slices.Concat(make([]complex64, 3000), source.out[0]), 25), spoil)}, 1)
		if o := runRelay(t, 1, r); len(r.bursts) > 0 || o.totals.FramesBadPayload < 15 {
			t.Errorf("under %s it sent %d bursts, and refused %d", name, len(r.bursts), o.totals.FramesBadPayload)
		}
	}
}
