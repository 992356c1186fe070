package main

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tandem/internal/testenv"
)

func TestRowVerdicts(t *testing.T) {
	for want, r := range map[string]row{
		"| a | 45.0 Mb/s | 3.00 × peer | ≥ 3 × | met |":        {name: "a", value: 45, unit: "Mb/s", yardstick: 15, against: "peer", atLeast: 3},
		"| a | 44.0 Mb/s | 2.93 × peer | ≥ 3 × | **missed** |": {name: "a", value: 44, unit: "Mb/s", yardstick: 15, against: "peer", atLeast: 3},
		"| b | 65.0 MB |  | ≤ 64 MB | **missed** |":            {name: "b", value: 65, unit: "MB", atMost: 64},
		"| b | 0.0 MB |  | ≤ 64 MB | **missed** |":             {name: "b", unit: "MB", atMost: 64},
		"| b | NaN MB |  | ≤ 64 MB | **missed** |":             {name: "b", value: math.NaN(), unit: "MB", atMost: 64},
		"| c | 7.0 ns |  |  |  |":                              {name: "c", value: 7, unit: "ns"},
	} {
		if r.String() != want {
			t.Errorf("got %s, want %s", r, want)
		}
	}
}

func TestQuantileKeepsTheTail(t *testing.T) {
	var times []time.Duration
	for i := range 2000 {
		times = append(times, time.Duration(2000-i)*time.Microsecond)
	}
	if got := quantileMicroseconds(times, 0.999); math.Round(got) != 1998 {
		t.Errorf("got %v, want 1998", got)
	}
}

// The run is far too short for its figures to mean anything, so only their presence is checked.
func TestShortRunFillsTheTable(t *testing.T) {
	for header, debianPackage := range map[string]string{"liquid/liquid.h": "libliquid-dev", "fftw3.h": "libfftw3-dev"} {
		_, err := os.Stat(filepath.Join("/usr/include", header))
		testenv.Need(t, err == nil, debianPackage)
	}
	interference := filepath.Join(t.TempDir(), "tone.sc16")
	tone, _ := binary.Append(nil, binary.LittleEndian, []int16{900, 0, 0, 900, -900, 0, 0, -900})
	if err := os.WriteFile(interference, tone, 0o644); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	s := settings{Bin: testenv.Bin(t), Frames: 10, Runs: 1, Interference: interference}
	if err := s.measure(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"FFT, 64", "payload, `--fec 1/2`", "Relay, ", "Source, ", "99.9th", "in CPU time", "tone.sc16", "`diff-ofdm`", "memory, relay",
		"Relay at a HackRF's rate", "four relays, 16-QAM"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no row has %q:\n%s", want, &out)
		}
	}
}
