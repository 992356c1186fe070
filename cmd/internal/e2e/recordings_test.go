package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"tandem/internal/testenv"
)

const python = "/usr/bin/python3"

func (l lab) runPython(module, script string, args ...string) string {
	l.Helper()
	testenv.Need(l, exec.Command(python, "-c", "import "+module).Run() == nil, "python3-"+module)
	return l.run(fmt.Sprintf("%s - %s <<'END'\n%s\nEND", python, strings.Join(args, " "), script)).stdout.String()
}

// roughRun leaves in.bin, and in run.sigmf-* what a destination recorded of it through two relays.
func (l lab) roughRun() {
	l.Helper()
	l.writeRandom("in.bin", 600)
	l.run(`pass() { tandem iq channel --scenario '` + testenv.Root(l) + `/examples/scenarios/rough.toml' "$@"; }
		tandem-source --rate 2M --in in.bin --frame-bytes 200 --radio file:s.cf32
		for id in 1 2; do
			pass --to relay$id --out - source=s.cf32 | tandem-relay --rate 2M --freq 915M --id $id --rx file:- --tx file:t$id.cs16
		done
		pass --to destination --out d.sigmf-meta relay1=t1.cs16 relay2=t2.cs16
		tandem-destination --radio file:d.sigmf-meta --record run --expect-payload in.bin`)
}

// saveAgain writes run.sigmf-data in other formats with NumPy and Python's own library, and prints
// each file's name and the flags that it needs.
const saveAgain = `
import hashlib, json, struct, tarfile, wave, zipfile
import numpy as np

x = np.fromfile("run.sigmf-data", np.complex64)
x *= 0.9 / abs(x).max()

def encode(kind, x=x):
    kind, v = np.dtype(kind), x.astype(np.complex128).view(np.float64)
    full = 2.0 ** (8 * kind.itemsize - 1)
    return (v if kind.kind == "f" else np.rint(v * full) + full * (kind.kind == "u")).astype(kind).tobytes()

def save(name, data, flags=""):
    if data is not None:
        open(name, "wb").write(data)
    print(name, flags, sep="\t")

def sigmf(name, datatype, data, captures=(), encoding="utf-8", **more):
    keys = dict(datatype=datatype, sample_rate=2e6, author="Zoë", sha512=hashlib.sha512(data).hexdigest(), **more)
    core = lambda d: {"core:" + k: v for k, v in d.items()}
    open(more.get("dataset", name + ".sigmf-data"), "wb").write(data)
    meta = json.dumps({"global": core(keys), "captures": [core(c) for c in captures]}, indent=1, ensure_ascii=False)
    save(name + ".sigmf-meta", meta.replace("\n", "\r\n").encode(encoding))

for ext, kind in dict(CFILE="<f4", cf64="<f8", sc16="<i2", cs8="i1", cu8="u1").items():
    save("essai é_915M_2000k." + ext, encode(kind))
save("gqrx_20240101_120000_915000000_2000000_fc.raw", encode("<f4"))
save("usrp_samples.dat", encode("<i2"), "--format cs16 --rate 2M")
save("cut.cf32", encode("<f4") + b"abc", "--rate 2M")
save("swapped.cf32", encode("<f4", 1j * x.conj()), "--rate 2M --swap-iq")

for width, data in {1: encode("u1"), 2: encode("<i2"), 4: encode("<i4"),
                    3: np.frombuffer(encode("<i4"), "u1").reshape(-1, 4)[:, 1:].tobytes()}.items():
    with wave.open(f"pcm{width}.wav", "wb") as w:
        w.setparams((2, width, 2000000, 0, "NONE", ""))
        w.writeframes(data)
    save(f"pcm{width}.wav", None)
fmt = struct.pack("<4sIHHIIHH", b"fmt ", 16, 3, 2, 2000000, 16000000, 8, 32)
save("crashed.wav", b"RIFF\0\0\0\0WAVE" + fmt + b"data\0\0\0\0" + encode("<f4"))
ds64 = struct.pack("<4sIQQQI", b"ds64", 28, 8 * x.size + 72, 8 * x.size, x.size, 0)
save("rf64.wav", b"RF64\xff\xff\xff\xffWAVE" + ds64 + fmt + b"data\xff\xff\xff\xff" + encode("<f4"))

for kind in "f4 f8 i4 i2 u4 u2".split():
    for order, suffix in {"<": "le", ">": "be"}.items():
        datatype = f"c{kind[0]}{8 * int(kind[1])}_{suffix}"
        sigmf(datatype, datatype, encode(order + kind))
sigmf("ci8", "ci8", encode("i1"), encoding="utf-16")
sigmf("cu8", "cu8", encode("u1"), encoding="utf-8-sig")
save("cu8.sigmf-data", None)
sigmf("two", "cf32_le", encode("<f4", np.stack([x, 1j * x], 1).ravel()), num_channels=2)
half = x.size // 2
sigmf("parts", "ci16_le", b"HDR" + encode("<i2", x[:9]) + encode("<i2", x[99:half]) + b"HDR" + encode("<i2", x[half:]) + b"end",
      [dict(header_bytes=3), dict(sample_start=9, global_index=99), dict(sample_start=half - 90, header_bytes=3)],
      dataset="parts.bin", trailing_bytes=3)

pair = ["ci16_be.sigmf-data", "ci16_be.sigmf-meta"]
for name, mode in {"a.sigmf": "w", "a.sigmf.gz": "w:gz", "a.sigmf.xz": "w:xz", "a.sigmf.zip": None}.items():
    with tarfile.open(name, mode) if mode else zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in pair:
            (archive.add if mode else archive.write)(part, "folder/" + part)
    save(name, None)

padded = np.fft.fft(x, x.size - x.size % 10 + 10)
n = padded.size * 12 // 10
wide = np.fft.ifft(np.insert(padded, padded.size // 2, np.zeros(n - padded.size)))
save("wide_914.85M_2400k.cf32", encode("<f4", wide * np.exp(2j * np.pi * 150e3 / 2.4e6 * np.arange(n))),
     "--rate 2M --device-rate 2.4M --lo-offset -150k")
`

