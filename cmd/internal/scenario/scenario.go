// Package scenario reads the TOML files that describe a channel.Scenario.
package scenario

import (
	_ "embed"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"tandem/channel"
	"tandem/cmd/internal/cli"
	"tandem/internal/textfile"
)

const (
	maxFileBytes = 1 << 20
	// defaultNoiseDB leaves room for 50 dB of SNR below full scale.
	defaultNoiseDB = -50
)

// DefaultText is the built-in scenario.
//
//go:embed default.toml
var DefaultText string

// Load reads a scenario file, or the built-in scenario if path is "". Its errors name the file.
func Load(path string) (channel.Scenario, error) {
	if path == "" {
		return Parse(DefaultText)
	}
	text, err := textfile.ReadFile(path, maxFileBytes)
	if err != nil {
		return channel.Scenario{}, err
	}
	s, err := Parse(text)
	if err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

type file struct {
	Rate   cli.Hertz     `toml:"rate"`
	Freq   cli.Hertz     `toml:"freq"`
	Seed   number        `toml:"seed"`
	Nodes  []nodeTable   `toml:"node"`
	Links  []linkTable   `toml:"link"`
	Tones  []toneTable   `toml:"tone"`
	Pulses []pulsesTable `toml:"pulses"`
}

type nodeTable struct {
	Name       string  `toml:"name"`
	PPM        number  `toml:"ppm"`
	NoiseDB    *number `toml:"noise_db"`
	DCdB       *number `toml:"dc_db"`
	IQGainDB   number  `toml:"iq_gain_db"`
	IQPhaseDeg number  `toml:"iq_phase_deg"`
	Bits       number  `toml:"bits"`
	Clip       *bool   `toml:"clip"`
	Muted      bool    `toml:"muted"`

	ReferenceTxGainDB *number `toml:"reference_tx_gain_db"`
}

type linkTable struct {
	From         string      `toml:"from"`
	To           string      `toml:"to"`
	SNRdB        *number     `toml:"snr_db"`
	GainDB       *number     `toml:"gain_db"`
	LossDB       *number     `toml:"loss_db"`
	DelaySamples number      `toml:"delay_samples"`
	Fading       string      `toml:"fading"`
	Doppler      cli.Hertz   `toml:"doppler_hz"`
	KFactor      *number     `toml:"k_factor"`
	Redraw       bool        `toml:"redraw"`
	BothWays     bool        `toml:"both_ways"`
	Paths        []pathTable `toml:"paths"`
}

type pathTable struct {
	DelaySamples number `toml:"delay_samples"`
	GainDB       number `toml:"gain_db"`
	PhaseDeg     number `toml:"phase_deg"`
}

// number is a TOML integer or float, quoted or not.
type number float64

func (n *number) UnmarshalTOML(value any) error {
	text := strings.ReplaceAll(strings.TrimSpace(fmt.Sprint(value)), "−", "-")
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return fmt.Errorf("%q is not a number: write it like -12.5, with no unit", text)
	}
	*n = number(f)
	return nil
}

func (n number) whole(key string) (int64, error) {
	if f := float64(n); f != math.Trunc(f) || f < 0 || f >= 1<<53 {
		return 0, fmt.Errorf("%s is %v: give a whole number, not negative and of at most 15 digits", key, f)
	}
	return int64(n), nil
}

func (n number) amplitude() float64 { return math.Pow(10, float64(n)/20) }

// Parse reads a scenario's text and checks it.
func Parse(text string) (channel.Scenario, error) {
	f := file{Rate: 2e6, Freq: 915e6, Seed: 1}
	meta, err := toml.Decode(text, &f)
	if err != nil {
		return channel.Scenario{}, fmt.Errorf("%s (`tandem air --print-scenario` shows a valid file)",
			strings.TrimPrefix(err.Error(), "toml: "))
	}
	if unknown := meta.Undecoded(); len(unknown) > 0 {
		return channel.Scenario{}, unknownKey(unknown[0])
	}
	seed, err := f.Seed.whole("seed")
	if err != nil {
		return channel.Scenario{}, err
	}
	s := channel.Scenario{RateHz: float64(f.Rate), FreqHz: float64(f.Freq), Seed: uint64(seed)}
	for _, table := range f.Nodes {
		n, err := table.node()
		if err != nil {
			return s, fmt.Errorf("node %s: %w", table.Name, err)
		}
		s.Nodes = append(s.Nodes, n)
	}
	if err := s.Validate(); err != nil { // a link's SNR rests on its node's noise
		return s, err
	}
	for _, table := range f.Links {
		l, err := table.link(&s)
		if err != nil {
			return s, fmt.Errorf("link from %q to %q: %w", table.From, table.To, err)
		}
		s.Links = append(s.Links, l)
	}
	if err := f.addInterference(&s); err != nil {
		return s, err
	}
	return s, s.Validate()
}

