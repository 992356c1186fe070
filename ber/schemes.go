package ber

import (
	"fmt"
	"slices"

	"tandem/dsp"
)

// simulator adds one or more independent channel draws to a count. What it
// adds depends on r alone, never on earlier calls.
type simulator func(r *random, count *Count)

// builder makes a simulator, with its own scratch space, for one point.
type builder func(s settings, snrDB float64) (simulator, error)

// twin turns the ideal nodes of direct into those of its scheme. Their buffers are made afterwards.
type twin func(k *ideal) error

// scheme is a benchmark and the variants that it has, or an ideal twin, or both.
// The first entry of a list is the default.
type scheme struct {
	name  string
	axis  string // what the SNR means
	sweep string // the default SNRs
	build builder
	twin  twin

	modulations  []dsp.Modulation
	whyNotQAM    string
	relays       []int
	detectors    []string
	fadings      []string
	delay        delayRule
	canSwitch    bool
	printedFault func(settings) bool // whether the paper's version differs
}

// delayRule is the delays that a benchmark takes, in samples.
type delayRule struct {
	least, most float64
	fractional  bool
	perRelay    bool // one for each relay, rather than relay 2's lag
	random      bool // drawn anew for each frame by default, rather than 0
}

const (
	fadingFast   = "fast"
	fadingStatic = "static"

	axisSource  = "Source power P1 over noise (dB)"
	axisTotal   = "Total power P over noise (dB)"
	axisAverage = "Mean SNR at the destination (dB)"
	axisSymbol  = "Energy per symbol over noise (dB)"
	axisAntenna = "Total power PT per antenna over noise (dB)"
)

var (
	allModulations   = []dsp.Modulation{dsp.BPSK, dsp.QPSK, dsp.QAM16}
	phaseModulations = []dsp.Modulation{dsp.BPSK, dsp.QPSK}
	onlyStatic       = []string{fadingStatic}
	fastOrStatic     = []string{fadingFast, fadingStatic}
	onlyML           = []string{"ml"}
)

// extras lists what the schemes' files define, then the baselines. A scheme needs no entry to run
// in the full chain.
var extras = []scheme{
	trOFDMScheme, combinedOFDMScheme, diffOFDMScheme, infixSCScheme, otpDFScheme,
	otAFScheme, otSDFScheme, ntAFScheme, ntSDFScheme,

	directScheme, alamouti2x1, alamouti2x2, trOFDMTwice, diffSCBaseline, coherentBaseline,
	prefixBaseline, dttastBaseline, dtAlamoutiBaseline,
}

// schemes holds those with a benchmark.
var schemes = slices.DeleteFunc(slices.Clone(extras), func(s scheme) bool { return s.build == nil })

// findTwin returns a scheme's ideal twin, or says that it has none.
func findTwin(name string) (twin, error) {
	var others []string
	for _, s := range extras {
		if s.twin == nil {
			continue
		}
		if s.name == name {
			return s.twin, nil
		}
		others = append(others, s.name)
	}
	return nil, fmt.Errorf("%s has no ideal twin: leave out --known-channels, or use one of the one-antenna schemes %s", name, alternatives(others))
}

func (s scheme) with(name string, build builder, amendments ...func(*scheme)) scheme {
	s.name, s.build = name, build
	for _, amend := range amendments {
		amend(&s)
	}
	return s
}

// Schemes returns the names that [Config] takes: Tandem's schemes, then the baselines.
func Schemes() []string {
	names := make([]string, len(schemes))
	for i, s := range schemes {
		names[i] = s.name
	}
	return names
}