func TestARecordingSavedInEveryFormatGivesTheSamePayload(t *testing.T) {
	l := newLab(t)
	l.roughRun()
	saved := strings.Split(strings.TrimSuffix(l.runPython("numpy", saveAgain), "\n"), "\n")
	if len(saved) != 37 {
		t.Errorf("%d files were saved", len(saved))
	}
	for _, line := range saved {
		name, flags, _ := strings.Cut(line, "\t")
		l.run(fmt.Sprintf(`tandem-destination --radio 'file:%s' %s --expect-payload in.bin`, name, flags))
	}
	l.run(`cat pcm3.wav | tandem-destination --radio file:- --format wav --expect-payload in.bin`)
	l.refuses(`tandem-destination --rate 2M --radio file:- <pcm3.wav --format cs12`, 1, "not a sample type")
}

func TestConvertAndPlot(t *testing.T) {
	l := newLab(t)
	l.roughRun()
	l.run(`for out in a_2000k.cs8 a.wav a.sigmf a.sigmf-data; do
			tandem iq convert run.sigmf-meta $out
			tandem-destination --radio file:$out --expect-payload in.bin
		done
		tandem iq convert run.sigmf-meta --out-rate 8M --out-format cs16 - |
			tandem-destination --radio file:- --format cs16 --device-rate 8M --rate 2M --expect-payload in.bin
		tandem iq info --json a.sigmf >info.json`)
	l.report("info.json", map[string]any{"annotations": 3, "rate_hz": 2e6, "freq_hz": 915e6, "checksum_verified": true})
	got := l.runPython("numpy", `
import tarfile, wave, subprocess
subprocess.run("tandem iq convert --out-format cs16 run.sigmf-meta b.wav".split(), check=True)
print(wave.open("b.wav").getparams()[:3], tarfile.open("a.sigmf").getnames())`)
	if want := "(2, 2, 2000000) ['a/a.sigmf-meta', 'a/a.sigmf-data']\n"; got != want {
		t.Errorf("Python read %s, want %s", got, want)
	}
	l.refuses(`tandem iq convert run.sigmf-meta a.iq`, 1, "give --out-format")
	l.refuses(`tandem iq convert run.sigmf-meta a.wav`, 1, "--force")
	l.refuses(`tandem iq convert --force run.sigmf-meta ./run.sigmf-data`, 1, "its own input")
	l.refuses(`printf x >>a.sigmf-data; tandem iq convert --log-level error a.sigmf-meta bad.cf32`, 1, "bad checksum")
	l.run(`test ! -e bad.cf32; tandem iq plot run.sigmf-meta --out run.svg`)
	if svg := string(l.read("run.svg")); !strings.Contains(svg, "3 good frames") || strings.Contains(svg, "No symbols") {
		t.Error("the plot lacks its frames or their symbols")
	}
}