func unknownKey(key toml.Key) error {
	where, table := "the top of the file", reflect.TypeFor[file]()
	switch strings.ToLower(key[:len(key)-1].String()) {
	case "node":
		where, table = "a [[node]]", reflect.TypeFor[nodeTable]()
	case "link":
		where, table = "a [[link]]", reflect.TypeFor[linkTable]()
	case "tone":
		where, table = "a [[tone]]", reflect.TypeFor[toneTable]()
	case "pulses":
		where, table = "a [[pulses]]", reflect.TypeFor[pulsesTable]()
	case "link.paths":
		where, table = "a path", reflect.TypeFor[pathTable]()
	}
	var known []string
	for field := range table.Fields() {
		known = append(known, field.Tag.Get("toml"))
	}
	return fmt.Errorf("unknown key %q: %s takes %s", key.String(), where, strings.Join(known, ", "))
}

func (t nodeTable) node() (channel.Node, error) {
	bits, err := t.Bits.whole("bits")
	n := channel.Node{Name: strings.TrimSpace(t.Name), PPM: float64(t.PPM), Muted: t.Muted, FrontEnd: channel.FrontEnd{
		NoiseRMS:   number(defaultNoiseDB).amplitude(),
		IQGainDB:   float64(t.IQGainDB),
		IQPhaseDeg: float64(t.IQPhaseDeg),
		Clip:       t.Clip == nil || *t.Clip,
		Bits:       int(bits),
	}}
	n.ReferenceTxGainDB = (*float64)(t.ReferenceTxGainDB)
	if t.NoiseDB != nil {
		n.NoiseRMS = t.NoiseDB.amplitude()
	}
	if t.DCdB != nil {
		n.DC = cmplx.Rect(t.DCdB.amplitude(), math.Pi/4)
	}
	return n, err
}

func (t linkTable) link(s *channel.Scenario) (channel.Link, error) {
	l := channel.Link{
		From: strings.TrimSpace(t.From), To: strings.TrimSpace(t.To),
		DelaySamples: float64(t.DelaySamples),
		Fading:       channel.Fading(strings.ToLower(strings.TrimSpace(t.Fading))),
		DopplerHz:    float64(t.Doppler),
		Redraw:       t.Redraw,
		BothWays:     t.BothWays,
	}
	if l.Fading == "none" {
		l.Fading = channel.Fixed
	}
	if t.KFactor != nil {
		l.KFactor = float64(*t.KFactor)
	}
	for _, p := range t.Paths {
		l.Paths = append(l.Paths, channel.Path{
			DelaySamples: float64(p.DelaySamples), GainDB: float64(p.GainDB), PhaseDeg: float64(p.PhaseDeg),
		})
	}
	switch {
	case (l.Fading == channel.Rician) != (t.KFactor != nil):
		return l, errors.New(`k_factor and fading = "rician" go together: give both or neither`)
	case l.Redraw && l.Fading == channel.Fixed:
		return l, errors.New(`redraw has nothing to draw: add fading = "rayleigh", "rician" or "phase"`)
	case l.Redraw && l.DopplerHz != 0:
		return l, errors.New("redraw holds the gains still during a burst: remove it or doppler_hz")
	}
	err := s.CheckNode(l.To)
	if err == nil {
		l.GainDB, err = t.gainDB(s.Node(l.To).NoiseRMS)
	}
	return l, err
}

func (t linkTable) gainDB(noiseRMS float64) (float64, error) {
	switch snr, gain, loss := t.SNRdB != nil, t.GainDB != nil, t.LossDB != nil; {
	case gain && !snr && !loss:
		return float64(*t.GainDB), nil
	case loss && !snr && !gain:
		if !(*t.LossDB >= 0 && *t.LossDB <= 300) {
			return 0, fmt.Errorf("loss_db is %v: give a value from 0 to 300, or use gain_db", *t.LossDB)
		}
		return -float64(*t.LossDB), nil
	case snr && !gain && !loss:
		if noiseRMS == 0 {
			return 0, fmt.Errorf("snr_db has no meaning while %s has no noise: use gain_db", t.To)
		}
		if !(*t.SNRdB >= -100 && *t.SNRdB <= 100) {
			return 0, fmt.Errorf("snr_db is %v: give a value from -100 to 100", *t.SNRdB)
		}
		return channel.GainForSNR(float64(*t.SNRdB), noiseRMS), nil
	}
	return 0, errors.New("give exactly one of snr_db, gain_db and loss_db")
}
