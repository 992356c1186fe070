package recording

import (
	"slices"
	"testing"
)

func riffChunk(id string, body []byte) []byte {
	return packLE(id, uint32(len(body)), body, make([]byte, len(body)%2))
}

func fmtBody(tag, channels, bits int) []byte {
	return packLE(uint16(tag), uint16(channels), uint32(250000), uint32(250000*channels*bits/8), uint16(channels*bits/8), uint16(bits))
}

func riff(chunks ...[]byte) []byte {
	return riffChunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

type wavCase struct {
	file    []byte
	warning string
}

func wavCases(x []complex64) map[string]wavCase {
	pcm, data := riffChunk("fmt ", fmtBody(1, 2, 16)), stores("ci16_le", x)
	typed := func(tag, bits int, datatype string) wavCase {
		return wavCase{file: riff(riffChunk("fmt ", fmtBody(tag, 2, bits)), riffChunk("data", stores(datatype, x)))}
	}
	extensible := packLE(fmtBody(0xfffe, 2, 32), uint16(22), uint16(32), uint32(3), uint16(3), make([]byte, 14))
	list := riffChunk("LIST", []byte("INFOodd"))
	return map[string]wavCase{
		"8": typed(1, 8, "cu8"), "16": typed(1, 16, "ci16_le"), "24": typed(1, 24, "ci24_le"), "32": typed(1, 32, "ci32_le"),
		"float": typed(3, 32, "cf32_le"), "double": typed(3, 64, "cf64_le"),
		"extensible":   {file: riff(riffChunk("fmt ", extensible), riffChunk("data", stores("cf32_le", x)))},
		"extra chunks": {file: riff(riffChunk("JUNK", make([]byte, 301)), pcm, list, riffChunk("data", data), list, list)},
		"rf64": {file: packLE("RF64", ^uint32(0), "WAVE", riffChunk("ds64", packLE(uint64(0), uint64(len(data)), uint64(0), uint32(0))),
			pcm, "data", ^uint32(0), data, list)},
		"streamed":  {file: riff(pcm, packLE("data", ^uint32(0), data))},
		"length 0":  {riff(pcm, packLE("data", uint32(0), data)), "claims 0 bytes"},
		"too short": {riff(pcm, packLE("data", uint32(40), data)), "claims 40 bytes"},
		"too long":  {riff(pcm, packLE("data", uint32(4e9), data)), "claims 4000000000 bytes"},
	}
}

func TestWAV(t *testing.T) {
	x := ramp(500)
	for name, c := range wavCases(x) {
		t.Run(name, func(t *testing.T) {
			for _, file := range []string{"a.WAV", "known by its content.bin"} {
				l := load(t, save(t, t.TempDir(), file, c.file), ReadOptions{})
				if l.is(t, c.warning, x); l.RateHz != 250000 {
					t.Errorf("rate is %g", l.RateHz)
				}
			}
		})
	}
}

func TestWAVCentre(t *testing.T) {
	pcm, data := riffChunk("fmt ", fmtBody(1, 2, 16)), riffChunk("data", nil)
	auxi := riffChunk("auxi", packLE([16]uint16{2024, 5}, uint32(7_100_000), make([]byte, 128)))
	xml := riffChunk("auxi", []byte(`<?xml version="1.0"?><SDR-XML-Root xml:lang="EN">`))
	for i, c := range []struct {
		file   []byte
		wantHz float64
	}{{riff(pcm, auxi, data), 7.1e6}, {riff(pcm, data, auxi), 7.1e6}, {riff(pcm, xml, data), 12e3}} {
		if l := load(t, save(t, t.TempDir(), "SDRSharp_20160101_231914Z_12kHz_IQ.wav", c.file), ReadOptions{}); l.FreqHz != c.wantHz {
			t.Errorf("case %d: centre is %g (%v)", i, l.FreqHz, l.err)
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
		"cut short":      riff(packLE("JUNK", uint32(4e9))),
		"not a WAV file": make([]byte, 100),
	} {
		wantError(t, load(t, save(t, t.TempDir(), "a.wav", file), ReadOptions{}).err, words)
	}
}

func TestLongWAVIsWrittenAsRF64(t *testing.T) {
	const dataBytes = 5 << 30
	m := Meta{Type: cs16, Channels: 1, RateHz: 250000}
	header := wavHeaderBytes(m, dataBytes)
	want := packLE("RF64", ^uint32(0), "WAVE", "ds64", uint32(28), uint64(dataBytes+len(header)-8), uint64(dataBytes), uint64(dataBytes/4),
		uint32(0), riffChunk("fmt ", fmtBody(1, 2, 16)), riffChunk("auxi", make([]byte, 164)), "data", ^uint32(0))
	if !slices.Equal(header, want) || len(header) != len(wavHeaderBytes(m, unknownSize)) {
		t.Errorf("header is\n%x, want\n%x", header, want)
	}
}
