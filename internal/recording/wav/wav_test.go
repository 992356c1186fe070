package wav_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"slices"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/iqtest"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/wav"
)

func riffChunk(id string, body []byte) []byte {
	return iqtest.PackLE(id, uint32(len(body)), body, make([]byte, len(body)%2))
}

func fmtBody(tag, channels, bits int) []byte {
	return iqtest.PackLE(uint16(tag), uint16(channels), uint32(250000), uint32(250000*channels*bits/8), uint16(channels*bits/8), uint16(bits))
}

func riff(chunks ...[]byte) []byte {
	return riffChunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

type wavCase struct {
	file    []byte
	warning string
}

func wavCases(x []complex64) map[string]wavCase {
	pcm, data := riffChunk("fmt ", fmtBody(1, 2, 16)), iqtest.Stores("ci16_le", x)
	typed := func(tag, bits int, datatype string) wavCase {
		return wavCase{file: riff(riffChunk("fmt ", fmtBody(tag, 2, bits)), riffChunk("data", iqtest.Stores(datatype, x)))}
	}
	extensible := iqtest.PackLE(fmtBody(0xfffe, 2, 32), uint16(22), uint16(32), uint32(3), uint16(3), make([]byte, 14))
	list := riffChunk("LIST", []byte("INFOodd"))
	return map[string]wavCase{
		"8": typed(1, 8, "cu8"), "16": typed(1, 16, "ci16_le"), "24": typed(1, 24, "ci24_le"), "32": typed(1, 32, "ci32_le"),
		"float": typed(3, 32, "cf32_le"), "double": typed(3, 64, "cf64_le"),
		"extensible":   {file: riff(riffChunk("fmt ", extensible), riffChunk("data", iqtest.Stores("cf32_le", x)))},
		"extra chunks": {file: riff(riffChunk("JUNK", make([]byte, 301)), pcm, list, riffChunk("data", data), list, list)},
		"rf64": {file: iqtest.PackLE("RF64", ^uint32(0), "WAVE", riffChunk("ds64", iqtest.PackLE(uint64(0), uint64(len(data)), uint64(0), uint32(0))),
			pcm, "data", ^uint32(0), data, list)},
		"streamed":  {file: riff(pcm, iqtest.PackLE("data", ^uint32(0), data))},
		"length 0":  {riff(pcm, iqtest.PackLE("data", uint32(0), data)), "claims 0 bytes"},
		"too short": {riff(pcm, iqtest.PackLE("data", uint32(40), data)), "claims 40 bytes"},
		"too long":  {riff(pcm, iqtest.PackLE("data", uint32(4e9), data)), "claims 4000000000 bytes"},
	}
}

func TestWAV(t *testing.T) {
	x := iqtest.Ramp(500)
	for name, c := range wavCases(x) {
		t.Run(name, func(t *testing.T) {
			for _, file := range []string{"a.WAV", "known by its content.bin"} {
				l := iqtest.Load(t, iqtest.Save(t, t.TempDir(), file, c.file), recording.ReadOptions{})
				if l.Is(t, c.warning, x); l.RateHz != 250000 {
					t.Errorf("rate is %g", l.RateHz)
				}
			}
		})
	}
}

func TestCompressedWAV(t *testing.T) {
	x := iqtest.Ramp(500)
	for name, c := range wavCases(x) {
		t.Run(name, func(t *testing.T) {
			var packed bytes.Buffer
			w := gzip.NewWriter(&packed)
			_, err := w.Write(c.file)
			iqtest.Must(t, errors.Join(err, w.Close()))
			load := func(file []byte) iqtest.Loaded {
				return iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.wav.gz", file), recording.ReadOptions{})
			}
			load(packed.Bytes()).Is(t, "", x)
			iqtest.WantError(t, load(packed.Bytes()[:packed.Len()-1]).Err, "cut short")
		})
	}
}

func TestWAVCentre(t *testing.T) {
	pcm, data := riffChunk("fmt ", fmtBody(1, 2, 16)), riffChunk("data", nil)
	auxi := riffChunk("auxi", iqtest.PackLE([16]uint16{2024, 5}, uint32(7_100_000), make([]byte, 128)))
	xml := riffChunk("auxi", []byte(`<?xml version="1.0"?><SDR-XML-Root xml:lang="EN">`))
	for i, c := range []struct {
		file   []byte
		wantHz float64
	}{{riff(pcm, auxi, data), 7.1e6}, {riff(pcm, data, auxi), 7.1e6}, {riff(pcm, xml, data), 12e3}} {
		if l := iqtest.Load(t, iqtest.Save(t, t.TempDir(), "SDRSharp_20160101_231914Z_12kHz_IQ.wav", c.file), recording.ReadOptions{}); l.FreqHz != c.wantHz {
			t.Errorf("case %d: centre is %g (%v)", i, l.FreqHz, l.Err)
		}
	}
}

func TestBadWAVIsNamed(t *testing.T) {
	data := riffChunk("data", make([]byte, 16))
	for words, file := range map[string][]byte{
		"real-valued":    riff(riffChunk("fmt ", fmtBody(1, 1, 16)), data),
		"in pairs":       riff(riffChunk("fmt ", fmtBody(1, 3, 16)), data),
		"limit":          riff(riffChunk("fmt ", fmtBody(1, 65534, 16)), data),
		"not supported":  riff(riffChunk("fmt ", fmtBody(85, 2, 16)), data),
		"no fmt chunk":   riff(data),
		"cut short":      riff(iqtest.PackLE("JUNK", uint32(4e9))),
		"not a WAV file": make([]byte, 100),
	} {
		iqtest.WantError(t, iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.wav", file), recording.ReadOptions{}).Err, words)
	}
}

func TestLongWAVIsWrittenAsRF64(t *testing.T) {
	const dataBytes = 5 << 30
	m := container.Meta{Type: sample.CS16, Channels: 1, RateHz: 250000}
	header := wav.Header(m, dataBytes)
	want := iqtest.PackLE("RF64", ^uint32(0), "WAVE", "ds64", uint32(28), uint64(dataBytes+len(header)-8), uint64(dataBytes), uint64(dataBytes/4),
		uint32(0), riffChunk("fmt ", fmtBody(1, 2, 16)), riffChunk("auxi", make([]byte, 164)), "data", ^uint32(0))
	if !slices.Equal(header, want) || len(header) != len(wav.Header(m, container.UnknownSize)) {
		t.Errorf("header is\n%x, want\n%x", header, want)
	}
}

func FuzzWAV(f *testing.F) {
	for _, c := range wavCases(iqtest.Ramp(12)) {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		in, whole := iqtest.InMemory(file)
		iqtest.CheckStored(t, 4<<20, func() (*container.Stored, error) { return wav.Open(t.Context(), in, whole, nil) })
		pipe, _ := iqtest.InMemory(file)
		iqtest.CheckStored(t, 4<<20, func() (*container.Stored, error) { return wav.Open(t.Context(), pipe, nil, nil) })
	})
}
