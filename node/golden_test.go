package node

import (
	"cmp"
	"errors"
	"flag"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
	"tandem/radio/iqfile"
	"tandem/scheme"
)

const goldenFolder = "../testdata/golden/"

const goldenFrameBytes = 160

var writeGolden = flag.String("write-golden", "", "write the golden recordings of this `scheme`")

// releasedFormats holds the settings of the first recordings. Later ones have those of format,
// with as many relays as the scheme takes.
var releasedFormats = map[string]Format{
	"direct":        {Mod: dsp.QAM16, FEC: frame.FEC34, MaxDelaySamples: -1},
	"tr-ofdm":       {Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: 8},
	"diff-ofdm":     {Mod: dsp.BPSK, FEC: frame.FECNone, MaxDelaySamples: 8},
	"combined-ofdm": {Mod: dsp.QPSK, FEC: frame.FEC23, MaxDelaySamples: 20},
	"infix-sc":      {Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: 40},
	"otp-df":        {Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: 100, Relays: 3},
	"ot-af":         {Mod: dsp.QAM16, FEC: frame.FEC12, MaxDelaySamples: 8},
	"ot-sdf":        {Mod: dsp.QPSK, FEC: frame.FEC34, MaxDelaySamples: 8},
	"nt-af":         {Mod: dsp.QAM16, FEC: frame.FEC23, MaxDelaySamples: 8},
	"nt-sdf":        {Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: 8},
}

func readGolden(t *testing.T, path string) [][]complex64 {
	t.Helper()
	r, err := iqfile.Open(t.Context(), path, radio.Config{Receive: true}, iqfile.Options{})
	must(t, err)
	x, block := silence(r.Info().RxChannels, 0), silence(r.Info().RxChannels, 4096)
	for {
		b, err := r.Read(t.Context(), block)
		if errors.Is(err, io.EOF) {
			must(t, r.Close())
			return x
		}
		must(t, err)
		for a := range x {
			x[a] = append(x[a], block[a][:b.N]...)
		}
	}
}

func goldenFormat(name string) Format {
	f, released := releasedFormats[name]
	if !released {
		f = format(name)
		s, _, _ := scheme.Lookup(name)
		f.Relays = s.MaxRelays // so that every relay's part is pinned
	}
	f.Scheme = name
	return f
}

func goldenPayloads(t *testing.T) [][]byte {
	text, err := os.ReadFile(goldenFolder + "payload.txt")
	must(t, err)
	return slices.Collect(slices.Chunk(text, goldenFrameBytes))
}

func goldenPaths(folder, name string) (sent, heard string) {
	return filepath.Join(folder, name+"-sent.sigmf"), filepath.Join(folder, name+"-heard.sigmf")
}

func hasGolden(folder, name string) bool {
	sent, heard := goldenPaths(folder, name)
	_, sentErr := os.Lstat(sent)
	_, heardErr := os.Lstat(heard)
	return !errors.Is(sentErr, fs.ErrNotExist) || !errors.Is(heardErr, fs.ErrNotExist)
}

func checkGolden(t *testing.T, folder, name string) {
	payloads := goldenPayloads(t)
	sentPath, heardPath := goldenPaths(folder, name)
	receive(t, readGolden(t, heardPath)...).wantAll(t, payloads)

	sent := readGolden(t, sentPath)
	if lookUpScheme(t, name).MaxRelays > 0 {
		relay := newTape(sent, len(sent))
		runRelay(t, 1, relay)
		receive(t, relay.out...).wantAll(t, payloads)
	}

	// Today's source must send the same, so that older receivers read it too.
	out := sendOn(t, len(sent), goldenFormat(name), payloads)
	for a, x := range out.out {
		if len(x) != len(sent[a]) {
			t.Fatalf("the source sends %d samples, and sent %d", len(x), len(sent[a]))
		}
		dsp.AddScaled(x, sent[a], -1)
		for _, b := range out.bursts {
			clear(x[b[0]+frame.HeaderAt : b[0]+frame.BeaconSamples]) // the stream number is the source's to choose
		}
		if miss := dsp.Peak(x); miss > 1.0/128 {
			t.Errorf("antenna %d differs from the recording by up to %.3f", a, miss)
		}
	}
}

func TestGoldenRecordings(t *testing.T) {
	for _, name := range scheme.Names() {
		t.Run(name, func(t *testing.T) {
			if _, released := releasedFormats[name]; !released && !hasGolden(goldenFolder, name) {
				t.Skipf("once its air format is final, run: make golden SCHEME=%s", name)
			}
			checkGolden(t, goldenFolder, name)
		})
	}
}

func saveGolden(t *testing.T, path string, x [][]complex64) {
	cfg := radio.Config{Transmit: true, RateHz: testRateHz, FreqHz: testFreqHz, Channels: len(x)}
	r, err := iqfile.Open(t.Context(), path, cfg, iqfile.Options{Format: "cs8"})
	must(t, err)
	must(t, r.Send(t.Context(), radio.Burst{Samples: x}))
	must(t, r.Close())
}

// addGolden puts a scheme's recordings in a folder once they pass the check.
func addGolden(t *testing.T, folder, name string) error {
	if hasGolden(folder, name) {
		return errors.New(name + " has golden recordings, and they are never replaced: a change on the air needs a new scheme number")
	}
	draft, err := os.MkdirTemp(folder, "draft")
	must(t, err)
	defer func() { must(t, os.RemoveAll(draft)) }()

	s := lookUpScheme(t, name)
	sent := sendOn(t, s.Antennas, goldenFormat(name), goldenPayloads(t)).out
	draftSent, draftHeard := goldenPaths(draft, name)
	saveGolden(t, draftSent, sent)
	saveGolden(t, draftHeard, roughFor(s, cmp.Or(goldenFormat(name).Relays, s.DefaultRelays)).carry(t, sent))
	checkGolden(t, draft, name)
	if t.Failed() {
		return errors.New("the recordings fail their check, and were not kept")
	}
	sentPath, heardPath := goldenPaths(folder, name)
	return errors.Join(os.Link(draftSent, sentPath), os.Link(draftHeard, heardPath)) // a link never replaces a file
}

// With -write-golden this is `make golden`. Without, it tries the same in a scratch folder.
func TestWriteGolden(t *testing.T) {
	if *writeGolden != "" {
		must(t, addGolden(t, goldenFolder, lookUpScheme(t, *writeGolden).Name))
		return
	}
	folder := t.TempDir()
	for _, name := range scheme.Names() {
		must(t, addGolden(t, folder, name))
		_, heard := goldenPaths(folder, name)
		must(t, os.Remove(heard))
		if addGolden(t, folder, name) == nil {
			t.Errorf("%s was written twice", name)
		}
		if _, err := os.Stat(heard); err == nil {
			t.Errorf("%s now has recordings of two runs", name)
		}
	}
}
