// Package wav reads and writes the headers of WAV and RF64 files whose channels are pairs of I and Q.
package wav

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/stream"
)

const (
	tagPCM        = 1
	tagFloat      = 3
	tagExtensible = 0xfffe
	// noSize in a 32-bit size defers to RF64's ds64 chunk, or means "to the end".
	noSize = math.MaxUint32
	// chunkPrefix is as much of any chunk but the data as we need.
	chunkPrefix = 64
	maxChunks   = 1000
)

var le = binary.LittleEndian

// IsHeader reports whether a file that begins with head is WAV.
func IsHeader(head []byte) bool {
	if len(head) < 12 || string(head[8:12]) != "WAVE" {
		return false
	}
	magic := string(head[:4])
	return magic == "RIFF" || magic == "RF64" || magic == "BW64"
}

// chunks gathers what the chunks say.
type chunks struct {
	container.Meta
	rf64Size int64
}

// Open reads up to the first sample. whole is the same file for random access, or nil for a pipe.
func Open(ctx context.Context, in stream.Source, whole *io.SectionReader, warn container.Warner) (*container.Stored, error) {
	h := chunks{Meta: container.Meta{Container: container.WAV}}
	start, claimed, err := h.readUpToData(stream.Blocking(ctx, in))
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the WAV file ends before its samples begin: it is cut short or damaged")
	}
	if err != nil {
		return nil, err
	}
	if whole == nil { // a writer to a pipe cannot know the length that it claims
		return &container.Stored{Meta: h.Meta, In: &trimmed{Source: in, left: claimed}, Size: container.UnknownSize}, nil
	}
	size := whole.Size() - start
	switch {
	case claimed <= size && h.readTrailingChunks(whole, start+claimed+claimed&1):
		size = claimed
	case claimed != noSize:
		warn.Printf("its WAV header claims %d bytes of samples, but %d follow: reading to the end of the file", claimed, size)
	}
	return &container.Stored{Meta: h.Meta, In: in, Size: size}, nil
}

// readUpToData returns the offset of the samples and the size that the header claims for them.
func (h *chunks) readUpToData(in io.Reader) (start, claimed int64, err error) {
	var buf [chunkPrefix]byte
	if _, err := io.ReadFull(in, buf[:12]); err != nil {
		return 0, 0, err
	}
	if !IsHeader(buf[:12]) {
		return 0, 0, errors.New("it has no RIFF or RF64 header, so it is not a WAV file: if it is raw samples, " + sample.FormatHint)
	}
	start = 12
	for range maxChunks {
		if _, err := io.ReadFull(in, buf[:8]); err != nil {
			return 0, 0, err
		}
		id, size := string(buf[:4]), int64(le.Uint32(buf[4:]))
		if start += 8; id == "data" {
			if !h.Type.Known() {
				return 0, 0, errors.New("the WAV file has no fmt chunk before its samples")
			}
			if size == noSize && h.rf64Size > 0 {
				size = h.rf64Size
			}
			return start, size, nil
		}
		size += size & 1
		body := buf[:min(size, chunkPrefix)]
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
	return 0, 0, fmt.Errorf("the WAV file has no data among its first %d chunks: it is damaged", maxChunks)
}

func (h *chunks) readFormat(body []byte) error {
	if len(body) < 16 {
		return errors.New("the WAV file's fmt chunk is cut short")
	}
	tag, channels, bits := le.Uint16(body), int(le.Uint16(body[2:])), int(le.Uint16(body[14:]))
	if tag == tagExtensible && len(body) >= 26 {
		tag = le.Uint16(body[24:])
	}
	bits = (bits + 7) &^ 7 // 12 bits are stored at the top of 16
	switch {
	case channels == 1:
		return errors.New("it is a real-valued recording (a WAV file with one channel), and IQ needs two: record the baseband, not the audio")
	case channels == 0 || channels%2 != 0:
		return fmt.Errorf("the WAV file has %d channels, and IQ needs them in pairs", channels)
	case tag == tagPCM && bits == 8:
		h.Type = sample.CU8
	case tag == tagPCM && bits >= 16 && bits <= 32:
		h.Type = sample.Type{Kind: 'i', Bits: bits}
	case tag == tagFloat && (bits == 32 || bits == 64):
		h.Type = sample.Type{Kind: 'f', Bits: bits}
	default:
		return fmt.Errorf("WAV format %d with %d bits is not supported: save it as 8, 16, 24 or 32-bit PCM, or as float", tag, bits)
	}
	h.Channels, h.RateHz = channels/2, float64(le.Uint32(body[4:]))
	return nil
}

// readAuxi takes the centre from HDSDR's chunk. SDR Console puts XML under the same name, and
// text never has the high byte of a month zero and the low byte below 13.
func (h *chunks) readAuxi(body []byte) {
	if len(body) >= 36 && le.Uint16(body[2:]) <= 12 {
		h.FreqHz = float64(le.Uint32(body[32:]))
	}
}

// readTrailingChunks reports whether chunks fill the file from at to its end. If they do not,
// what lies there is more samples, behind a length that is too short.
func (h *chunks) readTrailingChunks(whole *io.SectionReader, at int64) bool {
	var buf [8 + chunkPrefix]byte
	for range maxChunks {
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
