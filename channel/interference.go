package channel

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"tandem/dsp"
)

// maxInterferers limits the tones of a scenario, and its trains of pulses.
const maxInterferers = 16

// Tone is another system's carrier, or a spur. Each antenna hears it at a phase of its own.
type Tone struct {
	Nodes    []string // that hear it; none means all
	OffsetHz float64  // from the scenario's carrier; a node's crystal error moves what it sees
	LevelDB  float64  // relative to full scale
	// Its frequency swings by ±DeviationHz, ModulationHz times a second.
	DeviationHz, ModulationHz float64
}

// Pulses are short bursts of white noise. One comes at a random time in each interval, and strikes
// all its nodes at once.
type Pulses struct {
	Nodes                         []string // that hear them; none means all
	LevelDB                       float64  // during a pulse, relative to full scale
	WidthSeconds, IntervalSeconds float64
}

func (s *Scenario) validateInterference() error {
	if len(s.Tones) > maxInterferers || len(s.Pulses) > maxInterferers {
		return fmt.Errorf("the scenario has %d [[tone]] and %d [[pulses]] tables: keep at most %d of each",
			len(s.Tones), len(s.Pulses), maxInterferers)
	}
	for i, t := range s.Tones {
		err := cmp.Or(
			s.checkNodes(t.Nodes),
			within("offset_hz", t.OffsetHz, -s.RateHz/2, s.RateHz/2),
			within("level_db", t.LevelDB, -300, 40),
			within("deviation_hz", t.DeviationHz, 0, s.RateHz/20),
		)
		if t.DeviationHz != 0 || t.ModulationHz != 0 {
			err = cmp.Or(err, within("modulation_hz", t.ModulationHz, 0.001, s.RateHz/20))
		}
		if err != nil {
			return fmt.Errorf("tone %d: %w", i+1, err)
		}
	}
	for i, p := range s.Pulses {
		// In microseconds, without the rounding that the unit's change has left.
		width, interval := math.Round(p.WidthSeconds*1e12)/1e6, math.Round(p.IntervalSeconds*1e12)/1e6
		err := cmp.Or(
			s.checkNodes(p.Nodes),
			within("level_db", p.LevelDB, -300, 40),
			within("every_us", interval, 16e6/s.RateHz, 3600e6),
			within("width_us", width, 1e6/s.RateHz, interval),
		)
		if err != nil {
			return fmt.Errorf("pulses %d: %w", i+1, err)
		}
	}
	return nil
}

func (s *Scenario) checkNodes(names []string) (err error) {
	for _, name := range names {
		err = cmp.Or(err, s.CheckNode(name))
	}
	return err
}

func (s *Scenario) cloneInterference() ([]Tone, []Pulses) {
	tones, pulses := slices.Clone(s.Tones), slices.Clone(s.Pulses)
	for i := range tones {
		tones[i].Nodes = slices.Clone(tones[i].Nodes)
	}
	for i := range pulses {
		pulses[i].Nodes = slices.Clone(pulses[i].Nodes)
	}
	return tones, pulses
}

func reaches(nodes []string, node string) bool {
	return len(nodes) == 0 || slices.Contains(nodes, node)
}

// interfere adds the tones and pulses that one antenna hears from time at on its node's clock.
// Each sample depends only on its time and the seed.
func (n *Network) interfere(x []complex64, st *station, antenna int, at int64) {
	s := &n.scenario
	for i := range s.Tones {
		if t := &s.Tones[i]; reaches(t.Nodes, st.Name) {
			phase := key(s.Seed).named("/tone").at(int64(i)).named(st.Name).at(int64(antenna)).uniform()
			fast := 1 + st.PPM*1e-6
			t.add(x, at, phase, (s.FreqHz+t.OffsetHz)/fast-s.FreqHz, s.RateHz)
		}
	}
	for i := range s.Pulses {
		p, draws := &s.Pulses[i], key(s.Seed).named("/pulses").at(int64(i))
		if !reaches(p.Nodes, st.Name) {
			continue
		}
		interval, width := p.IntervalSeconds*s.RateHz, int64(math.Round(p.WidthSeconds*s.RateHz))
		trueAt := float64(at) - st.clock.ahead(float64(at)-st.clock.ahead(float64(at)))
		for k := int64(trueAt/interval) - 2; ; k++ {
			start := n.Clock(st.Name, int64(float64(k)*interval+draws.at(k).uniform()*(interval-float64(width))))
			if start >= at+int64(len(x)) {
				break
			}
			from, to := max(start, at), min(start+width, at+int64(len(x)))
			if from < to {
				draws.named(st.Name).at(int64(antenna)).addNoise(x[from-at:to-at], from, float32(amplitude(p.LevelDB)))
			}
		}
	}
}

// add makes the tone in pieces that start at whole multiples of their length.
func (t *Tone) add(x []complex64, at int64, startCycles, seenHz, rateHz float64) {
	var wave [64]complex64
	for len(x) > 0 {
		skip := at & int64(len(wave)-1)
		first := float64(at - skip)
		_, cycles := math.Modf(first * seenHz / rateHz)
		dsp.Ramp(wave[:], startCycles+cycles, seenHz/rateHz)
		for i := 0; i < len(wave) && t.DeviationHz != 0; i++ {
			swing := math.Sin(2 * math.Pi * t.ModulationHz / rateHz * (first + float64(i)))
			sin, cos := math.Sincos(t.DeviationHz / t.ModulationHz * swing)
			wave[i] *= complex64(complex(cos, sin))
		}
		dsp.Scale(wave[:], wave[:], complex(float32(amplitude(t.LevelDB)), 0))
		part := wave[skip:][:min(len(x), len(wave)-int(skip))]
		dsp.AddScaled(x[:len(part)], part, 1)
		x, at = x[len(part):], at+int64(len(part))
	}
}