func TestOurSigMFPassesTheOfficialSchema(t *testing.T) {
	l := newLab(t)
	schema := testenv.Shared(t, "iq-samples/sigmf-schema.json")
	l.roughRun()
	l.run(`tandem-source --rate 2M --frames 2 --channels 2 --format cs8 --radio file:tx.sigmf-meta --record source
		tandem-relay --id 1 --rx file:tx.sigmf-meta --tx file:/dev/null --record relay
		sed 's/"core:frequency":915000000}/&, {"core:sample_start": 99, "core:global_index": 200}/' run.sigmf-meta >gap.in
		cp run.sigmf-data gap.sigmf-data; cp gap.in gap.sigmf-meta
		tandem-destination --radio file:gap.sigmf-meta --record gaps
		tandem iq convert --out-format ci16_be gaps.sigmf-meta converted.sigmf-meta
		tandem iq info --json converted.sigmf-meta >info.json`)
	l.report("info.json", map[string]any{"gaps": 1, "samples_lost": 101})
	l.runPython("jsonschema", `
import json, sys, jsonschema
for name in sys.argv[2:]:
    meta = json.load(open(name + ".sigmf-meta"))
    jsonschema.validate(meta, json.load(open(sys.argv[1])))
    for key in "captures", "annotations":
        starts = [entry["core:sample_start"] for entry in meta[key]]
        assert starts == sorted(starts), (name, key)`, "'"+schema+"'", "run d tx source relay gaps converted")
}

func TestRecordSurvivesAKillAndIsNeverReplaced(t *testing.T) {
	l := newLab(t)
	l.recording(5000)
	l.run(`mkfifo feed`)
	l.start(`exec >feed; cat r.cf32; head -c 8000000 /dev/zero; exec sleep 600`)
	p := l.start(`exec tandem-destination --rate 2M --radio file:feed --record 'my run'`)
	l.waitForSize("my run.sigmf-data", int64(len(l.read("r.cf32")))+8000000)
	if err := p.Process.Signal(syscall.SIGKILL); err != nil || p.exitCode() != -1 {
		t.Fatal("the destination was not killed: ", err)
	}
	if meta := l.read("my run.sigmf-meta"); !json.Valid(meta) || !strings.Contains(string(meta), "tr-ofdm #4 ok") {
		t.Errorf("the metadata is %s", meta)
	}
	l.refuses(`tandem-destination --rate 2M --radio file:r.cf32 --record 'my run.sigmf-meta'`, 1, "already exists")
	l.run(`tandem-destination --radio 'file:my run' --expect-payload in.bin`)
}

