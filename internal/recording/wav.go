package recording

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

const (
	wavPCM        = 1
	wavFloat      = 3
	wavExtensible = 0xfffe
	// wavNoSize in a 32-bit size defers to RF64's ds64 chunk, or means "to the end".
	wavNoSize = math.MaxUint32
	// wavChunkPrefix is as much of any chunk but the data as we need.
	wavChunkPrefix = 64
	maxWAVChunks   = 1000
)

var le = binary.LittleEndian

func isWAV(head []byte) bool {
	if len(head) < 12 || string(head[8:12]) != "WAVE" {
		return false
	}
	magic := string(head[:4])
	return magic == "RIFF" || magic == "RF64" || magic == "BW64"
}

// wavHeader gathers what the chunks say.
type wavHeader struct {
	Meta
	rf64Size int64
}

// openWAV reads up to the first sample. whole is the same file for random access, or nil for a pipe.
func openWAV(ctx context.Context, in byteSource, whole *io.SectionReader, warn warner) (*stored, error) {
	h := wavHeader{Meta: Meta{Container: WAV}}
	start, claimed, err := h.readUpToData(blocking{ctx, in})
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the WAV file ends before its samples begin: it is cut short or damaged")
	}
	if err != nil {
		return nil, err
	}
	if whole == nil { // a writer to a pipe cannot know the length that it claims
		return &stored{Meta: h.Meta, in: in, size: unknownSize}, nil
	}
	size := whole.Size() - start
	switch {
	case claimed <= size && h.readTrailingChunks(whole, start+claimed+claimed&1):
		size = claimed
	case claimed != wavNoSize:
		warn.printf("its WAV header claims %d bytes of samples, but %d follow: reading to the end of the file", claimed, size)
	}
	return &stored{Meta: h.Meta, in: in, size: size}, nil
}

// readUpToData returns the offset of the samples and the size that the header claims for them.
func (h *wavHeader) readUpToData(in io.Reader) (start, claimed int64, err error) {
	var buf [wavChunkPrefix]byte
	if _, err := io.ReadFull(in, buf[:12]); err != nil {
		return 0, 0, err
	}
	if !isWAV(buf[:12]) {
		return 0, 0, errors.New("it has no RIFF or RF64 header, so it is not a WAV file: if it is raw samples, " + formatHint)
	}
	start = 12
	for range maxWAVChunks {
		if _, err := io.ReadFull(in, buf[:8]); err != nil {
			return 0, 0, err
		}
		id, size := string(buf[:4]), int64(le.Uint32(buf[4:]))
		if start += 8; id == "data" {
			if !h.Type.known() {
				return 0, 0, errors.New("the WAV file has no fmt chunk before its samples")
			}
			if size == wavNoSize && h.rf64Size > 0 {
				size = h.rf64Size
			}
			return start, size, nil
		}
		size += size & 1
		body := buf[:min(size, wavChunkPrefix)]
		if _, err := io.ReadFull(in, body); err != nil {
			return 0, 0, err
		}
		if _, err := io.CopyN(io.Discard, in, size-int64(len(body))); err != nil {
			return 0, 0, err
		}
		start += size
		switch {
		case id == "fmt ":
			if err := h.readFormat(body); err != nil {
				return 0, 0, err
			}
		case id == "ds64" && len(body) >= 16:
			h.rf64Size = int64(le.Uint64(body[8:]))
		case id == "auxi":
			h.readAuxi(body)
		}
	}
	return 0, 0, fmt.Errorf("the WAV file has no data among its first %d chunks: it is damaged", maxWAVChunks)
}

