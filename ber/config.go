package ber

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"tandem/dsp"
	onair "tandem/scheme"
)

// Config chooses a benchmark. A field left at its zero value takes the setting
// of the scheme's paper. Errors name a field by its flag in `tandem ber`.
type Config struct {
	Scheme     string // one of [Schemes]
	Modulation string // bpsk, qpsk or 16qam
	// DelaySamples is how much later relay 2 arrives than the others. For
	// otp-df, dttast and dt-alamouti it may instead list every relay's delay.
	DelaySamples     []float64
	Relays           int
	Detector         string // ml; fast or ml-all-samples for infix-sc; squaring with two antennas
	Fading           string // fast: new gains within a frame; static: none
	AntennaSwitching bool   // the nt schemes' source changes antennas for the second phase
	AsPrinted        bool   // leave out the repairs to otp-df's precoder and combined-ofdm's receiver
}

// settings is a checked Config with its defaults filled in.
type settings struct {
	modulation       dsp.Modulation
	delays           []float64 // nil if random
	relays           int
	detector, fading string
	antennaSwitching bool
	asPrinted        bool
}

// Benchmark is a scheme under one set of conditions. Goroutines may share it.
type Benchmark struct {
	curve Curve
	sweep string
	// One of these is set, by the curve's unit.
	newSimulator      func(snrDB float64) (simulator, error)
	newFrameSimulator func(snrDB float64) (frameSimulator, error)
	airtimeSamples    int // of a frame
	// batchTrials is the work that one seed and one goroutine cover at a time,
	// some milliseconds of it.
	batchTrials int64
}

// New checks a configuration, and says why if the scheme has no such variant.
func New(c Config) (*Benchmark, error) {
	s, err := findScheme(c.Scheme)
	if err != nil {
		return nil, err
	}
	chosen, err := s.resolve(c)
	if err != nil {
		return nil, err
	}
	return &Benchmark{
		curve: Curve{Scheme: s.name, Variant: s.variant(chosen), Unit: Bits}, sweep: s.sweep, batchTrials: 1 << 16,
		newSimulator: func(snrDB float64) (simulator, error) { return s.build(chosen, snrDB) },
	}, nil
}

// Curve names the points that the benchmark gives.
func (b *Benchmark) Curve() Curve { return b.curve }

// DefaultSweep is the SNRs of interest, in the form that [ParseSweep] reads.
func (b *Benchmark) DefaultSweep() string { return b.sweep }

func canonical(word string) string { return strings.ToLower(strings.TrimSpace(word)) }

func findScheme(name string) (scheme, error) {
	if i := slices.Index(Schemes(), canonical(name)); i >= 0 {
		return schemes[i], nil
	}
	if slices.Contains(onair.Names(), canonical(name)) {
		return scheme{}, fmt.Errorf("%s has no benchmark from a paper: add --full-chain to run it through the real nodes", canonical(name))
	}
	return scheme{}, fmt.Errorf("unknown scheme %q: use %s", name, alternatives(Schemes()))
}

func (s scheme) resolve(c Config) (chosen settings, err error) {
	chosen = settings{modulation: s.modulations[0], antennaSwitching: c.AntennaSwitching, asPrinted: c.AsPrinted}
	if c.Modulation != "" {
		if chosen.modulation, err = dsp.ParseModulation(c.Modulation); err != nil {
			return chosen, fmt.Errorf("--mod: %w", err)
		}
		if !slices.Contains(s.modulations, chosen.modulation) {
			return chosen, fmt.Errorf("--mod %v does not apply to %s, since %s: use %s", chosen.modulation, s.name, s.whyNotQAM, alternatives(s.modulations))
		}
	}
	if c.Relays != 0 && s.relays[0] == 0 {
		return chosen, fmt.Errorf("--relays does not apply to %s, which is a single hop", s.name)
	}
	if chosen.relays, err = choose(s, "--relays", c.Relays, s.relays); err != nil {
		return chosen, err
	}
	if chosen.detector, err = choose(s, "--detector", canonical(c.Detector), s.detectors); err != nil {
		return chosen, err
	}
	fading := canonical(c.Fading)
	if fading == "redrawn" {
		fading = fadingFast
	}
	if chosen.fading, err = choose(s, "--fading", fading, s.fadings); err != nil {
		return chosen, err
	}
	if c.AntennaSwitching && !s.canSwitch {
		return chosen, fmt.Errorf("--antenna-switching does not apply to %s: only in nt-af and nt-sdf does the source send in a second phase", s.name)
	}
	if c.AsPrinted && (s.printedFault == nil || !s.printedFault(chosen)) {
		return chosen, fmt.Errorf("--as-printed changes nothing in this %s: it applies to otp-df with 3 relays and to combined-ofdm with qpsk or 16qam", s.name)
	}
	chosen.delays, err = s.resolveDelays(c.DelaySamples, chosen.relays)
	return chosen, err
}

