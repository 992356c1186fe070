package ber

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"tandem/dsp"
	"tandem/frame"
	"tandem/node"
	onair "tandem/scheme"
)

// ChainConfig chooses a full-chain benchmark: frame errors through the real
// source, relays and destination. A field left at its zero value takes the
// source's default. Errors name a field by its flag in `tandem ber`.
//
// The SNR is the total power P over the noise in one sample, on links of unit
// mean gain. Without relays the source has P. With them each of the two phases
// has P/2, which the nodes and antennas that send at once share equally.
type ChainConfig struct {
	Scheme     string // any that a source can send
	Modulation string // qpsk, bpsk or 16qam
	FEC        string // 1/2, 2/3, 3/4 or none
	FrameBytes int
	Relays     int // ignored by direct, as is DelaySamples
	// DelaySamples is how much later relay 2 arrives, or one delay for each
	// relay. By default each is drawn from 0 to 4 for every frame.
	DelaySamples []float64
	Detector     string // ml; fast or ml-all-samples for infix-sc
	Fading       string // rayleigh: flat, and new in every frame; or none
	// DirectDB is the mean gain from source to destination. If nil it is 0 for
	// direct and the two-antenna schemes, and the others have no such path.
	DirectDB         *float64
	AntennaSwitching bool
	// KnownChannels replaces the nodes by ideal ones that are told the timing,
	// the carrier and the channel. Under one seed they meet the same fades.
	KnownChannels bool
}

// DefaultChainPrecision suits the full chain, whose trials cost far more than bits.
const DefaultChainPrecision = 0.1

const (
	fadingRayleigh = "rayleigh"
	fadingNone     = "none"
	wordKnown      = "known-channels"
	axisChain      = "Total power P over the noise in a sample (dB)"

	defaultFrameBytes        = 1000
	randomDelaySamples       = 4
	leastSpreadSamples       = 8 // the source's default --max-delay
	maxChainDelaySamples     = 1024
	minDirectDB, maxDirectDB = -100, 40
	chainBatchFrames         = 64
)

// chain is a checked ChainConfig.
type chain struct {
	scheme     *onair.Scheme
	format     node.Format // its Relays is 0 for direct
	frameBytes int
	delays     []float64 // nil if random
	detector   string
	fades      bool
	directGain float64 // in power; 0 for no path
	twin       twin    // nil for real nodes

	cycleSamples int // the airtime of a frame
}

// NewChain checks a full-chain configuration, and says why if it cannot work.
func NewChain(config ChainConfig) (*Benchmark, error) {
	c, err := resolveChain(config)
	if err != nil {
		return nil, err
	}
	b := &Benchmark{
		curve: Curve{Scheme: c.scheme.Name, Variant: c.variant(config), Unit: Frames}, sweep: "5:5:25",
		batchTrials: chainBatchFrames, airtimeSamples: c.cycleSamples, newFrameSimulator: c.realNodes,
	}
	if !c.fades {
		b.sweep = "0:1:16"
	}
	if c.twin != nil {
		b.newFrameSimulator = c.idealNodes
	}
	return b, nil
}

