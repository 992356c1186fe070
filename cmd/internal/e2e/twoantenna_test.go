package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

// ether joins the daemons' files through a channel that shares no code with them.
type ether struct {
	lab
	rng *rand.Rand
}

// station is a transmitter, as one receiver hears it.
type station struct {
	file         string
	antennas     int
	fasterPPM    float64 // than the receiver's crystal
	delaySamples float64
}

func (e ether) gaussian(power float64) complex128 {
	return complex(e.rng.NormFloat64(), e.rng.NormFloat64()) * complex(math.Sqrt(power/2), 0)
}

// add passes a station through a random matrix, and through another as an echo 3 samples later.
func (e ether) add(heard [][2]complex128, s station) {
	const cyclesPerSample, half, echoSamples = 915e6 / 2e6, 8, 3
	raw := e.read(s.file)
	x := make([]complex64, len(raw)/8)
	if _, err := binary.Decode(raw, binary.LittleEndian, x); err != nil {
		e.Fatal(err)
	}
	gains := make([][2][2]complex128, s.antennas) // [from][to][path]
	for from := range gains {
		for to := range 2 {
			gains[from][to] = [2]complex128{e.gaussian(0.9), e.gaussian(0.1)}
		}
	}
	for n := range len(heard) - echoSamples {
		ahead := float64(n) * s.fasterPPM * 1e-6
		at := float64(n) + ahead - s.delaySamples
		var sent [4]complex128
		for k := max(int(at)-half+1, 0); k <= int(at)+half && k < len(x)/s.antennas; k++ {
			t := math.Pi*(float64(k)-at) + 1e-9
			weight := math.Sin(t) / t * (0.5 + 0.5*math.Cos(t/half))
			for from := range gains {
				sent[from] += complex128(x[k*s.antennas+from]) * complex(weight, 0)
			}
		}
		turn := cmplx.Rect(1, 2*math.Pi*ahead*cyclesPerSample)
		for from := range gains {
			for to, g := range gains[from] {
				heard[n][to] += sent[from] * turn * g[0]
				heard[n+echoSamples][to] += sent[from] * turn * g[1]
			}
		}
	}
}

// hear writes what two antennas receive of some stations, at 22 dB and with DC.
func (e ether) hear(file string, samples int, stations ...station) {
	const burstPower, dc = 0.04, 0.06 + 0.08i
	heard := make([][2]complex128, samples)
	for _, s := range stations {
		e.add(heard, s)
	}
	var y []complex64
	for _, pair := range heard {
		for _, v := range pair {
			y = append(y, complex64(v+dc+e.gaussian(burstPower/math.Pow(10, 2.2)))/4)
		}
	}
	raw, err := binary.Append(nil, binary.LittleEndian, y)
	if err == nil {
		err = os.WriteFile(filepath.Join(e.dir, file), raw, 0o666)
	}
	if err != nil {
		e.Fatal(err)
	}
}

func TestTwoAntennaSchemes(t *testing.T) {
	const tuning, frames, leadSamples = "--rate 2M --freq 915M", 3, 2000
	for seed, c := range []struct {
		scheme   string
		antennas int
	}{{"ot-af", 2}, {"ot-sdf", 2}, {"nt-af", 2}, {"nt-sdf", 2}, {"nt-sdf", 4}} {
		t.Run(fmt.Sprint(c.scheme, "-", c.antennas), func(t *testing.T) {
			e := ether{newLab(t), rand.New(rand.NewPCG(uint64(seed), 1))}
			e.writeRandom("in.bin", frames*300)
			e.run(fmt.Sprintf("tandem-source %s --channels %d --scheme %s --frame-bytes 300 --in in.bin --radio file:s.cf32",
				tuning, c.antennas, c.scheme))
			samples := len(e.read("s.cf32"))/8/c.antennas + 2*leadSamples

			// The crystals are at +20, -18 and -5 ppm.
			e.hear("heard.cf32", samples, station{"s.cf32", c.antennas, 38, leadSamples})
			e.run("tandem-relay " + tuning + " --channels 2 --id 1 --rx file:heard.cf32 --tx file:r.cf32")
			source, relay := station{"s.cf32", c.antennas, 25, leadSamples}, station{"r.cf32", 2, -13, 4.5}
			for _, stations := range [][]station{{source, relay}, {relay}, {source}} {
				e.hear("d.cf32", samples, stations...)
				e.run("tandem-destination " + tuning + " --channels 2 --radio file:d.cf32 --out out.bin --report d.json")
				e.report("d.json", map[string]any{"frames_ok": frames, "frames_bad_header": 0, "frames_duplicate": 0})
				if !bytes.Equal(e.read("out.bin"), e.read("in.bin")) {
					t.Errorf("from %v the payload differs", stations)
				}
			}
		})
	}
}
