package ber

import (
	"tandem/dsp"
	"tandem/internal/block"
)

// simulator adds one or more independent channel draws to a count. What it
// adds depends on r alone, never on earlier calls.
type simulator func(r *random, count *Count)

// builder makes a simulator, with its own scratch space, for one point.
type builder func(s settings, snrDB float64) (simulator, error)

// scheme is a benchmark and the variants that it has. The first entry of a
// list is the default.
type scheme struct {
	name  string
	axis  string // what the SNR means
	sweep string // the default SNRs
	build builder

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

var schemes = func() []scheme {
	var (
		all    = []dsp.Modulation{dsp.BPSK, dsp.QPSK, dsp.QAM16}
		psk    = all[:2]
		static = []string{fadingStatic}
		either = []string{fadingFast, fadingStatic}
		ml     = []string{"ml"}
	)
	// Each paper's benchmark, which its schemes then amend.
	lee := scheme{axis: axisSource, sweep: "0:5:25", modulations: all, relays: []int{2}, detectors: ml, fadings: static,
		delay: delayRule{most: trMaxDelay, random: true}}
	avendi := scheme{axis: axisTotal, sweep: "0:5:30", modulations: psk, relays: []int{2}, detectors: ml, fadings: static,
		delay: delayRule{most: 1, fractional: true}, whyNotQAM: "a differential code needs symbols of one amplitude"}
	rahmati := scheme{axis: axisAverage, sweep: "0:5:20", modulations: all, relays: []int{2}, detectors: ml, fadings: static,
		delay: delayRule{least: -infixLength, most: infixLength, fractional: true, random: true}}
	bhatnagar := scheme{axis: axisSymbol, sweep: "0:5:15", modulations: all, relays: []int{2}, detectors: ml, fadings: either,
		delay: delayRule{most: maxGuardSlots, perRelay: true}}
	yang := scheme{axis: axisAntenna, sweep: "0:2:8", modulations: []dsp.Modulation{dsp.QPSK, dsp.BPSK, dsp.QAM16},
		relays: []int{1}, detectors: []string{"ml", "squaring"}, fadings: static}

	oneHop := func(s *scheme) { s.relays, s.delay, s.sweep = []int{0}, delayRule{}, "0:2.5:10" }
	switching := func(s *scheme) { s.canSwitch = true }
	return []scheme{
		lee.with("tr-ofdm", trOFDM(1)),
		lee.with("combined-ofdm", combinedOFDM, func(s *scheme) {
			s.sweep, s.fadings, s.delay.most = "0:5:20", either, combinedMaxDelay
			s.printedFault = func(s settings) bool { return s.modulation != dsp.BPSK }
		}),
		avendi.with("diff-ofdm", differential(ofdmSize), func(s *scheme) { s.delay.most = diffMaxDelay }),
		rahmati.with("infix-sc", infixSC, func(s *scheme) { s.detectors = []string{"ml", "fast", "ml-all-samples"} }),
		bhatnagar.with("otp-df", otpDF, func(s *scheme) {
			s.relays = []int{2, 1, 3, 4}
			s.printedFault = func(s settings) bool { return s.relays == 3 }
		}),
		yang.with("ot-af", twoAntenna(block.Amplify, 1)),
		yang.with("ot-sdf", twoAntenna(block.SoftDecision, 1)),
		yang.with("nt-af", twoAntenna(block.Amplify, 2), switching),
		yang.with("nt-sdf", twoAntenna(block.SoftDecision, 2), switching),

		{name: "direct", axis: axisSymbol, sweep: "0:5:30", build: direct, modulations: all, relays: []int{0}, detectors: ml, fadings: either},
		lee.with("alamouti-2x1", alamoutiOFDM(1), oneHop, func(s *scheme) { s.sweep = "0:5:20" }),
		lee.with("alamouti-2x2", alamoutiOFDM(2), oneHop),
		lee.with("tr-ofdm-twice", trOFDM(2), func(s *scheme) { s.sweep, s.fadings = "0:5:20", []string{fadingFast} }),
		avendi.with("diff-sc", differential(1)),
		avendi.with("coherent-sc", coherentSC, func(s *scheme) { s.modulations = all }),
		rahmati.with("cp-baseline", cpBaseline),
		bhatnagar.with("dttast", searchedCode(6, dttastRows), func(s *scheme) {
			s.modulations, s.whyNotQAM = psk, "its detector would have to try 16 million words"
		}),
		bhatnagar.with("dt-alamouti", searchedCode(2, dtAlamoutiRows)),
	}
}()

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