func resolveChain(config ChainConfig) (c *chain, err error) {
	c = &chain{frameBytes: cmp.Or(config.FrameBytes, defaultFrameBytes)}
	if c.scheme, _, err = onair.Lookup(canonical(config.Scheme)); err != nil {
		return nil, fmt.Errorf("--full-chain runs the schemes that go on the air, and %w", err)
	}
	name, f := c.scheme.Name, &c.format
	*f = node.Format{Scheme: name, AntennaSwitching: config.AntennaSwitching}
	if f.Mod, err = dsp.ParseModulation(cmp.Or(config.Modulation, "qpsk")); err != nil {
		return nil, fmt.Errorf("--mod: %w", err)
	}
	if f.FEC, err = frame.ParseFEC(cmp.Or(canonical(config.FEC), "1/2")); err != nil {
		return nil, fmt.Errorf("--fec: %w", err)
	}
	if c.scheme.MaxRelays > 0 {
		f.Relays = cmp.Or(config.Relays, c.scheme.DefaultRelays)
	}
	if err := node.CheckSource(c.sourceConfig(0), chainRateHz, c.sourceAntennas()); err != nil {
		return nil, err
	}
	if config.KnownChannels {
		c.twin, err = findTwin(name)
		if err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(c.setDelays(config.DelaySamples), c.setDetector(config.Detector), c.setLinks(config)); err != nil {
		return nil, err
	}
	sent, err := c.transmit(1)
	if err != nil {
		return nil, err
	}
	c.cycleSamples = int(sent.silentUntil)
	return c, nil
}

func (c *chain) setDelays(given []float64) error {
	relays := c.format.Relays
	c.format.MaxDelaySamples = leastSpreadSamples
	switch {
	case len(given) == 0 || relays == 0:
		return nil
	case relays == 1:
		if len(given) > 1 || given[0] != 0 {
			return fmt.Errorf("--delay does not apply to %s with one relay, since no second one can be late", c.scheme.Name)
		}
		return nil
	case len(given) == 1:
		c.delays = make([]float64, relays)
		c.delays[1] = given[0]
	case len(given) == relays:
		c.delays = slices.Clone(given)
	default:
		return fmt.Errorf("--delay lists %d delays for %d relays: give one for each, or relay 2's alone", len(given), relays)
	}
	first := slices.Min(c.delays)
	spread := slices.Max(c.delays) - first
	if !(spread <= maxChainDelaySamples) {
		return fmt.Errorf("--delay puts the relays %g samples apart: the full chain takes up to %d", spread, maxChainDelaySamples)
	}
	for i := range c.delays {
		c.delays[i] -= first
	}
	c.format.MaxDelaySamples = max(leastSpreadSamples, int(math.Ceil(spread)))
	return nil
}

func (c *chain) setDetector(given string) error {
	allowed := c.scheme.Detectors()
	c.detector = cmp.Or(canonical(given), "ml")
	if !slices.Contains(allowed, c.detector) {
		return fmt.Errorf("--detector %q does not apply to %s on the air: use %s", given, c.scheme.Name, alternatives(allowed))
	}
	return nil
}

func (c *chain) setLinks(config ChainConfig) error {
	switch canonical(config.Fading) {
	case "", fadingRayleigh, fadingStatic:
		c.fades = true
	case fadingNone:
	default:
		return fmt.Errorf("--fading %q does not apply to the full chain: use %s, which is new in every frame, or %s", config.Fading, fadingRayleigh, fadingNone)
	}
	if dB := config.DirectDB; dB != nil {
		if !(*dB >= minDirectDB && *dB <= maxDirectDB) {
			return fmt.Errorf("--direct-db must be from %d to %d, not %g", minDirectDB, maxDirectDB, *dB)
		}
		c.directGain = fromDB(*dB)
	} else if c.scheme.NeedsDirectPath() {
		c.directGain = 1
	}
	return nil
}

func (c *chain) sourceAntennas() int {
	if c.format.AntennaSwitching {
		return 2 * c.scheme.Antennas
	}
	return c.scheme.Antennas
}

// powerShares returns the parts of P that the source and each relay send with.
// Two-antenna nodes divide a burst's power between antennas and senders themselves.
func (c *chain) powerShares() (source, relay float64) {
	switch {
	case c.format.Relays == 0:
		return 1, 0
	case c.scheme.OwnSlots:
		return 0.5, 0.5
	}
	return 0.5, 0.5 / float64(c.format.Relays)
}

// variant lists the settings that are not the defaults.
func (c *chain) variant(config ChainConfig) string {
	var words variantWords
	words.note(c.format.Mod != dsp.QPSK, "mod="+c.format.Mod.String())
	words.note(c.format.FEC != frame.FEC12, "fec="+c.format.FEC.String())
	words.note(c.frameBytes != defaultFrameBytes, "frame-bytes="+strconv.Itoa(c.frameBytes))
	words.note(c.format.Relays != c.scheme.DefaultRelays, "relays="+strconv.Itoa(c.format.Relays))
	words.note(c.delays != nil, delayWord(c.delays))
	words.note(c.detector != "ml", "detector="+c.detector)
	words.note(!c.fades, "fading="+fadingNone)
	if dB := config.DirectDB; dB != nil {
		words.note(*dB != 0 || !c.scheme.NeedsDirectPath(), "direct-db="+formatNumber(*dB))
	}
	words.note(c.format.AntennaSwitching, "antenna-switching")
	words.note(c.twin != nil, wordKnown)
	return strings.Join(words, " ")
}