func (h *wavHeader) readFormat(body []byte) error {
	if len(body) < 16 {
		return errors.New("the WAV file's fmt chunk is cut short")
	}
	tag, channels, bits := le.Uint16(body), int(le.Uint16(body[2:])), int(le.Uint16(body[14:]))
	if tag == wavExtensible && len(body) >= 26 {
		tag = le.Uint16(body[24:])
	}
	bits = (bits + 7) &^ 7 // 12 bits are stored at the top of 16
	switch {
	case channels == 1:
		return errors.New("it is a real-valued recording (a WAV file with one channel), and IQ needs two: record the baseband, not the audio")
	case channels == 0 || channels%2 != 0:
		return fmt.Errorf("the WAV file has %d channels, and IQ needs them in pairs", channels)
	case tag == wavPCM && bits == 8:
		h.Type = cu8
	case tag == wavPCM && bits >= 16 && bits <= 32:
		h.Type = SampleType{kind: 'i', bits: bits}
	case tag == wavFloat && (bits == 32 || bits == 64):
		h.Type = SampleType{kind: 'f', bits: bits}
	default:
		return fmt.Errorf("WAV format %d with %d bits is not supported: save it as 8, 16, 24 or 32-bit PCM, or as float", tag, bits)
	}
	h.Channels, h.RateHz = channels/2, float64(le.Uint32(body[4:]))
	return nil
}

// readAuxi takes the centre from HDSDR's chunk. SDR Console puts XML under the same name, and
// text never has the high byte of a month zero and the low byte below 13.
func (h *wavHeader) readAuxi(body []byte) {
	if len(body) >= 36 && le.Uint16(body[2:]) <= 12 {
		h.FreqHz = float64(le.Uint32(body[32:]))
	}
}

// readTrailingChunks reports whether chunks fill the file from at to its end. If they do not,
// what lies there is more samples, behind a length that is too short.
func (h *wavHeader) readTrailingChunks(whole *io.SectionReader, at int64) bool {
	var buf [8 + wavChunkPrefix]byte
	for range maxWAVChunks {
		if at >= whole.Size() {
			return true
		}
		n, _ := whole.ReadAt(buf[:], at)
		size := int64(le.Uint32(buf[4:]))
		if n < 8 || !printable(buf[:4]) || at+8+size > whole.Size() {
			return false
		}
		if string(buf[:4]) == "auxi" {
			h.readAuxi(buf[8:min(int64(n), 8+size)])
		}
		at += 8 + size + size&1
	}
	return false
}

func printable(id []byte) bool {
	for _, c := range id {
		if c < ' ' || c > '~' {
			return false
		}
	}
	return true
}

// wavHeaderBytes builds a header of constant length, as RF64 if the samples need it. Pass
// unknownSize until the length is known, so that a file cut short still plays to its end.
func wavHeaderBytes(m Meta, dataBytes int64) []byte {
	chunk := func(b []byte, id string, size int64) []byte {
		return le.AppendUint32(append(b, id...), uint32(min(size, wavNoSize)))
	}
	const headerBytes = 12 + 8 + 28 + 8 + 16 + 8 + 164 + 8
	frameBytes := m.Channels * m.Type.size()
	riffBytes := min(dataBytes, unknownSize-headerBytes) + headerBytes - 8
	var b []byte
	if dataBytes != unknownSize && riffBytes >= wavNoSize {
		b = chunk(append(chunk(b, "RF64", wavNoSize), "WAVE"...), "ds64", 28)
		for _, size := range []int64{riffBytes, dataBytes, dataBytes / int64(frameBytes)} {
			b = le.AppendUint64(b, uint64(size))
		}
		b, dataBytes = le.AppendUint32(b, 0), wavNoSize
	} else {
		b = chunk(append(chunk(b, "RIFF", riffBytes), "WAVE"...), "JUNK", 28)
		b = append(b, make([]byte, 28)...)
	}

	tag, rate := uint16(wavPCM), uint32(math.Round(m.RateHz))
	if m.Type.kind == 'f' {
		tag = wavFloat
	}
	b = le.AppendUint16(le.AppendUint16(chunk(b, "fmt ", 16), tag), uint16(2*m.Channels))
	b = le.AppendUint32(le.AppendUint32(b, rate), rate*uint32(frameBytes))
	b = le.AppendUint16(le.AppendUint16(b, uint16(frameBytes)), uint16(m.Type.bits))

	var auxi [164]byte
	if m.FreqHz > 0 && m.FreqHz <= math.MaxUint32 {
		le.PutUint32(auxi[32:], uint32(math.Round(m.FreqHz)))
	}
	return chunk(append(chunk(b, "auxi", int64(len(auxi))), auxi[:]...), "data", dataBytes)
}