func choose[T interface{ int | string }](s scheme, flag string, given T, allowed []T) (T, error) {
	var unset T
	if given == unset {
		return allowed[0], nil
	}
	if !slices.Contains(allowed, given) {
		return unset, fmt.Errorf("%s %#v does not apply to %s, whose benchmark has only %s %s",
			flag, given, s.name, flag, alternatives(slices.Sorted(slices.Values(allowed))))
	}
	return given, nil
}

func (s scheme) defaultDelays(relays int) []float64 {
	switch {
	case s.delay.random:
		return nil
	case s.delay.perRelay:
		return paperDelays[:relays]
	}
	return []float64{0}
}

func (s scheme) resolveDelays(given []float64, relays int) ([]float64, error) {
	rule := s.delay
	if len(given) == 0 {
		return s.defaultDelays(relays), nil
	}
	for _, delay := range given {
		switch {
		case rule.most == 0 && delay != 0:
			return nil, fmt.Errorf("--delay does not apply to %s, which has no second relay to be late", s.name)
		case !(delay >= rule.least && delay <= rule.most):
			return nil, fmt.Errorf("--delay %g is outside the %g to %g samples that the benchmark of %s covers", delay, rule.least, rule.most, s.name)
		case !rule.fractional && delay != math.Trunc(delay):
			return nil, fmt.Errorf("--delay %g does not apply to %s, whose benchmark has no pulse shape: use whole samples", delay, s.name)
		}
	}
	switch {
	case rule.perRelay && len(given) == relays, !rule.perRelay && len(given) == 1:
		return slices.Clone(given), nil
	case rule.perRelay && len(given) == 1:
		delays := make([]float64, relays)
		delays[1] = given[0]
		return delays, nil
	case rule.perRelay:
		return nil, fmt.Errorf("--delay lists %d delays for %d relays: give one for each, or relay 2's alone", len(given), relays)
	}
	return nil, fmt.Errorf("--delay takes one number for %s: how much later relay 2 arrives", s.name)
}

// variant lists the settings that are not the defaults, so that two spellings
// of one benchmark get one name.
func (s scheme) variant(chosen settings) string {
	var words variantWords
	words.note(chosen.modulation != s.modulations[0], "mod="+chosen.modulation.String())
	words.note(chosen.relays != s.relays[0], "relays="+strconv.Itoa(chosen.relays))
	words.note(!slices.Equal(chosen.delays, s.defaultDelays(chosen.relays)), delayWord(chosen.delays))
	words.note(chosen.detector != s.detectors[0], "detector="+chosen.detector)
	words.note(chosen.fading != s.fadings[0], "fading="+chosen.fading)
	words.note(chosen.antennaSwitching, "antenna-switching")
	words.note(chosen.asPrinted, "as-printed")
	return strings.Join(words, " ")
}

type variantWords []string

func (w *variantWords) note(differs bool, word string) {
	if differs {
		*w = append(*w, word)
	}
}

func delayWord(delays []float64) string {
	numbers := make([]string, len(delays))
	for i, delay := range delays {
		numbers[i] = formatNumber(delay)
	}
	return "delay=" + strings.Join(numbers, "/")
}

// formatNumber writes the shortest decimal that reads back as x, and 0 for −0.
func formatNumber(x float64) string { return strconv.FormatFloat(x+0, 'g', -1, 64) }

// alternatives writes "a, b or c".
func alternatives[T any](values []T) string {
	words := make([]string, len(values))
	for i, v := range values {
		words[i] = fmt.Sprint(v)
	}
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
