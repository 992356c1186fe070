package ber

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mathext"

	"tandem/frame"
)

// outageLimit is the share of frames that a full-chain network would lose with a perfect code,
// perfect knowledge, and relays that decode and then combine perfectly. A receiver fails only when
// log2(1 + SNR) on a carrier is below the payload bits that the carrier holds.
type outageLimit struct {
	relays        int
	bitsPerSymbol float64
	directGain    float64
}

// outageLimitOf returns the limit for a curve's network. Only those of one antenna in fading have one.
func outageLimitOf(curve Curve) (limit outageLimit, ok bool) {
	config, ok := chainConfigOf(curve)
	if !ok {
		return limit, false
	}
	c, err := resolveChain(config)
	if err != nil || !c.fades || c.scheme.Antennas > 1 {
		return limit, false
	}
	codeRate := [...]float64{frame.FECNone: 1, frame.FEC12: 1.0 / 2, frame.FEC23: 2.0 / 3, frame.FEC34: 3.0 / 4}[c.format.FEC]
	return outageLimit{c.format.Relays, codeRate * float64(c.format.Mod.Bits()), c.directGain}, true
}

// chainConfigOf reads back the words of a variant that bear on the limit, since a merged curve has nothing else.
func chainConfigOf(curve Curve) (config ChainConfig, ok bool) {
	config.Scheme = curve.Scheme
	for word := range strings.FieldsSeq(curve.Variant) {
		var err error
		switch key, value, _ := strings.Cut(word, "="); key {
		case "mod":
			config.Modulation = value
		case "fec":
			config.FEC = value
		case "fading":
			config.Fading = value
		case "relays":
			config.Relays, err = strconv.Atoi(value)
		case "direct-db":
			config.DirectDB = new(float64)
			*config.DirectDB, err = strconv.ParseFloat(value, 64)
		}
		if err != nil {
			return config, false
		}
	}
	return config, curve.Unit == Frames
}

func (l outageLimit) String() string {
	text := "outage limit, " + [...]string{"no relay", "1 relay", "2 relays", "3 relays", "4 relays"}[l.relays]
	if l.relays > 0 && l.directGain > 0 || l.relays == 0 && l.directGain != 1 {
		text += fmt.Sprintf(", direct at %.3g dB", 10*math.Log10(l.directGain))
	}
	if l.bitsPerSymbol != 1 {
		text += fmt.Sprintf(", %.3g bits", l.bitsPerSymbol)
	}
	return text
}

// rate returns the limit at a total power. With N relays, each decodes with chance p = e^(−T/(P/2)),
// where T is the SNR needed, and the k that do add up to a Gamma(k) variable of scale P/2N.
func (l outageLimit) rate(snrDB float64) (lost float64) {
	needed := (math.Exp2(l.bitsPerSymbol) - 1) * frame.Carriers / frame.FFTSize / fromDB(snrDB) // over P
	if l.relays == 0 {
		return -math.Expm1(-needed / l.directGain)
	}
	n, fails, ways := float64(l.relays), -math.Expm1(-2*needed), 1.0
	for k := 0.0; k <= n; k++ {
		lost += ways * math.Pow(1-fails, k) * math.Pow(fails, n-k) * l.fallsShort(k, needed)
		ways *= (n - k) / (k + 1)
	}
	return lost
}

// fallsShort returns the chance that k relays and the direct path together give less than is needed.
func (l outageLimit) fallsShort(k, needed float64) float64 {
	relayed := func(needed float64) float64 {
		if k == 0 {
			return 1
		}
		return mathext.GammaIncReg(k, needed*2*float64(l.relays))
	}
	if l.directGain == 0 {
		return relayed(needed)
	}
	// The mean over the quantiles of a direct path that is too weak alone.
	const steps = 200
	mean := l.directGain / 2
	tooWeak, sum := -math.Expm1(-needed/mean), 0.0
	for i := range steps {
		direct := -mean * math.Log1p(-tooWeak*(float64(i)+0.5)/steps)
		sum += relayed(needed - direct)
	}
	return tooWeak * sum / steps
}

// crossing returns the SNR at which the limit falls to a rate.
func (l outageLimit) crossing(rate float64) (snrDB float64) {
	low, high := -200.0, 200.0
	for high-low > 1e-4 {
		if middle := (low + high) / 2; l.rate(middle) > rate {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
