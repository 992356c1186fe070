package scenario

import (
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"tandem/channel"
)

const (
	nodes = "[[node]]\nname = 'a'\n[[node]]\nname = 'b'\n"
	link  = "[[link]]\nfrom = 'a'\nto = 'b'\n"
)

func TestEveryKey(t *testing.T) {
	s, err := Parse(`rate = 1e6
		freq = "2.4 GHz"
		seed = 9
		[[node]]
		name = "a"
		noise_db = -inf
		clip = false
		muted = true
		[[node]]
		name = "b"
		ppm = "−3.5"
		noise_db = -40
		dc_db = -20
		iq_gain_db = 0.5
		iq_phase_deg = 2
		bits = 12
		` + link + `snr_db = 20
		delay_samples = 1.5
		fading = "Rician"
		k_factor = 3
		doppler_hz = 7
		paths = [{}, {delay_samples = 2, gain_db = -3, phase_deg = 90}]
		[[link]]
		from = "b"
		to = "a"
		loss_db = 30
		fading = "phase"
		redraw = true`)
	if err != nil {
		t.Fatal(err)
	}
	// 20 dB above noise of amplitude 0.01 is 0.1, half of a burst's amplitude.
	b, ab := s.Node("b"), s.Link("a", "b")
	if miss := math.Abs(ab.GainDB+6.0206) + math.Abs(cmplx.Abs(b.DC)-0.1) + math.Abs(b.NoiseRMS-0.01); miss > 1e-4 {
		t.Errorf("gain %v dB, DC %v, noise %v", ab.GainDB, b.DC, b.NoiseRMS)
	}
	ab.GainDB, b.DC, b.NoiseRMS = 0, 0, 0
	want := channel.Scenario{
		RateHz: 1e6, FreqHz: 2.4e9, Seed: 9,
		Nodes: []channel.Node{
			{Name: "a", Muted: true},
			{Name: "b", PPM: -3.5, FrontEnd: channel.FrontEnd{IQGainDB: 0.5, IQPhaseDeg: 2, Bits: 12, Clip: true}},
		},
		Links: []channel.Link{
			{From: "a", To: "b", DelaySamples: 1.5, Fading: channel.Rician, KFactor: 3, DopplerHz: 7,
				Paths: []channel.Path{{}, {DelaySamples: 2, GainDB: -3, PhaseDeg: 90}}},
			{From: "b", To: "a", GainDB: -30, Fading: channel.RandomPhase, Redraw: true},
		},
	}
	if !reflect.DeepEqual(s, want) {
		t.Errorf("got  %+v\nwant %+v", s, want)
	}
}

func TestRateSpellings(t *testing.T) {
	for _, rate := range []string{"4e6", "4000000", "4_000_000", `"4M"`, `"4 MS/s"`} {
		if s, err := Parse("rate = " + rate + "\n" + nodes); err != nil || s.RateHz != 4e6 {
			t.Errorf("rate = %s gave %v, %v", rate, s.RateHz, err)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "has 0 nodes",
		"rate = 2M\n" + nodes:                "line 1",
		"rate = 2\n" + nodes:                 "rate is 2: give a value from 1000",
		"seed = 1.5\n" + nodes:               "seed is 1.5: give a whole number",
		"speed = 1\n" + nodes:                `unknown key "speed": the top of the file takes rate, freq`,
		"[[nodes]]\nname = 'a'":              `unknown key "nodes"`,
		nodes + "noise = 1":                  `unknown key "node.noise": a [[node]] takes name, ppm, noise_db`,
		nodes + "ppm = nan":                  "node b: ppm is NaN",
		nodes + "ppm = '3,5'":                `"3,5" is not a number`,
		nodes + "noise_db = 90":              "node b: noise_db is 90",
		nodes + "bits = 1":                   "bits is 1: give a value from 2 to 24",
		nodes + nodes:                        `two nodes are named "a"`,
		nodes + "[[node]]\nppm = 1":          `node 3 has the name ""`,
		nodes + link:                         "exactly one of snr_db",
		nodes + link + "snr_db=1\ngain_db=1": "exactly one of snr_db",
		nodes + link + "loss_db = -30":       "loss_db is -30",

		nodes + "[[link]]\nfrom = 'c'\nto = 'b'\nsnr_db = 1":     `no node "c": add it, or use one of a, b`,
		nodes + "[[link]]\nfrom = 'a'\nto = 'c'\nsnr_db = 1":     `no node "c"`,
		nodes + "noise_db = -inf\n" + link + "snr_db = 1":        "b has no noise",
		nodes + link + "snr_db = 1\n" + link + "snr_db = 2":      "given twice",
		nodes + link + "snr_db = 1\ndelay_samples = -1":          "delay_samples is -1",
		nodes + link + "snr_db = 1\ndoppler_hz = '1M'":           "doppler_hz is 1000000: give a value from -2000 to 2000",
		nodes + link + "snr_db = 1\nfading = 'jakes'":            "use none, phase, rayleigh or rician",
		nodes + link + "snr_db = 1\nfading = 'rician'":           "k_factor",
		nodes + link + "snr_db = 1\nredraw = true":               "nothing to draw",
		nodes + link + "snr_db = 1\npaths = [{lag = 1}]":         "a path takes delay_samples",
		nodes + link + "snr_db = 1\npaths = [{}, {gain_db=inf}]": "path 2: gain_db",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\ngave %v\nwant %s", text, err, want)
		}
	}
}

func TestFileSavedByNotepad(t *testing.T) {
	text, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(DefaultText, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "air.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	got, err := Load(path)
	if want, _ := Load(""); err != nil || len(got.Links) != 4 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestExamplesLoad(t *testing.T) {
	paths, _ := filepath.Glob("../../../examples/scenarios/*.toml")
	if len(paths) == 0 {
		t.Fatal("no examples")
	}
	for _, path := range paths {
		if _, err := Load(path); err != nil {
			t.Error(err)
		}
	}
}