func TestARelaysFormatGoesToTheFileThatNeedsIt(t *testing.T) {
	l := newLab(t)
	l.writeRandom("in.bin", 100)
	l.run(`tandem-source --rate 2M --in in.bin --format cs16 --swap-iq --radio file:s.dat
		tandem-relay --rate 2M --id 1 --format cs16 --swap-iq --rx file:s.dat --tx file:r.cf32
		tandem-destination --rate 2M --radio file:r.cf32 --expect-payload in.bin
		tandem-source --rate 2M --in in.bin --radio file:s.cf32
		tandem-relay --rate 2M --id 1 --format cs8 --rx file:s.cf32 --tx file:r.iq
		tandem-destination --rate 2M --radio file:r.iq --format cs8 --expect-payload in.bin`)
}

func TestOtherPeoplesRecordings(t *testing.T) {
	l := newLab(t)
	dir := testenv.Shared(t, "iq-samples")
	for name, want := range map[string]struct {
		samples, rateHz int
		powerDB         float64
	}{
		"adsb_1090M_2000k.cu8":          {356868, 2e6, -14.2},
		"wmbus_868.625M_2400k.cu8":      {102400, 2.4e6, -12.5},
		"wifi-11n_20000k.sc16":          {24240, 20e6, -31.5},
		"lte-hackrf_1815.3M_19200k.cs8": {384000, 19.2e6, -9.9},
		"lte_1920k.cfile":               {9601, 1.92e6, -9.6},
		"vdl2_model_16b_1050kHz.wav":    {395544, 44100, -14.5},
	} {
		l.run(fmt.Sprintf(`tandem iq info --json '%s' >info.json; tandem-destination --radio 'file:%[1]s' --report r.json`, filepath.Join(dir, name)))
		info := l.report("info.json", map[string]any{"samples": want.samples, "rate_hz": want.rateHz, "channels": 1})
		if powerDB, _ := info["power_db"].(float64); math.Abs(powerDB-want.powerDB) > 0.05 {
			t.Errorf("%s has a power of %.2f dB, want %.1f", name, powerDB, want.powerDB)
		}
		l.report("r.json", map[string]any{"samples_read": want.samples, "frames_ok": 0, "frames_bad_payload": 0})
	}
	for name, want := range map[string]string{
		"sigmf_logo.sigmf-data":        "real-valued",
		"sdrangel-pluto.sigmf-meta":    "sdrangel-pluto.sigmf-data is missing",
		"iridium-extractor.sigmf-meta": "iridium-extractor.sigmf-data is missing",
	} {
		l.refuses(fmt.Sprintf(`tandem-destination --radio 'file:%s'`, filepath.Join(dir, name)), 1, want)
	}
}

var longRecordingBytes = flag.Int("recording-bytes", 500_000_000, "size of the long recording; `make check-long-recording` gives 5 GB")

// A relay with nothing to send writes zeros to a FIFO. Leaving the last of them unread holds it
// at the end of the file, while its memory is read.
func TestALongRecordingStreams(t *testing.T) {
	const limitKiB = 100_000_000 >> 10
	l, dataBytes := newLab(t), *longRecordingBytes
	annotations := strings.Repeat(`{"core:sample_start": 0, "core:comment": "`+strings.Repeat("x", 900)+`"},`, dataBytes/40_000)
	meta := `{"global": {"core:datatype": "cf64_le", "core:sample_rate": 2e7}, "captures": [], "annotations": [` + annotations + `{}]}`
	if err := os.WriteFile(filepath.Join(l.dir, "big.sigmf-meta"), []byte(meta), 0o666); err != nil {
		t.Fatal(err)
	}
	l.run(fmt.Sprintf(`truncate -s %d big.sigmf-data; mkfifo out.cs8`, dataBytes))
	relay := l.start(`exec tandem-relay --id 1 --rx file:big.sigmf-meta --tx file:out.cs8`)
	l.start(fmt.Sprintf(`exec <out.cs8; [ "$(head -c %d | wc -c)" = %[1]d ]; touch done; exec sleep 600`, dataBytes/8-4<<20))
	l.waitForSize("done", 0)
	peak := peakKiB(t, relay)
	t.Logf("the relay took %d KiB", peak)
	if peak > limitKiB {
		t.Error("that is over 100 MB")
	}
}
